package client_test

import (
	"context"
	"errors"
	"log"
	"os"
	"testing"

	"github.com/crosspool/crosspool/internal/host/market"
)

// TestMain stands in for `crosspool serve`, so that the examples are programs
// that anyone can copy. They share the market, and so none may print what
// an earlier one changes.
func TestMain(m *testing.M) {
	dir := must(os.MkdirTemp("", "crosspool-example-"))
	served := must(market.Start(context.Background(), market.Options{DataDir: dir}))
	check(os.Setenv("NATS_URL", served.URL()))
	m.Run()
	check(errors.Join(served.Stop(context.Background()), os.RemoveAll(dir)))
}

func check(err error) {
	if err != nil {
		log.Panic(err)
	}
}
