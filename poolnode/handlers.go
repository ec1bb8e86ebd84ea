package poolnode

import (
	"sync/atomic"
	"time"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/ledger"
	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/internal/core/subjects"
	"github.com/crosspool/crosspool/internal/service"
	"github.com/crosspool/crosspool/messages"
)

// endpoints are the pool's subjects. They last as long as the node, and are
// subscribed only while it serves.
//
// They are in no queue group: a frozen node's subscriptions linger on the
// server, and would swallow their share of the requests.
type endpoints struct {
	list    []*service.Endpoint
	current atomic.Pointer[term]
}

// announce defines the endpoints and lists the node in `nats micro`.
func (n *Node) announce() (*service.Group, error) {
	pool, e := n.config.Genesis.Pool, &n.endpoints
	inTerm := func(handle func(*term, service.Request)) func(service.Request) {
		return func(r service.Request) {
			if t := e.current.Load(); t.ctx.Err() == nil {
				handle(t, r)
			}
		}
	}
	public, err := service.Endpoints(n.out, subjects.Node, pool, map[string]func(service.Request){
		"op":          inTerm((*term).operate),
		"quote":       inTerm((*term).quote),
		"state":       inTerm((*term).state),
		"account":     inTerm((*term).account),
		"history":     inTerm((*term).history),
		"redemptions": inTerm((*term).redemptions),
		"recipient":   inTerm((*term).recipient),
		"twap":        inTerm((*term).twap),
		"candles":     inTerm((*term).candles),
		"reserves":    inTerm((*term).reserves),
		"slots":       inTerm((*term).slots),
		"bookings":    inTerm((*term).bookings),
		"takings":     inTerm((*term).takings),
	})
	if err != nil {
		return nil, err
	}
	e.list = append(public, &service.Endpoint{Name: "peer", Subject: peer.Subject(pool), Audience: service.Peers, Handle: inTerm((*term).peer)})
	return service.Announce(n.out, service.Description{
		Name: "crosspool-pool-" + pool, Summary: "Crosspool " + n.config.kind() + " " + pool, Endpoints: e.list,
		Metadata: func() map[string]string {
			return map[string]string{"pool": pool, "kind": n.config.kind(), "role": string(n.Stats().Role)}
		},
	})
}

func (e *endpoints) listen(n *Node, t *term) (*service.Group, error) {
	e.current.Store(t)
	return service.Listen(n.out, func() bool { return n.config.Accounts }, e.list...)
}

// obstacle returns why the node cannot take a request now, or nil.
func (t *term) obstacle(r service.Request) *messages.Error {
	if f := t.stall.failure.Load(); f != nil {
		return t.unstored(messages.ErrUnavailable, f.cause)
	}
	if r.Flooded {
		return t.overloaded()
	}
	admitted := t.backlog.admit(r.Account)
	if !admitted {
		return t.overloaded()
	}
	return nil
}

func (t *term) overloaded() *messages.Error {
	return messages.ErrOverloaded.Errorf("%s has more requests than it can queue; this one was not executed, and may be sent again shortly", t.listing.Title())
}

func (t *term) operate(r service.Request) {
	if refusal := t.obstacle(r); refusal != nil {
		id := service.IDOf(r.Body)
		t.mu.Lock()
		known := t.ledger.Knows(r.Account, id)
		t.mu.Unlock()
		if known || !t.alone() {
			refusal = t.undecided(refusal.Code)
		}
		t.node.out.Refuse(r.To, id, refusal)
		return
	}
	op := new(messages.Operation)
	decoded := t.node.out.Decode(r, op)
	if !decoded {
		return
	}
	var search *ledger.Search
	t.step(func(now time.Time) { search = t.ledger.Begin(now, r.To, r.Account, op) })
	if search != nil {
		search.Run()
		t.step(func(now time.Time) { t.ledger.Conclude(now, search) })
	}
}

// undecided is the answer in place of an obstacle, if the operation may have been
// executed all the same.
func (t *term) undecided(obstacle messages.Code) *messages.Error {
	if f := t.stall.failure.Load(); f != nil {
		return t.unstored(messages.ErrPending, f.cause)
	}
	return messages.ErrPending.Errorf("%s is %s, and cannot tell the outcome now; send the same id again", t.listing.Title(), obstacle)
}

// accept reads a query, or refuses it.
func (t *term) accept(r service.Request, into messages.Request) bool {
	if refusal := t.obstacle(r); refusal != nil {
		t.node.out.Refuse(r.To, "", refusal)
		return false
	}
	return t.node.out.Decode(r, into)
}

