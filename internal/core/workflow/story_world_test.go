package workflow_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/ledger"
	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/internal/core/workflow"
	"github.com/crosspool/crosspool/internal/host/marketfile"
	"github.com/crosspool/crosspool/messages"
)

// Every story starts from this market. With no fee, 250 of one token buy 200 of the other.
const storyMarket = `
pools:
  rail:
    fee: 0%
    tokens: &tokens [{token: FREIGHT, weight: 50%, reserve: 1000}, {token: EUR, weight: 50%, reserve: 1000}]
    shares: {owner: 1000}
    balances: {ann: {EUR: 1000}}
  road: {fee: 0%, tokens: *tokens, shares: {owner: 1000}, balances: {ann: {EUR: 1000}}}
`

const (
	trader = "ann"
	store  = "store"
)

var (
	poolNames        = []string{"rail", "road"}
	coordinatorNames = []string{"c1", "c2"}
)

// world is the real state machines, with a network and a clock that move only
// when a story says so.
type world struct {
	t       *testing.T
	printed strings.Builder
	now     time.Time

	pools        map[string]*pool
	coordinators map[string]*coordinator
	// stored are the decisions, in order of revision.
	stored   []workflow.StoredDecision
	revision uint64
	attempts byte

	inFlight []message
	frozen   map[string]bool
	// replyTo has what to do with a pool's reply, by the address it is sent to.
	replyTo map[string]func(*peer.Reply)
}

type pool struct {
	ledger *ledger.Ledger
	// journal[i] is the body of record i+1.
	journal [][]byte
}

type coordinator struct {
	machine *workflow.Machine
	sweeper workflow.Sweeper
}

type message struct {
	from, to, text string
	arrive         func()
}

func newWorld(t *testing.T) *world {
	w := &world{
		t: t, now: time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC),
		pools: map[string]*pool{}, coordinators: map[string]*coordinator{},
		frozen: map[string]bool{}, replyTo: map[string]func(*peer.Reply){},
	}
	file, err := marketfile.Parse("market.yaml", []byte(storyMarket))
	w.check(err)
	for _, genesis := range file.Pools {
		w.pools[genesis.Pool] = &pool{ledger: ledger.New(ledger.Config{})}
		w.stepPool(genesis.Pool, func(l *ledger.Ledger) { w.check(l.Start(w.now, &genesis)) })
	}
	for _, name := range coordinatorNames {
		w.restart(name)
	}
	return w
}

func (w *world) check(err error) {
	w.t.Helper()
	if err != nil {
		w.t.Fatal(err)
	}
}

func (w *world) print(line string) { w.printed.WriteString(line + "\n") }

// process returns the name, having checked that it is a pool's or a coordinator's.
func (w *world) process(name string) string {
	if w.pools[name] == nil && w.coordinators[name] == nil {
		w.t.Fatalf("there is no pool or coordinator %s", name)
	}
	return name
}

func (w *world) send(from, to, text string, arrive func()) {
	w.inFlight = append(w.inFlight, message{from, to, text, arrive})
}

// deliverTo delivers what is in flight to those named, or with no names to all who
// are not frozen. What they send in turn stays in flight.
func (w *world) deliverTo(names []string) (delivered int) {
	sent := w.inFlight
	w.inFlight = nil
	var kept []message
	for _, m := range sent {
		named := len(names) == 0 || slices.Contains(names, m.to)
		if !named || w.frozen[m.to] {
			kept = append(kept, m)
			continue
		}
		w.print(m.from + " -> " + m.to + ": " + m.text)
		m.arrive()
		delivered++
	}
	w.inFlight = append(kept, w.inFlight...)
	return delivered
}

// lose drops what is in flight to a process.
func (w *world) lose(name string) {
	w.inFlight = slices.DeleteFunc(w.inFlight, func(m message) bool { return m.to == name })
}

func (w *world) settle() {
	const mostRounds = 100
	for range mostRounds {
		delivered := w.deliverTo(nil)
		if delivered == 0 {
			return
		}
	}
	w.t.Fatalf("messages still flow after %d rounds", mostRounds)
}

