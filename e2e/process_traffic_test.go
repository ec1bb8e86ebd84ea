//go:build unix

package e2e

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/crosspool/crosspool/amm"
	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/messages"
)

// traffic sends requests to the ring market, and keeps each with its answer.
type traffic struct {
	*site
	ctx     context.Context
	abandon context.CancelFunc
	ending  atomic.Bool
	senders sync.WaitGroup
	// seeds counts the senders, each of which has random numbers of its own.
	seeds uint64

	mu sync.Mutex
	// answered have their final answer. Those abandoned may or may not have run.
	answered, abandoned []*exchange
}

// exchange is an operation, a workflow, or else a read of the pool's state and
// the account's holdings.
type exchange struct {
	account, pool string
	op            *messages.Operation
	workflow      *messages.Workflow
	readsState    bool

	// sent is the time of the first try, and received that of the final answer.
	sent, received time.Time
	answer
}

// answer has one field set. A workflow has a receipt from each of its pools.
type answer struct {
	Receipts []messages.Receipt
	Refusal  *messages.Error
	State    *messages.State
	Holdings *messages.Account
}

// id is empty for a read.
func (e *exchange) id() string {
	switch {
	case e.op != nil:
		return e.op.ID
	case e.workflow != nil:
		return e.workflow.ID
	}
	return ""
}

func (s *site) newTraffic() *traffic {
	s.Helper()
	for _, account := range ringAccounts {
		s.as(account)
	}
	f := &traffic{site: s}
	f.ctx, f.abandon = context.WithCancel(s.Context())
	s.Cleanup(f.senders.Wait)
	return f
}

// keepSending starts senders that each pause between an answer and their next
// request, until the traffic ends or next returns nil.
func (f *traffic) keepSending(senders int, pause time.Duration, next func(*rand.Rand) *exchange) {
	for range senders {
		f.seeds++
		random := rand.New(rand.NewPCG(f.seeds, 0))
		f.senders.Go(func() {
			for f.ctx.Err() == nil && !f.ending.Load() {
				e := next(random)
				if e == nil {
					return
				}
				f.send(e)
				time.Sleep(pause)
			}
		})
	}
}

// send reports whether the exchange got its final answer.
func (f *traffic) send(e *exchange) bool {
	if e.sent.IsZero() {
		e.sent = time.Now()
	}
	var err error
	e.answer, err = f.insist(e)
	e.received = time.Now()
	f.mu.Lock()
	defer f.mu.Unlock()
	if err == nil {
		f.answered = append(f.answered, e)
		return true
	}
	if f.ctx.Err() == nil {
		f.Errorf("%s got no final answer to id %q: %v", e.account, e.id(), err)
	}
	f.abandoned = append(f.abandoned, e)
	return false
}

// insist sends a request, with one id, until its answer is final.
func (f *traffic) insist(e *exchange) (answer, error) {
	ctx, cancel := context.WithTimeout(f.ctx, patience)
	defer cancel()
	for {
		a, err := e.try(ctx, f.clients[e.account])
		refusal, refused := errors.AsType[*messages.Error](err)
		switch {
		case !refused:
			return a, err
		case refusal.Code != messages.ErrUnavailable && refusal.Code != messages.ErrOverloaded:
			return answer{Refusal: refusal}, nil
		case ctx.Err() != nil:
			return a, err
		}
		time.Sleep(50 * time.Millisecond)
	}
}

func (e *exchange) try(ctx context.Context, c *client.Client) (a answer, err error) {
	switch {
	case e.op != nil:
		var receipt *messages.Receipt
		if receipt, err = c.Do(ctx, e.pool, *e.op); err == nil {
			a.Receipts = []messages.Receipt{*receipt}
		}
	case e.workflow != nil:
		var receipt *messages.WorkflowReceipt
		if receipt, err = c.Workflow(ctx, *e.workflow); err == nil {
			a.Receipts = slices.Concat(receipt.Legs, receipt.Carries)
		}
	case e.readsState:
		a.State, err = c.State(ctx, e.pool)
	default:
		a.Holdings, err = c.Account(ctx, e.pool)
	}
	return a, err
}

// end waits for the answers to the requests under way, and sends no more.
func (f *traffic) end() {
	f.ending.Store(true)
	f.senders.Wait()
	f.ending.Store(false)
}

