package cli

import (
	"strings"
	"testing"

	"github.com/crosspool/crosspool/internal/host/market/markettest"
)

// interloper is a command's output, which acts once between the plan and its execution.
type interloper struct {
	strings.Builder
	act func()
}

func (i *interloper) Write(p []byte) (int, error) {
	if act := i.act; act != nil {
		i.act = nil
		act()
	}
	return i.Builder.Write(p)
}

func TestAMoveOfAllSharesOutlastsATrade(t *testing.T) {
	t.Parallel()
	url := markettest.Start(t, markettest.Parse(t, `
pools:
  old: &pool
    tokens: [{token: EUR, weight: 50%, reserve: 1000}, {token: KWH, weight: 50%, reserve: 1000}]
    shares: {fleet: 100, city: 900}
    balances: {city: {EUR: 10}}
  new: *pool
`)).URL()
	out := &interloper{act: func() { runLine(t.Context(), "swap", "old", "EUR=1", "KWH", "--account", "city", "-s", url) }}
	var errs strings.Builder
	code := run(t.Context(), []string{"move", "old", "new", "--shares", "all", "-s", url}, strings.NewReader(""), out, &errs)
	if code != 0 || !strings.Contains(errs.String(), "planning again") {
		t.Fatalf("got exit code %d and %q, want 0 after a second plan", code, errs.String())
	}
	if _, left, _ := runLine(t.Context(), "balance", "old", "--json", "-s", url); !strings.Contains(left, `"balances":{},"shares":"0"`) {
		t.Errorf("got %s, want nothing left", left)
	}
}
