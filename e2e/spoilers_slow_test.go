//go:build unix && slow

package e2e

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/internal/core/subjects"
	"github.com/crosspool/crosspool/internal/storage/journal"
	"github.com/crosspool/crosspool/internal/values/sleep"
	"github.com/crosspool/crosspool/messages"
)

// spoiler is one account's way to keep a market busy. Of the two that try, ann
// has funds and mallory none.
type spoiler struct {
	name string
	// start returns once it is under way.
	start func(*site) (finish func() answerCodes)
	// check is what else must hold afterwards, if anything.
	check func(s *site, serve *process, got answerCodes)
}

// answerCodes counts a spoiler's answers. That of a success is empty.
type answerCodes map[messages.Code]int

func spoilers() []spoiler {
	var names, amounts []string
	for i := range 32 {
		names, amounts = append(names, fmt.Sprintf(`"T%d"`, i)), append(amounts, fmt.Sprintf(`"T%d":"%d"`, i, 5000+i))
	}
	lock := `{"below":"1","tokens":[` + strings.Join(names, ",") + `]}`
	locks, all := lock+strings.Repeat(","+lock, 31), strings.Join(amounts, ",")
	const (
		swap = `"op":"swap","sell":"T0","buy":"T1","amount_in":"0.0001"`
		plan = `{"op":"swap","sell":"T0","buy":"T1","amount_out":"2000000"}`
	)
	quote := `{"op":"withdraw","amounts":{` + strings.Replace(all, "5000", "2000000", 1) + `}}`
	op := messages.OpSubject("wide", "ann")
	public := map[string]string{messages.QuoteSubject("wide"): quote, messages.PlanSubject: plan, messages.PoolsSubject: ""}
	return []spoiler{
		{name: "swaps", start: barrage{from: "ann", subject: op, inFlight: 40_000, body: `{"id":"@",` + swap + `}`}.start},
		{name: "large refusals", start: barrage{
			from: "ann", subject: op, inFlight: 1000, body: `{"id":"@","op":"set_locks","locks":[` + locks + `]}`,
			until: messages.ErrNotPermitted, times: 2000,
		}.start, check: wantSmallRefusals},
		{name: "workflows", start: barrage{subject: messages.WorkflowSubject("mallory"), inFlight: 5000, body: `{"id":"@","legs":[{"pool":"wide",` + swap + `}]}`}.start},
		{name: "histories", start: func(s *site) func() answerCodes {
			for range 200 {
				_, err := s.as("ann").SwapExactIn(s.context(), "wide", "T0", messages.MustAmount("0.0001"), "T1")
				s.check(err)
			}
			return barrage{from: "ann", subject: messages.HistorySubject("wide", "ann"), inFlight: 400, body: `{"limit":200}`}.start(s)
		}},
		{name: "oversized quotes", start: barrage{subject: subjects.Ask(messages.QuoteSubject("wide"), "mallory"), inFlight: 400, body: quote}.start},
		{name: "oversized plans", start: barrage{subject: subjects.Ask(messages.PlanSubject, "mallory"), inFlight: 400, body: plan}.start},
		{name: "workflows with no slack, and swaps that wait for them", start: func(s *site) func() answerCodes {
			workflows := barrage{from: "ann", subject: messages.WorkflowSubject("ann"), inFlight: 5000, body: `{"id":"@","slippage":0,"legs":[{"pool":"wide",` + swap + `}]}`}.start(s)
			swaps := barrage{from: "ann", subject: op, inFlight: 50, body: `{"id":"@",` + swap + `}`}.start(s)
			return func() answerCodes {
				swaps()
				return workflows()
			}
		}},
		{name: "oversized trades", start: barrage{from: "ann", subject: op, inFlight: 400, body: `{"id":"@","op":"deposit","amounts":{` + all + `}}`}.start},
		{name: "a million ids", start: barrage{
			subject: messages.OpSubject("wide", "mallory"), inFlight: 4000, body: `{"id":"@","op":"pause"}`,
			until: messages.ErrNotPermitted, times: 1_100_000,
		}.start, check: wantTheLatestMillionIDs},
		{name: "dust", start: barrage{
			from: "ann", subject: op, inFlight: 1000, body: `{"id":"@","op":"transfer","to":"n@","amounts":{"T0":"1e-18"}}`,
			until: messages.ErrNotPermitted, times: 1000,
		}.start, check: func(s *site, _ *process, got answerCodes) {
			if got[""] != 50_000 {
				s.Errorf("%d new names were paid, want 50,000 in so wide a pool", got[""])
			}
		}},
		{name: "queries with false inboxes", start: queriesTo([]string{"_INBOX.n@.x", "_INBOX.bob.@"}, public)},
		{name: "subscriptions", start: subscriptions, check: wantCutOff},
		{name: "prices left unread", start: unreadPrices, check: wantCutOff},
	}
}