// wait moves the clock, and then ticks each process that is not frozen, once.
func (w *world) wait(span time.Duration) {
	w.now = w.now.Add(span)
	for _, name := range slices.Concat(coordinatorNames, poolNames) {
		switch {
		case w.frozen[name]:
		case w.pools[name] != nil:
			w.stepPool(name, func(l *ledger.Ledger) { l.Tick(w.now) })
		default:
			w.stepCoordinator(name, func(m *workflow.Machine) { m.Tick(w.now) })
		}
	}
}

// restart loses a process's memory, and all messages to and from it.
func (w *world) restart(name string) {
	delete(w.frozen, name)
	w.inFlight = slices.DeleteFunc(w.inFlight, func(m message) bool { return m.from == name || m.to == name })
	p := w.pools[name]
	if p == nil {
		w.coordinators[name] = &coordinator{machine: workflow.New(w.newAttempt)}
		return
	}
	p.ledger = ledger.New(ledger.Config{})
	for i, body := range p.journal {
		w.check(p.ledger.Replay(uint64(i+1), body))
	}
}

func (w *world) newAttempt() uuid.UUID {
	w.attempts++
	return uuid.UUID{w.attempts}
}

func (w *world) submit(name, body string) {
	request := new(messages.Workflow)
	w.check(messages.Decode([]byte(body), request))
	w.stepCoordinator(w.process(name), func(m *workflow.Machine) { m.Submit(w.now, trader, trader, request, nil) })
}

func (w *world) stepCoordinator(name string, input func(*workflow.Machine)) {
	c := w.coordinators[name]
	input(c.machine)
	// A restarted coordinator has another inbox, and hears no reply to the old one.
	resume := func(input func(*workflow.Machine)) {
		if w.coordinators[name] == c {
			w.stepCoordinator(name, input)
		}
	}
	for _, out := range c.machine.Outputs() {
		replied := func(reply *peer.Reply) { resume(func(m *workflow.Machine) { m.Replied(w.now, out.Ref, reply) }) }
		decided := func(d *peer.Decision) { resume(func(m *workflow.Machine) { m.Decided(w.now, out.Ref, d) }) }
		switch {
		case out.Request != nil && out.Ref == workflow.Ref{}:
			w.askPool(name, out.Pool, out.Request, nil)
		case out.Request != nil:
			w.askPool(name, out.Pool, out.Request, replied)
		case out.Proposal != nil:
			w.propose(name, out.Proposal, decided)
		case out.Lookup != nil:
			w.send(name, store, "look up "+out.Lookup.ID, func() { w.tellDecision(name, *out.Lookup, decided) })
		default:
			w.send(name, trader, answerText(out), func() {})
		}
	}
}

// askPool passes the reply to then. With nil it asks for none.
func (w *world) askPool(from, name string, request *peer.Request, then func(*peer.Reply)) {
	var address string
	if then != nil {
		address = uuid.NewString()
		w.replyTo[address] = func(reply *peer.Reply) { w.send(name, from, replyText(reply), func() { then(reply) }) }
	}
	received, err := peer.DecodeRequest(codec.Encode(request))
	w.check(err)
	w.send(from, name, requestText(request), func() {
		w.stepPool(name, func(l *ledger.Ledger) { l.Peer(w.now, address, received) })
	})
}

func (w *world) stepPool(name string, input func(*ledger.Ledger)) {
	p := w.pools[name]
	input(p.ledger)
	w.check(p.ledger.Err())
	for {
		batch, ok := p.ledger.Cut()
		if !ok {
			return
		}
		if batch.Record != 0 {
			p.journal = append(p.journal, batch.Body)
		}
		for _, out := range batch.Outputs {
			w.carryOut(name, out)
		}
	}
}

