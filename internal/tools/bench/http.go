package bench

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/http"

	"github.com/go-json-experiment/json"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/gateway/api"
	"github.com/crosspool/crosspool/internal/gateway/token"
	"github.com/crosspool/crosspool/messages"
)

func measureHTTP(ctx context.Context, s *stage, r *Result) error {
	const fifth = 20
	inFlight := min(s.opts.Settings.InFlight, api.MaxRequests)
	r.Method = fmt.Sprintf("%d in flight on each side. Go's own HTTP/1.1 client keeps a connection for each, with a token and no TLS. "+
		"Processor time is that of the whole process, callers included.", inFlight)
	p, trader, err := s.onePool(ctx)
	if err != nil {
		return err
	}
	secret := token.New()
	url, err := s.startAPI(secret)
	if err != nil {
		return err
	}
	caller := &http.Transport{MaxIdleConnsPerHost: inFlight, MaxConnsPerHost: inFlight, DisableCompression: true}
	s.later(caller.CloseIdleConnections)
	url += "/v1/pools/" + p.name + "/operations"
	posts := &load{inFlight: inFlight, request: func(ctx context.Context, n uint64) error {
		op, id := smallSwap(n, 1), client.NewID()
		request, err := http.NewRequestWithContext(ctx, http.MethodPost, url, bytes.NewReader(codec.JSON(&op)))
		if err != nil {
			return err
		}
		request.Header = http.Header{"Authorization": {"Bearer " + secret}, "Idempotency-Key": {id}}
		receipt, err := receiptOf(caller, request)
		if err != nil {
			return err
		}
		op.ID = id
		return p.countSwap(&op, s.name, receipt)
	}}

	var direct, relayed effort
	baseline := contender{name: "over NATS", load: swaps(trader, inFlight, p)}
	baseline.during = direct.of(baseline.load)
	err = s.compare(ctx, r, s.opts.Settings.Duration, baseline, contender{name: "over HTTP", load: posts, during: relayed.of(posts)})
	if err != nil {
		return err
	}
	r.wantShare(fifth)
	if direct.spent > 0 && relayed.spent > 0 {
		r.note("processor time a swap over NATS", direct.each(), "µs")
		r.note("processor time a swap over HTTP", relayed.each(), "µs")
		// On a busy machine this share is the steadier of the two.
		share := Figure{Name: "that share by processor time", Value: 100 * direct.each() / relayed.each(), Unit: "%"}
		r.Targets = append(r.Targets, Target{Figure: share, AtLeast: fifth, Met: share.Value >= fifth})
	}
	return nil
}

// startAPI serves the HTTP API on loopback, with a token for the run's account.
func (s *stage) startAPI(secret string) (url string, err error) {
	a, err := api.New(api.Config{Connect: s.dial, Tokens: []token.Grant{{Account: s.name, Hash: token.HashOf(secret)}}})
	if err != nil {
		return "", err
	}
	s.later(a.Close)
	server, err := api.Listen("127.0.0.1:0", nil, s.opts.Logger)
	if err != nil {
		return "", err
	}
	s.later(server.Close)
	server.Serve(a)
	return server.URL(), nil
}

func receiptOf(caller http.RoundTripper, request *http.Request) (*messages.Receipt, error) {
	response, err := caller.RoundTrip(request)
	if err != nil {
		return nil, err
	}
	defer func() { _ = response.Body.Close() }()
	body, err := io.ReadAll(response.Body)
	if err != nil {
		return nil, err
	}
	receipt := new(messages.Receipt)
	if response.StatusCode != http.StatusOK || json.Unmarshal(body, receipt) != nil {
		return nil, fmt.Errorf("a swap was answered with %s: %.300s", response.Status, body)
	}
	return receipt, nil
}
