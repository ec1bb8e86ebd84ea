# Three NATS servers, two nodes of each built-in pool and calendar, and two coordinators.
#
#   deploy/setup.sh compose
#   docker build -f deploy/Dockerfile -t crosspool:local .
#   docker compose -f deploy/compose/compose.yaml up --wait
name: crosspool

x-process: &process
  image: crosspool:local
  pull_policy: never
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  stop_grace_period: 30s

x-nats: &nats
  <<: *process
  entrypoint: [nats-server]
  command: [--config, /run/secrets/nats.conf]
  # A server looks for the files it includes next to its configuration.
  secrets: [nats.conf, routes.conf, users.conf]
  healthcheck:
    test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8222/healthz"]
    interval: 2s
    start_period: 5m

x-nats-environment: &nats-environment
  CLIENT_ADDRESS: 0.0.0.0:4222
  ROUTE_ADDRESS: 0.0.0.0:6222
  MONITOR_ADDRESS: 127.0.0.1:8222
  STORE_DIR: /data

x-service: &service
  <<: *process
  environment:
    NATS_URL: nats://nats-0:4222,nats://nats-1:4222,nats://nats-2:4222
    NATS_NKEY: /run/secrets/service.nk
  secrets: [service.nk]
  configs: [{source: market, target: /etc/crosspool/market.yaml}]
  depends_on:
    nats-0: {condition: service_healthy}
    nats-1: {condition: service_healthy}
    nats-2: {condition: service_healthy}
  deploy: {replicas: 2}
  healthcheck:
    test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8080/readyz"]
    interval: 2s
    start_period: 5m

services:
  nats-0:
    <<: *nats
    environment: {<<: *nats-environment, SERVER_NAME: nats-0}
    ports: ["127.0.0.1:4222:4222"]
    volumes: ["nats-0:/data"]
  nats-1:
    <<: *nats
    environment: {<<: *nats-environment, SERVER_NAME: nats-1}
    ports: ["127.0.0.1:4223:4222"]
    volumes: ["nats-1:/data"]
  nats-2:
    <<: *nats
    environment: {<<: *nats-environment, SERVER_NAME: nats-2}
    ports: ["127.0.0.1:4224:4222"]
    volumes: ["nats-2:/data"]

  coordinator:
    <<: *service
    command: [coordinator, --replicas=3, "--http=0.0.0.0:8080"]
  pool-road:
    <<: *service
    command: [pool, road, --market=/etc/crosspool/market.yaml, --replicas=3, "--http=0.0.0.0:8080"]
  pool-rail:
    <<: *service
    command: [pool, rail, --market=/etc/crosspool/market.yaml, --replicas=3, "--http=0.0.0.0:8080"]
  pool-charging:
    <<: *service
    command: [pool, charging, --market=/etc/crosspool/market.yaml, --replicas=3, "--http=0.0.0.0:8080"]
  pool-v2x:
    <<: *service
    command: [pool, v2x, --market=/etc/crosspool/market.yaml, --replicas=3, "--http=0.0.0.0:8080"]
  pool-depot:
    <<: *service
    command: [pool, depot, --market=/etc/crosspool/market.yaml, --replicas=3, "--http=0.0.0.0:8080"]
  pool-port:
    <<: *service
    command: [pool, port, --market=/etc/crosspool/market.yaml, --replicas=3, "--http=0.0.0.0:8080"]

volumes:
  nats-0:
  nats-1:
  nats-2:

configs:
  market: {file: private/market.yaml}

secrets:
  nats.conf: {file: private/nats.conf}
  routes.conf: {file: private/routes.conf}
  users.conf: {file: private/users.conf}
  service.nk: {file: private/keys/service.nk}
