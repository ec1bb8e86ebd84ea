//go:build unix && slow

package e2e

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/internal/storage/decisions"
	"github.com/crosspool/crosspool/internal/storage/stream"
	"github.com/crosspool/crosspool/messages"
)

// wideMarket has one pool of 32 tokens. A deposit of them all is so much work
// that a test can send ten times as many as a node on its own machine can serve.
func wideMarket() string {
	var tokens, balances []string
	for i := range 32 {
		tokens = append(tokens, fmt.Sprintf("{token: T%d, weight: 1/32, reserve: %d}", i, 1_000_000+i))
		balances = append(balances, fmt.Sprintf("T%d: 1000", i))
	}
	return fmt.Sprintf("pools:\n  wide: {fee: 0.3%%, tokens: [%s], shares: {ann: 1000000}, balances: {ann: &all {%s}, bob: *all}}\n",
		strings.Join(tokens, ", "), strings.Join(balances, ", "))
}

// This test takes all the processors that it can get, so it runs alone.
func TestSlowFaultFlood(t *testing.T) {
	s := newRig(t).newLoneSite(wideMarket())
	s.startServer("")
	node := s.startPools("wide")[0]
	flood := s.newFlood()
	served := flood.measureRate()
	flood.wantEveryAnswerWithinTheLimit()
	var holds []*peer.Hold
	for range 10 {
		holds = append(holds, s.hold(flood.peers))
	}

	// Past the limit NATS may drop requests, but memory and the books must hold.
	flooding := make(chan struct{})
	var sender sync.WaitGroup
	var offered float64
	sender.Go(func() { offered = flood.send(10*served, flooding) })
	endFlood := sync.OnceFunc(func() { close(flooding); sender.Wait() })
	defer endFlood()
	// Between one overloaded answer and the next, a commit or an abort gets through.
	committed := map[string]bool{}
	for i, hold := range holds {
		flood.awaitOverload()
		committed[hold.Attempt.Key.ID] = i%2 == 0
		s.finish(flood.peers, hold, i%2 == 0)
	}
	flood.awaitOverload()
	endFlood()

	// Once the server has the whole flood, a swap of the same account comes after it.
	s.check(flood.nc.FlushTimeout(patience))
	last, err := s.as("ann").SwapExactIn(s.context(), "wide", "T0", messages.MustAmount("1"), "T1")
	s.check(err)
	s.check(flood.nc.FlushTimeout(patience))
	s.await("the answers to be read", func() error {
		waiting, _, _ := flood.replies.Pending()
		return unless(waiting == 0, "%d are unread", waiting)
	})
	node.wantPeakMemory(nodeMemoryMiB)

	all := s.readBooks()
	delete(all, last.ID)
	for id, want := range committed {
		if got := len(all[id]) == 1; got != want {
			t.Errorf("workflow %s: got the receipts %v, want committed to be %v", id, all[id], want)
		}
		delete(all, id)
	}
	flood.wantBooksToMatch(all)
	s.audit(0)
	t.Logf("the node serves %.0f a second and was sent %.0f a second; of %d, the answers were %v", served, offered, flood.sent, flood.counts)
}

// flood sends deposits as ann, numbered from 0, without waiting for answers.
type flood struct {
	*site
	nc      *nats.Conn
	replies *nats.Subscription
	// peers is a connection that the flood's answers do not crowd.
	peers *nats.Conn
	sent  int

	mu      sync.Mutex
	answers map[string]messages.Code
	counts  map[messages.Code]int
}

const (
	executed   messages.Code = "executed"
	unanswered messages.Code = "unanswered"
	floodBox                 = "_INBOX.flood."
	// Each request has a KiB, so the least is more than the node may keep.
	floodLeast, floodMost = (nodeMemoryMiB + 16) << 10, 3_000_000
)

var floodPadding = strings.Repeat(" ", 1<<10)

func (s *site) newFlood() *flood {
	s.Helper()
	f := &flood{site: s, answers: map[string]messages.Code{}, counts: map[messages.Code]int{}}
	f.nc, _ = s.operator()
	f.peers, _ = s.operator()
	var err error
	f.replies, err = f.nc.Subscribe(floodBox+"*", func(msg *nats.Msg) {
		code := executed
		if !bytes.HasPrefix(msg.Data, []byte(`{"ok":true`)) {
			code = messages.Code(msg.Header.Get("Nats-Service-Error-Code"))
		}
		f.mu.Lock()
		defer f.mu.Unlock()
		f.answers[msg.Subject[len(floodBox):]] = code
		f.counts[code]++
	})
	s.check(err)
	s.check(f.replies.SetPendingLimits(-1, -1))
	return f
}

func (f *flood) sendOne() {
	id := strconv.Itoa(f.sent)
	f.sent++
	body := `{"id":"` + id + `","op":"deposit","shares":"0.001"}` + floodPadding
	if err := f.nc.PublishRequest(messages.OpSubject("wide", "ann"), floodBox+id, []byte(body)); err != nil {
		f.Error(err)
	}
}

func (f *flood) tally() map[messages.Code]int {
	f.mu.Lock()
	defer f.mu.Unlock()
	return maps.Clone(f.counts)
}

// measureRate returns how many deposits a second the node serves from a queue
// that is too short to refuse any.
func (f *flood) measureRate() float64 {
	f.Helper()
	const burst = 2000
	began := time.Now()
	for range burst {
		f.sendOne()
	}
	f.await("a burst to be served", func() error { return unless(f.tally()[executed] == burst, "got %v", f.tally()) })
	return burst / time.Since(began).Seconds()
}

