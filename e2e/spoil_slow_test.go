//go:build unix && slow

package e2e

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/messages"
)

// spoiler is one account's way to keep a market busy.
type spoiler struct {
	name, subject string
	inFlight      int
	body          func(id string) string
}

func spoilers() []spoiler {
	var names, amounts []string
	for i := range 32 {
		names, amounts = append(names, fmt.Sprintf(`"T%d"`, i)), append(amounts, fmt.Sprintf(`"T%d":"%d"`, i, 5000+i))
	}
	lock := `{"below":"1","tokens":[` + strings.Join(names, ",") + `]}`
	locks, all := lock+strings.Repeat(","+lock, 31), strings.Join(amounts, ",")
	withID := func(rest string) func(string) string {
		return func(id string) string { return `{"id":"` + id + `",` + strings.ReplaceAll(rest, "@", id) + `}` }
	}
	always := func(body string) func(string) string { return func(string) string { return body } }
	const swap = `"op":"swap","sell":"T0","buy":"T1","amount_in":"0.0001"`
	op := messages.OpSubject("wide", "ann")
	return []spoiler{
		{name: "swaps", subject: op, inFlight: 40_000, body: withID(swap)},
		{name: "large refusals", subject: op, inFlight: 1000, body: withID(`"op":"set_locks","locks":[` + locks + `]`)},
		{name: "workflows", subject: messages.WorkflowSubject("mallory"), inFlight: 5000, body: withID(`"legs":[{"pool":"wide",` + swap + `}]`)},
		{name: "histories", subject: messages.HistorySubject("wide", "ann"), inFlight: 400, body: always(`{"limit":200}`)},
		{name: "oversized quotes", subject: messages.QuoteSubject("wide"), inFlight: 400, body: always(`{"op":"withdraw","amounts":{` + strings.Replace(all, "5000", "2000000", 1) + `}}`)},
		{name: "oversized trades", subject: op, inFlight: 400, body: withID(`"op":"deposit","amounts":{` + all + `}`)},
		{name: "dust", subject: op, inFlight: 1000, body: withID(`"op":"transfer","to":"n@","amounts":{"T0":"1e-18"}`)},
	}
}

// spoil keeps so many requests in flight until stop is called, which returns what
// their answers were.
func (s *site) spoil(way spoiler, prefix string) (stop func() map[string]int) {
	s.Helper()
	const most = 300_000
	nc, _ := s.operator()
	inbox := "_INBOX.spoiler." + prefix
	var sent, answered atomic.Int64
	send := func() {
		if n := sent.Add(1); n <= most {
			_ = nc.PublishRequest(way.subject, inbox, []byte(way.body(prefix+strconv.FormatInt(n, 10)))) // fails only after stop
		}
	}
	var mu sync.Mutex
	codes := map[string]int{}
	sub, err := nc.Subscribe(inbox, func(msg *nats.Msg) {
		mu.Lock()
		defer mu.Unlock()
		if codes != nil {
			codes[msg.Header.Get("Nats-Service-Error-Code")]++
			answered.Add(1)
			send()
		}
	})
	s.check(err)
	s.check(sub.SetPendingLimits(-1, -1))
	for range way.inFlight {
		send()
	}
	s.await("the flood to be under way", func() error { return unless(answered.Load() > 0, "it has no answer") })
	return func() (got map[string]int) {
		nc.Close()
		mu.Lock()
		defer mu.Unlock()
		got, codes = codes, nil
		return got
	}
}

// The honest account sends each request once, so that no second try hides a refusal.
func TestSlowOneAccountCannotSpoilTheMarket(t *testing.T) {
	s := newRig(t).newLoneSite(wideMarket())
	serve := s.startServe()
	nc, _ := s.operator()
	swap := messages.Operation{Op: messages.OpSwap, Sell: "T0", Buy: "T1", AmountIn: new(messages.MustAmount("0.01"))}
	honest := map[string]func() []byte{
		messages.OpSubject("wide", "bob"): func() []byte {
			op := swap
			op.ID = client.NewID()
			return codec.JSON(&op)
		},
		messages.WorkflowSubject("bob"): func() []byte {
			return codec.JSON(&messages.Workflow{ID: client.NewID(), Legs: []messages.Leg{{Pool: "wide", Operation: swap}}})
		},
		messages.HistorySubject("wide", "bob"): func() []byte { return []byte(`{"limit":5}`) },
		messages.QuoteSubject("wide"):          func() []byte { return codec.JSON(&swap) },
	}
	const tries = 20
	try := func(t *testing.T, subject string) {
		var times []time.Duration
		var failures []string
		for range tries {
			ctx, cancel := context.WithTimeout(t.Context(), patience/tries)
			began := time.Now()
			answer, err := nc.RequestWithContext(ctx, subject, honest[subject]())
			cancel()
			times = append(times, time.Since(began))
			if err != nil {
				failures = append(failures, err.Error())
			} else if !strings.HasPrefix(string(answer.Data), `{"ok":true`) {
				failures = append(failures, string(answer.Data))
			}
		}
		slices.Sort(times)
		t.Logf("%s: %d of %d failed, at a median of %v", subject, len(failures), tries, times[tries/2].Round(time.Millisecond))
		if len(failures) > tries/20 {
			t.Errorf("%s: over 5%% failed: %v", subject, failures)
		}
	}
	for i, way := range spoilers() {
		t.Run(way.name, func(t *testing.T) {
			stop := s.spoil(way, fmt.Sprintf("s%d-", i))
			var trying sync.WaitGroup
			for subject := range honest {
				trying.Go(func() { try(t, subject) })
			}
			trying.Wait()
			answers := stop()
			t.Logf("the spoiler's refusals by code: %v", answers)
			if answers[string(messages.ErrBadRequest)] > 0 {
				t.Error("the spoiler's requests are malformed")
			}
			// The account's requests keep their order, so these come after the flood.
			s.await("the flood to be over", func() error {
				answer, err := nc.Request(way.subject, []byte(way.body(fmt.Sprint("last", i))), patience)
				if err != nil {
					return err
				}
				return unless(answer.Header.Get("Nats-Service-Error-Code") != string(messages.ErrOverloaded), "it is not")
			})
		})
	}
	serve.wantPeakMemory(300)
	s.audit(0)
}