// walkAway stops at once, as a client that crashes would.
func (f *traffic) walkAway() {
	f.abandon()
	f.senders.Wait()
	f.ctx, f.abandon = context.WithCancel(f.Context())
}

// count counts the answered exchanges that match.
func (f *traffic) count(match func(*exchange) bool) (n int) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, e := range f.answered {
		if match(e) {
			n++
		}
	}
	return n
}

func isWorkflow(e *exchange) bool  { return e.workflow != nil }
func isCommitted(e *exchange) bool { return e.workflow != nil && e.Receipts != nil }
func isExecuted(e *exchange) bool  { return e.op != nil && e.Receipts != nil }

// awaitMore waits until n more requests that match have been sent and answered.
func (f *traffic) awaitMore(n int, match func(*exchange) bool) {
	f.Helper()
	since := time.Now()
	f.await("the traffic to go on", func() error {
		got := f.count(func(e *exchange) bool { return e.sent.After(since) && match(e) })
		return unless(got >= n, "got %d of %d answers", got, n)
	})
}

func oneOf[T any](random *rand.Rand, choices []T) T { return choices[random.IntN(len(choices))] }

func shuffled[T any](random *rand.Rand, list []T) []T {
	list = slices.Clone(list)
	random.Shuffle(len(list), func(i, j int) { list[i], list[j] = list[j], list[i] })
	return list
}

func upTo(random *rand.Rand, most int) *messages.Amount {
	return new(messages.MustAmount(strconv.Itoa(1 + random.IntN(most))))
}

func swapOn(random *rand.Rand, pool string) *exchange {
	tokens := shuffled(random, ringTokens)
	return &exchange{account: oneOf(random, ringTraders), pool: pool, op: &messages.Operation{
		ID: client.NewID(), Op: messages.OpSwap, Sell: tokens[0], Buy: tokens[1], AmountIn: upTo(random, 50),
	}}
}

func anySwap(random *rand.Rand) *exchange { return swapOn(random, oneOf(random, ringPools)) }

// anyRequest returns a trade, a transfer between the purses, or a read.
func anyRequest(random *rand.Rand) *exchange {
	e := anySwap(random)
	id, amounts := e.op.ID, messages.Amounts{e.op.Sell: *e.op.AmountIn}
	switch random.IntN(8) {
	case 0:
		e.op = &messages.Operation{ID: id, Op: messages.OpDeposit, Amounts: amounts}
	case 1:
		e.op = &messages.Operation{ID: id, Op: messages.OpWithdraw, Amounts: amounts}
	case 2, 3:
		purses := shuffled(random, ringPurses)
		e.account = purses[0]
		e.op = &messages.Operation{ID: id, Op: messages.OpTransfer, To: purses[1], Amounts: messages.Amounts{"EUR": *upTo(random, 3)}}
	case 4:
		e.op, e.readsState = nil, true
	case 5:
		e.op, e.account = nil, oneOf(random, ringAccounts)
	}
	return e
}

var tightSlippage, _ = amm.ParseRatio("0.001%")

// anyCycle returns a workflow that goes round the pools in any order and either
// direction, each leg paid for by the one before. Some allow so little slippage
// that their holds shut others out, and a few cannot meet a limit.
func anyCycle(random *rand.Rand) *exchange {
	pools, tokens, amount := shuffled(random, ringPools), shuffled(random, ringTokens), upTo(random, 50)
	w := &messages.Workflow{ID: client.NewID()}
	for i, pool := range pools {
		next := (i + 1) % len(pools)
		w.Legs = append(w.Legs, messages.Leg{Pool: pool, Operation: messages.Operation{
			Op: messages.OpSwap, Sell: tokens[i], Buy: tokens[next], AmountOut: amount,
		}})
		w.Carry = append(w.Carry, messages.Carry{From: pool, To: pools[next], Amounts: messages.Amounts{tokens[next]: *amount}})
	}
	switch n := random.IntN(50); {
	case n == 0:
		w.Legs[2].MaxIn = new(messages.MustAmount("0.01"))
	case n < 10:
		w.Slippage = &tightSlippage
	}
	return &exchange{account: oneOf(random, ringTraders), workflow: w}
}
