package market_test

import (
	"bytes"
	"log/slog"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/internal/host/market"
)

func TestAFloodDoesNotFloodTheLog(t *testing.T) {
	var log bytes.Buffer
	var options nats.Options
	for _, option := range market.ServiceOptions("pool road", slog.New(slog.NewTextHandler(&log, nil))) {
		if err := option(&options); err != nil {
			t.Fatal(err)
		}
	}
	for range 100 {
		options.AsyncErrorCB(nil, nil, nats.ErrSlowConsumer)
	}
	options.AsyncErrorCB(nil, nil, nats.ErrPermissionViolation)
	if got := strings.Count(log.String(), "\n"); got != 2 {
		t.Errorf("got %d lines, want one for the drops and one for the other error:\n%s", got, &log)
	}
}
