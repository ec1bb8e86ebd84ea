# One image for every process of a market: crosspool, and the stock nats-server
# at the version in go.mod. Build it from the repository's root:
#
#   docker build -f deploy/Dockerfile -t crosspool:local .

FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN CGO_ENABLED=0 go build -trimpath -o /out/ ./cmd/crosspool github.com/nats-io/nats-server/v2

# Alpine brings certificate authorities, and a wget for health checks.
FROM alpine:3.22
RUN mkdir /data && chown 65532:65532 /data
COPY --from=build /out/ /usr/local/bin/
USER 65532:65532
WORKDIR /data
EXPOSE 4222 8080
ENTRYPOINT ["crosspool"]
CMD ["help"]
