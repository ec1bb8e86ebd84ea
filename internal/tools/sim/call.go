package sim

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/messages"
)

// call is a client's operation or workflow. The client sends it until it has a
// final answer, and checks every answer that it gets.
type call struct {
	*world
	account, id string
	body        []byte
	// An operation has pool and op, and a workflow has the rest.
	pool     *pool
	op       *messages.Operation
	workflow *messages.Workflow
	shape    shape

	outcome *outcome
	waiting bool
	// easy is set if it was made when nothing could go wrong.
	easy bool
}

// outcome is shared by the calls that have one id and count as the same content.
type outcome struct {
	// answer is the first that was final.
	answer []byte
}

func (c *call) key() peer.Key { return peer.Key{Account: c.account, ID: c.id} }

// newID returns a UUIDv7 wherever ids can be forgotten, since only those are
// promised to run once for good.
func (w *world) newID() string {
	if w.idWindow == 0 && w.chance(0.5) {
		return fmt.Sprintf("id-%x", w.random.Uint64())
	}
	return w.newUUIDv7(dawn.Add(w.now))
}

func (w *world) newUUIDv7(made time.Time) string {
	u := w.newUUID()
	binary.BigEndian.PutUint64(u[:], uint64(made.UnixMilli())<<16|0x7000|uint64(len(w.calls))&0xfff)
	return u.String()
}

func (w *world) newOperation(p *pool, account string, op *messages.Operation) *call {
	w.must(op.Normalize(), wellFormed, "a made-up operation")
	c := &call{world: w, account: account, id: op.ID, body: codec.JSON(op), pool: p, op: op, outcome: new(outcome)}
	w.calls = append(w.calls, c)
	return c
}

func (w *world) newWorkflow(account string, flow *messages.Workflow) *call {
	w.must(flow.Normalize(), wellFormed, "a made-up workflow")
	c := &call{world: w, account: account, id: flow.ID, body: codec.JSON(flow), workflow: flow, outcome: new(outcome), easy: w.easy}
	w.workflows.register(c)
	for _, other := range w.workflows.ids[c.key()].calls {
		if bytes.Equal(other.body, c.body) || flow.Intent != "" && other.workflow.Intent == flow.Intent {
			c.outcome = other.outcome
			break
		}
	}
	w.calls = append(w.calls, c)
	return c
}

// start sends the call, and again until it has a final answer. An operation with
// no id is not safe to send again.
func (c *call) start() {
	if c.transmit(); c.id != "" && !c.waiting {
		c.waiting = true
		c.persist(time.Second)
	}
}

func (c *call) persist(patience time.Duration) {
	c.after(c.between(patience, 2*patience), func() {
		if c.waiting {
			c.transmit()
			c.persist(min(2*patience, 4*time.Second))
		}
	})
}

func (c *call) transmit() {
	back := func(answer []byte) bool { return c.send(nil, func() { c.answered(answer) }) }
	if c.op != nil {
		c.note(c.account, "sends "+c.pool.name, c.body)
		var heard hearing
		c.pool.deliver(func(n *node) {
			n.operate(c.account, c.body, func(answer []byte) bool {
				heard.add(n, answer)
				return back(answer)
			})
		})
		return
	}
	c.note(c.account, "sends", c.body)
	// Each copy goes to one member of the queue group.
	c.send(nil, func() {
		alive := slices.DeleteFunc(slices.Clone(c.coordinators), func(member *coordinator) bool { return member.dead })
		if len(alive) > 0 {
			member := pick(c.world, alive...)
			member.later(0, func() { member.submit(c, back) })
		}
	})
}

// hearing is what the nodes that heard one sending of an operation made of it.
type hearing struct{ denied, executed *node }

// add requires that no node calls "not executed" what another executes. One node
// may: to it, a second copy is a request of its own.
func (h *hearing) add(n *node, answer []byte) {
	refusal := fromJSON[messages.Refusal](n.world, answer)
	switch {
	case refusal.OK:
		h.executed = n
	case n.trustsLease:
	case refusal.Error.Code == messages.ErrUnavailable, refusal.Error.Code == messages.ErrOverloaded:
		h.denied = n
	}
	if h.denied != nil && h.executed != nil && h.denied != h.executed {
		n.fail(trueAnswers, "%s says that %q was not executed, and %s gives its receipt", h.denied.name, refusal.ID, h.executed.name)
	}
}

