package client

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/internal/core/subjects"
	"github.com/crosspool/crosspool/messages"
)

const (
	// defaultPatience bounds a call whose context has no deadline. It outlasts
	// an election in NATS followed by a standby's takeover.
	defaultPatience = 30 * time.Second
	// poolWait and coordinatorWait are how long a try waits before the next.
	poolWait        = time.Second
	coordinatorWait = 5 * time.Second
	// lastTryTime is the least time that must be left to send a request again.
	lastTryTime  = 100 * time.Millisecond
	firstPause   = 10 * time.Millisecond
	longestPause = 500 * time.Millisecond
)

// calls keeps finished calls for their timers and channels.
var calls = sync.Pool{New: func() any { return &call{replies: make(chan reply, 4), timer: time.NewTimer(poolWait)} }}

// request is what a call sends, and how it treats silence.
type request struct {
	subject string
	body    []byte
	// pool is the pool that should answer, or empty for a coordinator.
	pool string
	// id is set if the request changes something.
	id string
	// public is set for a query whose subject names no account.
	public bool
}

// call is one request on its way to an answer.
type call struct {
	request
	client  *Client
	replies chan reply
	timer   *time.Timer
	// unanswered has the tries that the inbox may still wait on, and current is
	// the latest try.
	unanswered []uint64
	current    uint64
	// heard is set when a service answers, whatever it says.
	heard bool
	// inDoubt is set for good once a try may have been executed unseen.
	inDoubt bool
	// setback is why the latest try brought no final answer.
	setback *messages.Error
}

// ask sends a request until it has a final answer, and decodes that.
func ask[Answer any](ctx context.Context, c *Client, req request) (*Answer, error) {
	call := calls.Get().(*call)
	call.request, call.client = req, c
	defer call.release()
	body, err := call.run(ctx)
	if err != nil {
		return nil, err
	}
	answer := new(Answer)
	if err := decode(body, answer); err != nil {
		return nil, call.unreadable(err)
	}
	return answer, nil
}

// askWith is ask for a request with a body, which it checks first. It may be nil.
func askWith[Answer any](ctx context.Context, c *Client, req request, body messages.Request) (*Answer, error) {
	if body != nil {
		var err error
		if req.body, err = encode(body); err != nil {
			return nil, err
		}
	}
	return ask[Answer](ctx, c, req)
}

func (c *call) run(ctx context.Context) ([]byte, error) {
	deadline, bounded := ctx.Deadline()
	began := time.Now()
	for pause := firstPause; ; pause = min(2*pause, longestPause) {
		if err := ctx.Err(); err != nil {
			return nil, c.giveUp(err)
		}
		if !bounded && c.setback != nil && time.Since(began) > defaultPatience {
			return nil, c.giveUp(context.DeadlineExceeded)
		}
		// A try that is cut off would turn "not executed" into "unknown".
		tooLate := bounded && c.setback != nil && !c.inDoubt && time.Until(deadline) < lastTryTime
		if !tooLate {
			if body, err := c.try(ctx); body != nil || err != nil {
				return body, err
			}
		}
		if body, err := c.listen(ctx, pause/2+rand.N(pause/2)); body != nil || err != nil {
			return body, err
		}
	}
}

// release reuses a call only if no reply can still reach its channel.
func (c *call) release() {
	c.timer.Stop()
	if len(c.unanswered) > 0 {
		c.client.inbox.forget(c.unanswered)
		return
	}
	*c = call{replies: c.replies, timer: c.timer, unanswered: c.unanswered}
	calls.Put(c)
}

// try sends the request once. Like listen and judge, it returns neither a body
// nor an error if the call should go on.
func (c *call) try(ctx context.Context) ([]byte, error) {
	select {
	case <-c.client.inbox.open.Done():
		return nil, c.giveUp(ErrClosed)
	default:
	}
	// NATS would keep the request and send it on reconnecting, however late.
	if !c.client.nc.IsConnected() {
		c.setback = messages.ErrUnavailable.Errorf("not connected to the NATS server")
		return nil, nil
	}
	if !c.public || time.Now().Unix() < c.client.asksFrom.Load() || !c.client.nc.AuthRequired() {
		return c.send(ctx, c.subject)
	}
	// In the account's name, a public query gets the account's own turn. The first
	// release's services and permissions know only the plain form.
	c.heard = false
	body, err := c.send(ctx, subjects.Ask(c.subject, c.client.account))
	if c.heard || err != nil {
		return body, err
	}
	if body, err = c.send(ctx, c.subject); c.heard {
		c.client.asksFrom.Store(time.Now().Add(plainTime).Unix())
	}
	return body, err
}

// plainTime is how long a client keeps to the plain form once only that was answered.
const plainTime = time.Minute

func (c *call) send(ctx context.Context, subject string) ([]byte, error) {
	c.current = c.client.inbox.send(subject, c.body, c.replies)
	c.unanswered = append(c.unanswered, c.current)
	if c.pool == "" {
		return c.listen(ctx, coordinatorWait)
	}
	return c.listen(ctx, poolWait)
}

