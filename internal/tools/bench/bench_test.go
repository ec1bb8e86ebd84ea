package bench

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/host/market/markettest"
	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
	"github.com/crosspool/crosspool/internal/storage/lease"
	"github.com/crosspool/crosspool/internal/tools/audit"
	"github.com/crosspool/crosspool/messages"
)

// The command's tests take every measure, since some need its program.

func tiny(measures ...string) Options {
	set := Defaults()
	set.Rounds, set.Duration, set.InFlight, set.Workflows, set.Accounts, set.Pools = 1, 20*time.Millisecond, 8, 4, 200, 5
	return Options{Settings: set, Measures: measures}
}

// contents counts a server's messages by stream and subject.
func contents(t *testing.T, url string) map[string]uint64 {
	t.Helper()
	js, found := natstest.JetStream(t, natstest.Dial(t, url)), map[string]uint64{}
	names := js.StreamNames(t.Context())
	for name := range names.Name() {
		stream, err := js.Stream(t.Context(), name)
		if err != nil {
			t.Fatal(err)
		}
		info, err := stream.Info(t.Context(), jetstream.WithSubjectFilter(">"))
		if err != nil {
			t.Fatal(err)
		}
		found[name] = info.State.Msgs
		maps.Copy(found, info.State.Subjects)
	}
	if err := names.Err(); err != nil {
		t.Fatal(err)
	}
	return found
}

func TestAServerIsLeftEmpty(t *testing.T) {
	t.Parallel()
	natstest.OneAndThree(t, func(t *testing.T, url string, replicas int) {
		opts := tiny("workflows", "restart")
		opts.Dial, opts.Settings.Replicas = dialer(url), replicas
		report, err := Run(t.Context(), opts)
		if err != nil {
			t.Fatal(err)
		}
		if r := report.Results; len(r) != 2 || len(r[0].Targets) != 2 || r[1].Skipped == "" || report.Server.Embedded {
			t.Errorf("got %+v, want workflows measured and restart skipped", report)
		}
		if left := contents(t, url); len(left) > 0 {
			t.Errorf("got %v left on the server, want nothing", left)
		}
	})
}

func TestAMarketIsLeftAlone(t *testing.T) {
	t.Parallel()
	url := markettest.Start(t, nil).URL()
	fleet, err := client.New(natstest.Dial(t, url), "fleet")
	if err != nil {
		t.Fatal(err)
	}
	// A decision, so that each common stream has something to lose or to keep.
	carry := messages.Carry{From: "road", To: "rail", Amounts: messages.Amounts{"EUR": messages.MustAmount("1")}}
	if _, err := fleet.Workflow(t.Context(), messages.Workflow{Carry: []messages.Carry{carry}}); err != nil {
		t.Fatal(err)
	}
	before := contents(t, url)
	opts := tiny("latency", "workflows", "pools", "snapshot")
	opts.Dial = dialer(url)
	if _, err := Run(t.Context(), opts); !errors.Is(err, ErrInhabited) {
		t.Errorf("got %v, want ErrInhabited", err)
	}
	opts.Shared, opts.Settings.Replicas = true, 3
	if _, err := Run(t.Context(), opts); err == nil || !strings.Contains(err.Error(), lease.StreamName+" exists with fewer") {
		t.Errorf("got %v, want a refusal to raise the market's replicas", err)
	}
	opts.Settings.Replicas = 1
	report, err := Run(t.Context(), opts)
	if err != nil {
		t.Fatal(err)
	}
	for _, r := range report.Results {
		if skipped := r.Skipped != ""; skipped != (r.Name == "workflows") {
			t.Errorf("%s: got skipped %q; want workflows skipped, and no other", r.Name, r.Skipped)
		}
	}
	if got, want := slices.Sorted(maps.Keys(contents(t, url))), slices.Sorted(maps.Keys(before)); !slices.Equal(got, want) {
		t.Errorf("got the streams and subjects %v, want %v", got, want)
	}
	if audited, err := audit.Run(t.Context(), natstest.JetStream(t, natstest.Dial(t, url))); err != nil || !audited.OK {
		t.Errorf("the market fails its audit: %v", err)
	}
}

