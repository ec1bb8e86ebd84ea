package market_test

import (
	"testing"
	"time"

	"github.com/crosspool/crosspool/internal/host/market"
	"github.com/crosspool/crosspool/internal/host/market/markettest"
	"github.com/crosspool/crosspool/internal/host/marketfile"
	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
	"github.com/crosspool/crosspool/internal/storage/decisions/cas"
	"github.com/crosspool/crosspool/internal/storage/journal"
)

// The server stops with the market, so nobody else could undo the setting.
func TestAStartTakesAMaxAgeOffTheStreams(t *testing.T) {
	t.Parallel()
	ctx, m := natstest.Context(t), markettest.Start(t, &marketfile.Market{Pools: marketfile.BuiltIn().Pools[:1]})
	names, js := []string{journal.StreamName("road"), cas.StreamName}, natstest.JetStream(t, m.Dial())
	for _, name := range names {
		stream, err := js.Stream(ctx, name)
		formatCheck(t, err)
		config := stream.CachedInfo().Config
		config.MaxAge = time.Hour
		_, err = js.UpdateStream(ctx, config)
		formatCheck(t, err)
	}
	_ = m.Stop(ctx) // A service may have noticed, and stopped by itself.
	again, err := market.Start(ctx, m.Options)
	formatCheck(t, err)
	m.Market = again
	js = natstest.JetStream(t, m.Dial())
	for _, name := range names {
		stream, err := js.Stream(ctx, name)
		formatCheck(t, err)
		if age := stream.CachedInfo().Config.MaxAge; age != 0 {
			t.Errorf("%s: got a max_age of %v, want none", name, age)
		}
	}
}
