package cli

import (
	"bufio"
	"context"
	"io"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/internal/host/market/markettest"
	"github.com/crosspool/crosspool/messages"
)

func TestStatementOfAnAccountThatKeepsTrading(t *testing.T) {
	t.Parallel()
	m := markettest.Start(t, nil)
	fleet, err := client.New(m.DialAs("fleet"), "fleet")
	if err != nil {
		t.Fatal(err)
	}
	ctx, stop := context.WithCancel(t.Context())
	var traders sync.WaitGroup
	defer traders.Wait()
	defer stop()
	for range 16 {
		traders.Go(func() {
			for i := 0; i < 500 && ctx.Err() == nil; i++ {
				if _, err := fleet.SwapExactIn(ctx, "road", "EUR", messages.MustAmount("0.01"), "PORT"); err != nil && ctx.Err() == nil {
					t.Error(err)
				}
			}
		})
	}
	for pages := 0; pages < 2 && !t.Failed(); {
		_, stdout, stderr := runLine(ctx, "statement", "road", "--json", "--server", m.URL())
		var answer struct {
			Statements []messages.Statement `json:"statements"`
		}
		if err := json.Unmarshal([]byte(stdout), &answer); err != nil {
			t.Fatal(err, stderr)
		}
		s := answer.Statements[0]
		if got, want := s.Opening.Amounts.String(), "EUR=10000 FREIGHT=20000 PORT=25 SLOT=50"; got != want || len(s.Movements) != int(s.Seq) {
			t.Errorf("got opening %s and %d movements, want %s and %d", got, len(s.Movements), want, s.Seq)
		}
		pages = 1 + len(s.Movements)/1001
	}
}

func TestWatchFollowsUntilInterrupted(t *testing.T) {
	t.Parallel()
	url := markettest.Start(t, nil).URL()
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	from, to := io.Pipe()
	code := make(chan int, 1)
	go func() {
		code <- run(ctx, []string{"watch", "v2x", "--server", url}, nil, to, io.Discard)
		_ = to.Close()
	}()
	lines := bufio.NewScanner(from)
	if !lines.Scan() || !strings.Contains(lines.Text(), "SLICE 0.5 ") {
		t.Fatalf("got %q, want the first prices", lines.Text())
	}
	runLine(ctx, "swap", "v2x", "EUR=1000", "SLICE", "--server", url)
	if !lines.Scan() || !strings.Contains(lines.Text(), "SLICE 0.57") {
		t.Fatalf("got %q, want the prices after the swap", lines.Text())
	}
	interrupt()
	if got := <-code; got != command.ExitDone {
		t.Errorf("got exit code %d, want 0", got)
	}
}

func TestWatchEndsWhenItsKeyIsRevoked(t *testing.T) {
	t.Parallel()
	m := markettest.Start(t, nil, markettest.WithAccounts("taxis", "fleet"))
	args := []string{"watch", "v2x", "--server", m.URL(), "--nkey", m.KeyFile("fleet")}
	from, to := io.Pipe()
	ctx, interrupt := context.WithCancel(t.Context())
	defer time.AfterFunc(30*time.Second, interrupt).Stop()
	var stderr strings.Builder
	code := make(chan int, 1)
	go func() {
		code <- run(ctx, args, nil, to, &stderr)
		_ = to.Close()
	}()
	if !bufio.NewScanner(from).Scan() {
		t.Fatalf("got no prices, and %q", stderr.String())
	}
	withoutFleet := *m.File()
	withoutFleet.Accounts = withoutFleet.Accounts[:1]
	err := m.Reload(&withoutFleet)
	if err != nil {
		t.Fatal(err)
	}
	got, said := <-code, stderr.String()
	if got != command.ExitFailed || !strings.Contains(said, "no longer accepts this login") {
		t.Errorf("got exit code %d and %q, want 1 and the cause", got, said)
	}
}