func wantCutOff(_ *site, serve *process, _ answerCodes) {
	serve.awaitLog(regexp.MustCompile(`closing its newest connections.* account=mallory`))
}

// wantSmallRefusals charges the refusals with all that the journal has.
func wantSmallRefusals(s *site, _ *process, got answerCodes) {
	_, js := s.operator()
	stream, err := js.Stream(s.context(), journal.StreamName("wide"))
	s.check(err)
	if bytes, refusals := int(stream.CachedInfo().State.Bytes), got[messages.ErrNotPermitted]; bytes >= 1000*refusals {
		s.Errorf("the journal has %d bytes for %d refusals, want under 1 KB each", bytes, refusals)
	}
}

// wantTheLatestMillionIDs uses one of the oldest for something else. Those that were
// in flight at the end have no answer, and are among the million.
func wantTheLatestMillionIDs(s *site, _ *process, got answerCodes) {
	id := strconv.Itoa(got[messages.ErrNotPermitted] + got[messages.ErrOverloaded] - 990_000)
	if _, err := s.as("mallory").Do(s.context(), "wide", messages.Operation{ID: id, Op: messages.OpResume}); !errors.Is(err, messages.ErrIDConflict) {
		s.Errorf("id %s got %v, want id_conflict", id, err)
	}
}

// numbered puts a number in place of each @.
func numbered(text string, n int64) string {
	return strings.ReplaceAll(text, "@", strconv.FormatInt(n, 10))
}

// dial returns a connection with an account's key and inbox.
func (s *site) dial(account string, options ...nats.Option) *nats.Conn {
	s.Helper()
	options = append(options, nats.CustomInboxPrefix(messages.InboxPrefix(account)))
	nc, err := nats.Connect(s.url, append(options, s.login(account)...)...)
	s.check(err)
	s.Cleanup(nc.Close)
	return nc
}

// barrage keeps so many requests in flight.
type barrage struct {
	// from is mallory, unless it is set.
	from, subject, body string
	inFlight            int
	// It does not finish until it has been refused so many times with that code.
	until messages.Code
	times int
}

func (b barrage) start(s *site) (finish func() answerCodes) {
	s.Helper()
	const most = 3_000_000
	nc := s.dial(cmp.Or(b.from, "mallory"))
	inbox := nc.NewInbox()
	var sent atomic.Int64
	send := func() {
		if n := sent.Add(1); n <= most {
			_ = nc.PublishRequest(b.subject, inbox, []byte(numbered(b.body, n))) // fails only after finish
		}
	}
	var mu sync.Mutex
	codes := answerCodes{}
	answers := func() answerCodes {
		mu.Lock()
		defer mu.Unlock()
		return maps.Clone(codes)
	}
	sub, err := nc.Subscribe(inbox, func(msg *nats.Msg) {
		mu.Lock()
		codes[messages.Code(msg.Header.Get("Nats-Service-Error-Code"))]++
		mu.Unlock()
		send()
	})
	s.check(err)
	s.check(sub.SetPendingLimits(-1, -1))
	for range b.inFlight {
		send()
	}
	s.await("the flood to be under way", func() error { return unless(len(answers()) > 0, "it has no answer") })
	return func() answerCodes {
		for got := 0; got < b.times; {
			before := got
			s.await("more refusals", func() error {
				got = answers()[b.until]
				return unless(got > before, "its answers stay at %v", answers())
			})
		}
		nc.Close()
		s.Logf("the spoiler's answers by code: %v", answers())
		if answers()[messages.ErrBadRequest] > 0 || sent.Load() >= most {
			s.Error("the spoiler's requests are malformed, or ran out too soon")
		}
		return answers()
	}
}