func (w *world) carryOut(name string, out ledger.Output) {
	p := w.pools[name]
	listing := p.ledger.Listing()
	switch {
	case out.Inquiry != nil:
		w.propose(name, out.Inquiry.Abort, func(standing *peer.Decision) { w.inquire(out.Inquiry, standing) })
	case out.Peer != nil:
		w.replyTo[out.To](out.Peer)
	case out.Entry != nil:
		w.replyTo[out.To](out.Entry.PeerReply(&listing))
	default:
		reader := ledger.Reader{Listing: listing, Body: func(record uint64) ([]byte, error) { return p.journal[record-1], nil }}
		entry, err := reader.Entry(out.Recall)
		w.check(err)
		w.replyTo[out.To](entry.PeerReply(&listing))
	}
}

// inquire has a pool act on the decision that stands. It has one other pool to ask.
func (w *world) inquire(q *peer.Inquiry, standing *peer.Decision) {
	apply := func(request *peer.Request) {
		w.stepPool(q.Pool, func(l *ledger.Ledger) { l.Peer(w.now, "", request) })
	}
	if q.Commits(standing) {
		apply(&peer.Request{Finish: standing})
		return
	}
	question := q.Question(standing)
	w.askPool(q.Pool, q.Others()[0], question, func(reply *peer.Reply) {
		verdict, _ := q.Verdict(question, []*peer.Reply{reply})
		apply(verdict)
	})
}

func (w *world) propose(from string, proposal *peer.Decision, then func(*peer.Decision)) {
	w.send(from, store, "propose "+ending(proposal), func() {
		merged, write := peer.Merge(w.decision(proposal.Key), *proposal)
		if write {
			w.revision++
			w.stored = slices.DeleteFunc(w.stored, func(s workflow.StoredDecision) bool { return s.Decision.Key == proposal.Key })
			w.stored = append(w.stored, workflow.StoredDecision{Revision: w.revision, Decision: merged})
		}
		w.tellDecision(from, proposal.Key, then)
	})
}

func (w *world) tellDecision(to string, key peer.Key, then func(*peer.Decision)) {
	standing := w.decision(key)
	w.send(store, to, ending(standing), func() { then(standing) })
}

func (w *world) decision(key peer.Key) *peer.Decision {
	for _, s := range w.stored {
		if s.Decision.Key == key {
			return &s.Decision
		}
	}
	return nil
}

// sweep starts one round of a coordinator's sweeper.
func (w *world) sweep(name string) {
	sweeper := &w.coordinators[w.process(name)].sweeper
	sweeper.Add(w.stored)
	for _, d := range sweeper.Deliveries() {
		w.askPool(name, d.Pool, &d.Request, func(reply *peer.Reply) { sweeper.Delivered(w.now, d, reply) })
	}
	below, singles := sweeper.Due(w.now)
	w.stored = slices.DeleteFunc(w.stored, func(s workflow.StoredDecision) bool {
		due := s.Revision < below || slices.Contains(singles, s.Revision)
		if due {
			w.print(name + " deletes " + ending(&s.Decision))
		}
		return due
	})
	sweeper.Swept(below, singles)
}

// audit ends every story: no hold is left, no token is lost on its way between
// the pools, and each journal, judged again, gives the state that its pool has.
func (w *world) audit() {
	listing := w.pools[poolNames[0]].ledger.Listing() // both list the same tokens
	carried := listing.Zero()
	for name, p := range w.pools {
		w.check(p.ledger.Check())
		again := ledger.New(ledger.Config{})
		for i, body := range p.journal {
			w.check(again.Verify(uint64(i+1), body, nil))
		}
		if again.Digest() != p.ledger.Digest() {
			w.t.Errorf("the journal of %s gives another state", name)
		}
		if holds := p.ledger.Holds(); holds != 0 {
			w.t.Errorf("%s ends with %d holds, want 0", name, holds)
		}
		carried.Add(p.ledger.Flows().Carried)
	}
	if !carried.AllZero() {
		w.t.Errorf("what was carried in and out adds up to %v, want 0", carried)
	}
}