// listen waits for the reply to the current try, if there is one, and meanwhile
// takes a final answer to any other.
func (c *call) listen(ctx context.Context, limit time.Duration) ([]byte, error) {
	c.timer.Reset(limit)
	for {
		var cause error
		select {
		case r := <-c.replies:
			c.unanswered = slices.DeleteFunc(c.unanswered, func(try uint64) bool { return try == r.try })
			wasCurrent := r.try == c.current
			if wasCurrent {
				c.current = 0
			}
			if body, err := c.judge(ctx, r); body != nil || err != nil || wasCurrent {
				return body, err
			}
			continue
		case <-c.timer.C:
		case <-ctx.Done():
			cause = ctx.Err()
		case <-c.client.inbox.open.Done():
			cause = ErrClosed
		}
		if c.current != 0 {
			c.current, c.inDoubt = 0, true
			c.setback = messages.ErrUnavailable.Errorf("%s did not answer in time", c.addressee())
		}
		if cause != nil {
			return nil, c.giveUp(cause)
		}
		return nil, nil
	}
}

// judge tells a final answer from a reason to send again.
func (c *call) judge(ctx context.Context, r reply) ([]byte, error) {
	if err := r.unsent; err != nil {
		// These come before any byte is written. Another may come from the socket.
		if !errors.Is(err, nats.ErrConnectionClosed) && !errors.Is(err, nats.ErrConnectionDraining) && !errors.Is(err, nats.ErrMaxPayload) {
			c.inDoubt = true
		}
		c.setback = messages.ErrUnavailable.Errorf("send: %v", err)
		return nil, nil
	}
	msg := r.msg
	nobody := msg != nil && len(msg.Data) == 0 && msg.Header.Get("Status") == "503"
	if asked := r.subject != c.subject; asked && (msg == nil || nobody) {
		return nil, nil // The plain form follows.
	}
	if msg == nil {
		c.setback = messages.ErrNotPermitted.Errorf("the server does not let this connection publish to %s", c.subject)
		return nil, c.giveUp(nats.ErrPermissionViolation)
	}
	if nobody {
		return nil, c.noResponders(ctx)
	}
	c.heard = true
	refusal, err := refusalIn(msg.Data)
	switch {
	case err != nil:
		return nil, c.unreadable(err)
	case refusal == nil:
		return msg.Data, nil
	}
	switch refusal.Code {
	case messages.ErrIDTooOld:
		return nil, &OutcomeUnknownError{ID: c.id, Code: refusal.Code, Reason: refusal.Message}
	case messages.ErrPending:
		c.inDoubt = true
	case messages.ErrOverloaded:
	case messages.ErrUnavailable, messages.ErrUnknownPool:
		// A coordinator says so only once a pool has been silent for a while.
		if (c.pool == "" || refusal.Code == messages.ErrUnknownPool) && !c.undecided() {
			return nil, refusal
		}
	default:
		return nil, refusal
	}
	c.setback = refusal
	return nil, nil
}

// refusalIn returns nil for an answer that is not a refusal.
func refusalIn(answer []byte) (*messages.Error, error) {
	if bytes.HasPrefix(answer, []byte(`{"ok":true`)) {
		return nil, nil
	}
	var refusal messages.Refusal
	if err := json.Unmarshal(answer, &refusal); err != nil || refusal.OK {
		return nil, err
	}
	if refusal.Error == nil {
		return nil, errors.New("it is neither a result nor a refusal")
	}
	return refusal.Error, nil
}

// noResponders tells a pool whose node is away from one that does not exist.
func (c *call) noResponders(ctx context.Context) error {
	c.setback = messages.ErrUnavailable.Errorf("%s is not running on this NATS server", c.addressee())
	if _, exists := c.client.pools.Load(c.pool); exists || c.pool == "" || c.undecided() {
		return nil
	}
	// A coordinator that is away too must not keep the request from a pool that returns.
	ctx, cancel := context.WithTimeout(ctx, poolWait)
	defer cancel()
	if pools, err := c.client.Pools(ctx); err == nil {
		return unknownPool(pools, c.pool)
	}
	return nil
}

// undecided reports whether an earlier try may have changed something.
func (c *call) undecided() bool { return c.inDoubt && c.id != "" }

// giveUp returns the error of a call that ends without a final answer.
func (c *call) giveUp(cause error) error {
	setback := cmp.Or(c.setback, messages.ErrUnavailable.Errorf("not sent: %v", cause))
	if c.undecided() {
		return &OutcomeUnknownError{ID: c.id, Code: messages.ErrPending, Reason: setback.Message, cause: cause}
	}
	return cutShort{setback, cause}
}

func (c *call) unreadable(err error) error {
	c.inDoubt = true
	c.setback = messages.ErrUnavailable.Errorf("the answer of %s cannot be read: %v", c.addressee(), err)
	return c.giveUp(fmt.Errorf("decode answer: %w", err))
}

func (c *call) addressee() string {
	if c.pool == "" {
		return "the coordinator"
	}
	return "pool " + c.pool
}