// wantEveryAnswerWithinTheLimit floods the node as hard as it promises to bear: it
// answers everything for as long as no more than 16 MiB wait for it. Only counts
// pace this flood, so it asks the same of a slow machine as of a fast one.
func (f *flood) wantEveryAnswerWithinTheLimit() {
	f.Helper()
	const (
		mostUnanswered = 15_000 // of up to 1,080 bytes each
		leastRefused   = 2 * mostUnanswered
	)
	f.await("a flood within the limit to be refused", func() error {
		for range mostUnanswered - f.unanswered() {
			f.sendOne()
		}
		got := f.tally()
		refused := got[messages.ErrOverloaded] + got[messages.ErrPending]
		return unless(refused >= leastRefused, "of %d, got %v", f.sent, got)
	})
	f.await("an answer to every request", func() error {
		missing := f.unanswered()
		return unless(missing == 0, "%d of %d have none", missing, f.sent)
	})
	f.Logf("within the limit, the answers to %d were %v", f.sent, f.tally())
}

func (f *flood) unanswered() int {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.sent - len(f.answers)
}

// send keeps to a rate until told to stop, and returns the rate it reached.
func (f *flood) send(rate float64, stop <-chan struct{}) float64 {
	began, before := time.Now(), f.sent
	for stopped := false; f.sent < floodMost && (!stopped || f.sent-before < floodLeast); time.Sleep(time.Millisecond) {
		for due := min(before+int(rate*time.Since(began).Seconds()), f.sent+1000); f.sent < due; {
			f.sendOne()
		}
		select {
		case <-stop:
			stopped = true
		default:
		}
	}
	return float64(f.sent-before) / time.Since(began).Seconds()
}

func (f *flood) awaitOverload() {
	f.Helper()
	before := f.tally()[messages.ErrOverloaded]
	f.await("an overloaded answer", func() error { return unless(f.tally()[messages.ErrOverloaded] > before, "got %v", f.tally()) })
}

// wantBooksToMatch requires each deposit with a receipt to have run once, and
// each that was refused not at all. One left in doubt may have run once.
func (f *flood) wantBooksToMatch(all books) {
	f.Helper()
	f.mu.Lock()
	defer f.mu.Unlock()
	allowed := map[messages.Code][]int{
		executed: {1}, messages.ErrOverloaded: {0}, messages.ErrUnavailable: {0}, messages.ErrPending: {0, 1}, unanswered: {0, 1},
	}
	for i := range f.sent {
		id := strconv.Itoa(i)
		if code, got := cmp.Or(f.answers[id], unanswered), len(all[id]); !slices.Contains(allowed[code], got) {
			f.Fatalf("deposit %s was %s, and ran %d times", id, code, got)
		}
		delete(all, id)
	}
	if len(all) > 0 {
		f.Errorf("the histories have %d ids that were never sent", len(all))
	}
}

// hold does a coordinator's first step by hand, so that the second can be timed.
func (s *site) hold(nc *nats.Conn) *peer.Hold {
	s.Helper()
	w := &messages.Workflow{ID: client.NewID(), Legs: []messages.Leg{{Pool: "wide", Operation: messages.Operation{
		Op: messages.OpSwap, Sell: "T0", Buy: "T1", AmountIn: new(messages.MustAmount("1")),
	}}}}
	hold := &peer.Hold{
		Attempt: peer.Attempt{Key: peer.Key{Account: "bob", ID: w.ID}, UUID: uuid.New(), Deadline: time.Now().Add(patience)},
		Digest:  codec.WorkflowDigest(w), Pools: w.Pools(), Leg: &w.Legs[0].Operation, Slippage: messages.DefaultSlippage(),
	}
	if reply := s.askPool(nc, &peer.Request{Hold: hold}); !reply.Held {
		s.Fatalf("got %+v, want a hold", reply)
	}
	return hold
}

// finish decides a hold's workflow, and tells the pool.
func (s *site) finish(nc *nats.Conn, hold *peer.Hold, commit bool) {
	s.Helper()
	decision := &peer.Decision{Key: hold.Attempt.Key, Digest: hold.Digest, Pools: hold.Pools, Attempt: hold.Attempt.UUID}
	if !commit {
		decision.Attempt, decision.Refusal = uuid.Nil, peer.TimedOut("wide")
	}
	js, err := jetstream.New(nc)
	s.check(err)
	records, err := decisions.Open(s.context(), js, 1)
	s.check(err)
	decision, err = records.Decide(s.context(), decision)
	s.check(err)
	reply := s.askPool(nc, &peer.Request{Finish: decision, For: hold.Attempt.UUID})
	if reply.Decision == nil || (reply.Receipt != nil) != commit {
		s.Fatalf("got %+v, want the hold ended, with committed %v", reply, commit)
	}
}

// askPool asks again after a silence, as a coordinator does.
func (s *site) askPool(nc *nats.Conn, request *peer.Request) (reply peer.Reply) {
	s.Helper()
	msg, err := stream.Retry(s.context(), func(ctx context.Context) (*nats.Msg, error) {
		return nc.RequestWithContext(ctx, peer.Subject("wide"), codec.Encode(request))
	})
	s.check(err)
	s.check(codec.Decode(msg.Data, &reply))
	return reply
}
