//go:build unix && slow

package e2e

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/host/market"
	"github.com/crosspool/crosspool/messages"
)

// Each way of spoiling gets a market of its own, with accounts. While it lasts,
// 95% of bob's requests of each kind succeed, at a median under half a second.
func TestSlowOneAccountCannotSpoilTheMarket(t *testing.T) {
	for _, way := range spoilers() {
		t.Run(way.name, func(t *testing.T) {
			s := newRig(t).newKeyedSite(wideMarket(), "ann", "bob", "mallory")
			serve := s.startServe()
			s.check(os.Rename(market.OperatorKeyPath(s.dataDir()), s.keyFile("operator")))
			invoice := messages.Operation{ID: "invoice-42", Op: messages.OpTransfer, To: "ann", Amounts: messages.Amounts{"T0": messages.MustAmount("1")}}
			paid, err := s.as("bob").Do(s.context(), "wide", invoice)
			s.check(err)
			requests := s.honestRequests()

			finish := way.start(s)
			var trying sync.WaitGroup
			for kind, request := range requests {
				trying.Go(func() { wantService(t, kind, request) })
			}
			trying.Wait()
			answers := finish()

			if way.check != nil {
				way.check(s, serve, answers)
			}
			again, err := s.as("bob").Do(s.context(), "wide", invoice)
			s.check(err)
			if again.Seq != paid.Seq {
				t.Errorf("the invoice was paid at seq %d, and again at %d", paid.Seq, again.Seq)
			}
			serve.wantPeakMemory(300)
			s.audit(0)
		})
	}
}

// honestRequests are bob's. Those that always name their account are sent once, so
// that no second try hides a refusal. Public queries go as the Go client sends them.
func (s *site) honestRequests() map[string]func(context.Context) error {
	nc, c := s.dial("bob"), s.as("bob")
	once := func(ctx context.Context, subject string, body []byte) error {
		answer, err := nc.RequestWithContext(ctx, subject, body)
		if err == nil && !bytes.HasPrefix(answer.Data, []byte(`{"ok":true`)) {
			return errors.New(string(answer.Data))
		}
		return err
	}
	swap := messages.Operation{Op: messages.OpSwap, Sell: "T0", Buy: "T1", AmountIn: new(messages.MustAmount("0.01"))}
	return map[string]func(context.Context) error{
		"swaps": func(ctx context.Context) error {
			op := swap
			op.ID = client.NewID()
			return once(ctx, messages.OpSubject("wide", "bob"), codec.JSON(&op))
		},
		"workflows": func(ctx context.Context) error {
			w := messages.Workflow{ID: client.NewID(), Legs: []messages.Leg{{Pool: "wide", Operation: swap}}}
			return once(ctx, messages.WorkflowSubject("bob"), codec.JSON(&w))
		},
		"histories": func(ctx context.Context) error {
			return once(ctx, messages.HistorySubject("wide", "bob"), []byte(`{"limit":5}`))
		},
		"quotes": func(ctx context.Context) error {
			_, err := c.Quote(ctx, "wide", swap)
			return err
		},
		"plans": func(ctx context.Context) error {
			_, err := c.Plan(ctx, messages.Intent{Op: messages.OpSwap, Sell: swap.Sell, Buy: swap.Buy, AmountIn: swap.AmountIn})
			return err
		},
	}
}

// wantService makes 100 tries, a few at a time to keep the test short.
func wantService(t *testing.T, kind string, request func(context.Context) error) {
	const senders, triesEach, tryPatience = 4, 25, 3 * time.Second
	var (
		mu       sync.Mutex
		times    []time.Duration
		failures []string
		sending  sync.WaitGroup
	)
	for range senders {
		sending.Go(func() {
			for range triesEach {
				ctx, cancel := context.WithTimeout(t.Context(), tryPatience)
				began := time.Now()
				err := request(ctx)
				took := time.Since(began)
				cancel()
				mu.Lock()
				times = append(times, took)
				if err != nil {
					failures = append(failures, err.Error())
				}
				mu.Unlock()
			}
		})
	}
	sending.Wait()
	slices.Sort(times)
	median := times[len(times)/2].Round(time.Millisecond)
	result := fmt.Sprintf("%s: %d of %d failed, at a median of %v", kind, len(failures), len(times), median)
	if len(failures) > len(times)/20 || median >= 500*time.Millisecond {
		t.Errorf("%s; want at most 5%%, and under 500ms: %.500s", result, strings.Join(failures, "; "))
	} else {
		t.Log(result)
	}
}
