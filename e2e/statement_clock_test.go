package e2e

import (
	"context"
	"fmt"
	"log/slog"
	"testing"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/crosspool/crosspool/internal/core/statement"
	"github.com/crosspool/crosspool/internal/host/marketfile"
	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
	"github.com/crosspool/crosspool/internal/tools/audit/audittest"
	"github.com/crosspool/crosspool/messages"
	"github.com/crosspool/crosspool/poolnode"
)

// servePayments starts a real node on a journal of road in which bob is paid 1 EUR,
// then 2, then 4 and so on, so that a balance tells which payments it has.
func servePayments(t *testing.T, midnight time.Time, seconds []int) (url string) {
	t.Helper()
	m := audittest.New(t)
	for i, second := range seconds {
		m.SetClock(midnight.Add(time.Duration(second) * time.Second))
		euros := messages.Amounts{"EUR": messages.MustAmount(fmt.Sprint(1 << i))}
		m.Do("road", audittest.Account, messages.Operation{Op: messages.OpTransfer, To: "bob", Amounts: euros})
	}
	url = natstest.Start(t).URL()
	nc := natstest.Dial(t, url)
	m.Store(natstest.JetStream(t, nc))
	node, err := poolnode.Start(natstest.Context(t), nc, poolnode.Config{Genesis: marketfile.BuiltIn().Pools[0], Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := node.Stop(context.Background()); err != nil {
			t.Error(err)
		}
	})
	return url
}

func TestDailyStatementsAreCompleteWhateverTheClockDid(t *testing.T) {
	t.Parallel()
	const year = 365 * 24 * 3600
	midnight := time.Date(2025, 3, 2, 0, 0, 0, 0, time.UTC)
	for _, c := range []struct {
		name string
		// seconds are the payments' dates, counted from midnight.
		seconds       []int
		first, second string
	}{
		{name: "a step back over midnight", seconds: []int{-9, 2, -3, -2, -1, 1}, first: "0 + [1 2 4 8 16] = 31", second: "31 + [32] = 63"},
		{name: "still behind after it", seconds: []int{-9, 2, -3, -3, -2, -1}, first: "0 + [1 2 4 8 16 32] = 63", second: "63 + [] = 63"},
		{name: "a leap forward and back", seconds: []int{-9, year, -5, -4, 1, 2}, first: "0 + [1 2 4 8] = 15", second: "15 + [16 32] = 63"},
	} {
		t.Run(c.name, func(t *testing.T) {
			url := servePayments(t, midnight, c.seconds)
			draw := func(period ...string) string {
				var file statement.File
				output := runAt(t, url, "bob", append([]string{"statement", "road", "--json"}, period...)...)
				if err := json.Unmarshal(output, &file); err != nil || len(file.Statements) != 1 {
					t.Fatalf("got %s, %v", output, err)
				}
				s := file.Statements[0]
				var paid []messages.Amount
				for _, m := range s.Movements {
					paid = append(paid, m.Change.Amounts["EUR"])
				}
				return fmt.Sprintf("%s + %s = %s", s.Opening.Amounts["EUR"], paid, s.Closing.Amounts["EUR"])
			}
			busEqual(t, "the first day", draw("--from", "2025-03-01", "--to", "2025-03-02"), c.first)
			busEqual(t, "the second day", draw("--from", "2025-03-02", "--to", "2025-03-03"), c.second)
			busEqual(t, "all before midnight", draw("--to", "2025-03-02"), c.first)
		})
	}
}