func (c *call) answered(answer []byte) {
	c.note(c.account, "hears", answer)
	c.count(c.shape == misdated, idFromTheFuture)
	var code messages.Code
	if bytes.HasPrefix(answer, []byte(`{"ok":false`)) {
		refusal := fromJSON[messages.Refusal](c.world, answer)
		c.require(refusal.ID == c.id, trueAnswers, "%s is answered with %s", c.body, answer)
		code = refusal.Error.Code
	}
	switch code {
	case messages.ErrPending, messages.ErrUnavailable, messages.ErrOverloaded:
		return
	case messages.ErrIDTooOld:
		c.require(slices.ContainsFunc(c.ledgers, func(p *pool) bool { return p.books.mayForget() }), trueAnswers, "no id is forgotten, yet %s", answer)
		c.count(true, idForgotten)
	default:
		if c.op != nil {
			c.checkOperation(answer, code)
		} else {
			c.checkWorkflow(answer, code)
		}
	}
	c.waiting = false
}

func (c *call) checkOperation(answer []byte, code messages.Code) {
	b := c.pool.books
	if c.id == "" {
		shown := func(line historyLine) bool { return bytes.Equal(line.text, answer) }
		c.require(code != "" || slices.ContainsFunc(b.pages[c.account], shown), trueAnswers, "pool %s has not stored %s", b.name, answer)
		return
	}
	e := b.operations[c.key()]
	c.require(e != nil, trueAnswers, "pool %s has not stored %s", b.name, answer)
	if !bytes.Equal(codec.JSON(e.Op), c.body) {
		c.require(code == messages.ErrIDConflict, oneEnding, "%s has the id of another operation, and gets %s", c.body, answer)
		c.count(true, operationConflict)
		return
	}
	c.checkRepeat(answer)
	stored := codec.JSON(&messages.Refusal{ID: c.id, Error: e.Refusal})
	if e.Refusal == nil {
		stored = codec.JSON(e.Receipt(&b.listing))
	}
	c.require(bytes.Equal(answer, stored), trueAnswers, "%s hears %s, and pool %s stored %s", c.account, answer, b.name, stored)
}

func (c *call) checkWorkflow(answer []byte, code messages.Code) {
	id, commit := c.workflows.ids[c.key()], c.workflows.commitOf(c)
	c.require((commit != nil) == (code == ""), trueAnswers, "%s hears %s; committed: %t", c.account, answer, commit != nil)
	if commit != nil {
		stored := messages.WorkflowReceipt{OK: true, ID: c.id}
		for i, pool := range commit.call.workflow.Pools() {
			r := commit.receipts[pool]
			c.require(r != nil, trueAnswers, "%s hears %s before pool %s has stored its part", c.account, answer, pool)
			if i < len(commit.call.workflow.Legs) {
				stored.Legs = append(stored.Legs, *r)
			} else {
				stored.Carries = append(stored.Carries, *r)
			}
		}
		c.require(bytes.Equal(answer, codec.JSON(&stored)), trueAnswers, "%s hears %s, and the pools stored %s", c.account, answer, codec.JSON(&stored))
	}
	c.require(code != messages.ErrIDConflict || id.contested(), trueAnswers, "%s hears %s of an id it used once", c.account, answer)
	if code == messages.ErrAborted && c.easy && c.workflow.Deadline.IsZero() && !id.contested() {
		c.fail(noStarving, "with no fault, %s hears %s", c.account, answer)
	}
	c.count(code == messages.ErrIDConflict, workflowConflict)
	c.count(id.sweeps > 0 && commit != nil && c.outcome.answer != nil, repeatAfterSweep)
	c.count(id.sweeps > 0 && code == messages.ErrIDConflict, reuseAfterSweep)
	// After a sweep, the pools of other content may each remember a different
	// ending of the id. That content never runs, but the reason given may vary.
	// So it may once an abort has been lost, and each pool has stored its own.
	reasonMayVary := id.lost || id.sweeps > 0 && id.contested()
	if commit != nil || !reasonMayVary || c.outcome.answer == nil {
		c.checkRepeat(answer)
	}
}

func (c *call) checkRepeat(answer []byte) {
	if c.outcome.answer == nil {
		c.outcome.answer = answer
	}
	c.require(bytes.Equal(answer, c.outcome.answer), sameAnswer, "%s hears %s, and heard %s", c.account, answer, c.outcome.answer)
}

func fromJSON[T any](w *world, text []byte) *T {
	value := new(T)
	w.must(json.Unmarshal(text, value), wellFormed, "an answer")
	return value
}