// query answers a request that only reads the ledger.
func query[A any](t *term, r service.Request, into messages.Request, read func(now time.Time) (A, *messages.Error)) {
	if t.accept(r, into) {
		answer, refusal := look(t, read)
		reply(t, r, answer, refusal)
	}
}

func look[A any](t *term, read func(now time.Time) (A, *messages.Error)) (A, *messages.Error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	now := time.Now()
	t.ledger.Advance(now)
	return read(now)
}

func reply[A any](t *term, r service.Request, answer A, refusal *messages.Error) {
	if refusal != nil {
		t.step(func(time.Time) { t.ledger.Refuse(r.To, "", refusal) })
		return
	}
	body := codec.JSON(&answer)
	t.step(func(time.Time) { t.ledger.Send(r.To, body) })
}

func (t *term) quote(r service.Request) {
	var request messages.QuoteRequest
	if !t.accept(r, &request) {
		return
	}
	var search *ledger.Search
	receipt, refusal := look(t, func(now time.Time) (messages.Receipt, *messages.Error) {
		receipt, refusal := t.ledger.Quote(now, &request)
		search = t.ledger.QuoteSearch(now, &request, refusal)
		return receipt, refusal
	})
	search.Run()
	reply(t, r, receipt, refusal)
}

func (t *term) twap(r service.Request) {
	var request messages.TWAPRequest
	query(t, r, &request, func(now time.Time) (messages.TWAP, *messages.Error) { return t.ledger.TWAP(now, &request) })
}

func (t *term) candles(r service.Request) {
	var request messages.CandlesRequest
	query(t, r, &request, func(now time.Time) (messages.Candles, *messages.Error) { return t.ledger.Candles(now, &request) })
}

func (t *term) slots(r service.Request) {
	var request messages.SlotsRequest
	query(t, r, &request, func(now time.Time) (messages.Slots, *messages.Error) { return t.ledger.Slots(now, &request) })
}

func (t *term) bookings(r service.Request) {
	var request messages.BookingsRequest
	query(t, r, &request, func(now time.Time) (messages.Bookings, *messages.Error) {
		return t.ledger.Bookings(now, r.Account, &request)
	})
}

func (t *term) takings(r service.Request) {
	var request messages.TakingsRequest
	query(t, r, &request, func(time.Time) (messages.Takings, *messages.Error) { return t.ledger.Takings(r.Account, &request) })
}

func (t *term) account(r service.Request) {
	query(t, r, &service.NoBody{}, func(time.Time) (*messages.Account, *messages.Error) { return t.ledger.Account(r.Account), nil })
}

func (t *term) state(r service.Request) {
	query(t, r, &service.NoBody{}, func(now time.Time) (*messages.State, *messages.Error) { return t.ledger.State(now), nil })
}

func (t *term) history(r service.Request) {
	var request messages.HistoryRequest
	if t.accept(r, &request) {
		t.step(func(now time.Time) {
			t.ledger.Advance(now)
			t.ledger.History(r.To, r.Account, &request)
		})
	}
}

func (t *term) redemptions(r service.Request) {
	var request messages.RedemptionsRequest
	if t.accept(r, &request) {
		t.step(func(time.Time) { t.ledger.Redemptions(r.To, r.Account, &request) })
	}
}

func (t *term) recipient(r service.Request) {
	var request messages.RecipientRequest
	query(t, r, &request, func(time.Time) (messages.Recipient, *messages.Error) {
		config := &t.node.config
		keyless := config.Accounts && config.HasKey != nil && !config.HasKey(request.Account)
		return messages.Recipient{OK: true, Account: request.Account, NoKey: keyless}, nil
	})
}

// peer has a subscription of its own, so a flood of operations does not delay
// what finishes a hold.
func (t *term) peer(r service.Request) {
	request, err := peer.DecodeRequest(r.Body)
	var refusal *messages.Error
	switch {
	case err != nil:
		refusal = messages.ErrBadRequest.Errorf("%.200v", err)
	case request.Hold != nil:
		r.Account = request.Hold.Attempt.Key.Account
		refusal = t.obstacle(r)
	case request.State:
		refusal = t.obstacle(r)
	case t.backlog.size.Load() >= maxPeerBacklog:
		return // it is sent again, and failing that the pool finishes by itself
	}
	if refusal != nil {
		t.node.out.Send(r.To, codec.Encode(&peer.Reply{Refusal: refusal}))
		return
	}
	t.step(func(now time.Time) { t.ledger.Peer(now, r.To, request) })
}