func TestAnInterruptedRunCleansUp(t *testing.T) {
	t.Parallel()
	for _, at := range []string{"pools: setting up", "pools: round 1"} {
		for _, url := range []string{"", natstest.Start(t).URL()} {
			ctx, interrupt := context.WithCancel(t.Context())
			opts := tiny("latency", "pools", "snapshot")
			opts.Settings.Rounds, opts.Dir = 2, t.TempDir()
			opts.Progress = func(line string) {
				if strings.HasPrefix(line, at) {
					interrupt()
				}
			}
			if url != "" {
				opts.Dial = dialer(url)
			}
			report, err := Run(ctx, opts)
			interrupt()
			if err == nil || err.Error() != "interrupted" || len(report.Results) != 1 {
				t.Fatalf("at %s: got %v and %+v, want an interruption after one result", at, err, report)
			}
			if files, err := os.ReadDir(opts.Dir); err != nil || len(files) > 0 {
				t.Errorf("at %s: got %v and %v in the folder, want nothing", at, files, err)
			}
			if url != "" && len(contents(t, url)) > 0 {
				t.Errorf("at %s: got %v left on the server, want nothing", at, contents(t, url))
			}
		}
	}
}

func newStage(t *testing.T) *stage {
	opts := tiny()
	opts.Dir, opts.Progress, opts.Logger = t.TempDir(), func(string) {}, slog.New(slog.DiscardHandler)
	site, err := openSite(t.Context(), &opts)
	if err != nil {
		t.Fatal(err)
	}
	s := &stage{site: site, measure: "test", profiles: &profiler{}}
	t.Cleanup(func() {
		if err := errors.Join(s.clear(), site.close()); err != nil {
			t.Error(err)
		}
	})
	return s
}

func TestOnlyWhatIsDoneCounts(t *testing.T) {
	t.Parallel()
	s, ctx := newStage(t), t.Context()
	p, trader, err := s.onePool(ctx)
	if err != nil {
		t.Fatal(err)
	}
	nc := natstest.Dial(t, s.embedded.URL())
	pauper, err := client.New(nc, "pauper")
	if err != nil {
		t.Fatal(err)
	}
	for name, l := range map[string]*load{"client": swaps(pauper, 4, p), "plain": crowdSwaps(nc, 4, p, []string{"pauper"})} {
		if _, err := l.run(ctx, time.Second, nil); err == nil || !strings.Contains(err.Error(), "pauper") || p.done.Load() != 0 {
			t.Errorf("%s: got %v and %d done, want the refusal and none", name, err, p.done.Load())
		}
	}
	if _, err := swaps(trader, 4, p).send(ctx, 10); err != nil || p.done.Load() != 10 || s.checkCounts(ctx) != nil {
		t.Fatalf("got %v and %d done, want 10 that the pool agrees with", err, p.done.Load())
	}
	if _, err := trader.Do(ctx, p.name, smallSwap(0, 1)); err != nil || s.checkCounts(ctx) == nil {
		t.Errorf("got %v and no complaint, want an uncounted swap to be noticed", err)
	}
}

func TestEveryAccountSellsAndBuys(t *testing.T) {
	t.Parallel()
	for _, among := range []int{1, 4, 5} {
		sold := make([]int, among)
		for n := range uint64(10 * among) {
			if smallSwap(n, among).Sell == tokenA {
				sold[n%uint64(among)]++
			}
		}
		if want := slices.Repeat([]int{5}, among); !slices.Equal(sold, want) {
			t.Errorf("got %v sales in ten turns, want %v", sold, want)
		}
	}
}

func TestAPoolStopsAtTheSamePlaceInAnyCycle(t *testing.T) {
	t.Parallel()
	s, ctx := newStage(t), t.Context()
	p, load, err := s.crowdedPool(ctx, 10, 1000)
	if err != nil {
		t.Fatal(err)
	}
	nc := natstest.Dial(t, s.embedded.URL())
	for range 2 {
		if _, err := untilSnapshot(ctx, p, load, 1000); err != nil {
			t.Fatal(err)
		}
		if err := s.passSnapshot(ctx, nc, p, load, 200); err != nil {
			t.Fatal(err)
		}
		if got, err := s.sinceSnapshot(ctx, nc, p); err != nil || got != 200 {
			t.Errorf("got %d operations to replay and %v, want 200", got, err)
		}
	}
}

func TestStatistics(t *testing.T) {
	t.Parallel()
	var times []time.Duration
	for i := range 200 {
		times = append(times, time.Duration(200-i)*time.Millisecond)
	}
	if got, want := roundOf(times, 4*time.Second), (Round{Done: 200, Rate: 50, P50: 100, P99: 198, Max: 200}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
	r := Result{Sides: []Side{
		summarize("baseline", []Round{{Rate: 900}, {Rate: 10}, {Rate: 200}}),
		summarize("market", []Round{{Rate: 60}, {Rate: 1}, {Rate: 80}, {Rate: 500}}),
	}}
	r.wantShare(35)
	r.wantShare(36)
	if got := r.Targets; got[0].Value != 35 || !got[0].Met || got[1].Met {
		t.Errorf("got %+v, want 35%%, which meets 35 and misses 36", got)
	}
}