// repeat does something at once, and then every so often until it is finished.
func (s *site) repeat(every time.Duration, do func()) (finish func() answerCodes) {
	ctx, cancel := context.WithCancel(s.context())
	do()
	var doing sync.WaitGroup
	doing.Go(func() {
		for sleep.For(ctx, every) == nil {
			do()
		}
	})
	return func() answerCodes {
		cancel()
		doing.Wait()
		return nil
	}
}

// queriesTo sends bodies by subject, with answers to inboxes that are not the sender's.
// It hears none, so it keeps a pace: 40,000 at once, and then 10,000 a second, of each.
func queriesTo(inboxes []string, bodies map[string]string) func(*site) func() answerCodes {
	return func(s *site) func() answerCodes {
		nc, sent, burst := s.dial("mallory"), int64(0), 40_000
		return s.repeat(50*time.Millisecond, func() {
			for range burst {
				sent++
				for subject, body := range bodies {
					_ = nc.PublishRequest(subject, numbered(inboxes[int(sent)%len(inboxes)], sent), []byte(body)) // Flush tells
				}
			}
			burst = 500
			if err := nc.FlushTimeout(patience); err != nil || nc.LastError() != nil {
				s.Errorf("the flood was not taken: %v, %v", err, nc.LastError())
			}
		})
	}
}

// subscriptions asks for 400,000 over 50 connections. Those that are cut off come
// back with all theirs, as NATS clients do.
func subscriptions(s *site) (finish func() answerCodes) {
	var connections []*nats.Conn
	quiet := nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {})
	for range 50 {
		connections = append(connections, s.dial("mallory", nats.MaxReconnects(20), nats.ReconnectWait(time.Second), quiet))
	}
	unread := make(chan *nats.Msg, 1)
	var subscribing sync.WaitGroup
	for c, nc := range connections {
		subscribing.Go(func() {
			// These fail while the connection is cut off.
			for i := range 8000 {
				_, _ = nc.ChanSubscribe(fmt.Sprintf("_INBOX.mallory.%d.%d", c, i), unread)
			}
			_ = nc.FlushTimeout(patience)
		})
	}
	subscribing.Wait()
	return func() answerCodes {
		s.await("the connections to have come back twice", func() error {
			var reconnects uint64
			for _, nc := range connections {
				reconnects += nc.Stats().Reconnects
			}
			return unless(reconnects >= 100, "they have done so %d times in all", reconnects)
		})
		for _, nc := range connections {
			nc.Close()
		}
		return nil
	}
}

// deafConn reads nothing once deaf is closed, until ended is.
type deafConn struct {
	net.Conn
	deaf, ended <-chan struct{}
}

func (c deafConn) Dial(network, address string) (_ net.Conn, err error) {
	c.Conn, err = net.Dial(network, address)
	return c, err
}

func (c deafConn) Read(into []byte) (int, error) {
	select {
	case <-c.deaf:
		<-c.ended
	default:
	}
	return c.Conn.Read(into)
}

// unreadPrices has each price sent 8,000 times to 16 connections that stop reading.
func unreadPrices(s *site) (finish func() answerCodes) {
	deaf, unread := make(chan struct{}), make(chan *nats.Msg, 1)
	for range 16 {
		nc := s.dial("mallory", nats.NoReconnect(), nats.SetCustomDialer(deafConn{deaf: deaf, ended: s.Context().Done()}),
			nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}))
		for range 500 {
			_, err := nc.ChanSubscribe(messages.PriceSubject("*"), unread)
			s.check(err)
		}
		s.check(nc.Flush())
	}
	close(deaf)
	return func() answerCodes {
		// Each trade is followed by a price, and these come to over 1 GB.
		bob := s.as("bob")
		feed, err := bob.SubscribePrices("wide")
		s.check(err)
		defer feed.Close()
		for range 50 {
			_, err := bob.SwapExactIn(s.context(), "wide", "T0", messages.MustAmount("0.01"), "T1")
			s.check(err)
			_, err = feed.Next(s.context())
			s.check(err)
		}
		return nil
	}
}
