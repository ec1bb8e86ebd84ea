package poolnode

import (
	"context"
	"sync"
	"time"

	"github.com/google/uuid"

	"github.com/crosspool/crosspool/internal/core/ledger"
	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/internal/service"
	"github.com/crosspool/crosspool/internal/storage/lease"
)

// term is one spell of serving the pool. Handlers feed the ledger, and one
// writer takes its batches to the journal and then sends their outputs. So the
// next batch fills while one is in flight, and a lone request waits for no timer.
type term struct {
	// mu guards the replica, except its head, which is the writer's.
	mu sync.Mutex
	*replica
	backlog  backlog
	listing  pricing.Listing
	receipts *ledger.ReceiptWriter
	held     *lease.Term
	writer   uuid.UUID
	// late is set for a step that began with a lease which may have run out.
	late bool

	// end finishes the term, for the given reason. Nothing is answered after it.
	end     context.CancelCauseFunc
	ctx     context.Context
	workers sync.WaitGroup
	// wakeWriter and wakeClock say that the ledger has had an input.
	wakeWriter, wakeClock chan struct{}
	// These are reads of the journal, kept apart so that a flood of one kind cannot
	// hold up another, above all the answers to repeats.
	recalls, histories, redemptionPages *service.Line[read]
	// reading starts their workers, which an idle pool does without.
	reading         sync.Once
	reservesQueries *service.Line[reservesQuery]
	// flushes are closed by the writer when it next has nothing to write.
	flushes []chan struct{}

	// inquiries has the attempts for which one is under way.
	inquiries sync.Map

	stall    stall
	snapshot snapshotting
	past     past
}

func newTerm(r *replica, held *lease.Term, writer uuid.UUID) *term {
	return &term{
		replica: r, listing: r.ledger.Listing(), receipts: ledger.NewReceiptWriter(r.ledger.Listing()),
		held: held, writer: writer,
		wakeWriter: make(chan struct{}, 1), wakeClock: make(chan struct{}, 1),
		recalls: service.NewLine[read](maxRecalls), histories: service.NewLine[read](maxHistories),
		redemptionPages: service.NewLine[read](maxHistories), past: past{built: make(chan struct{})},
		reservesQueries: service.NewLine[reservesQuery](maxReservesQueries),
	}
}

// serve returns nil once it has drained, and otherwise why the term ended.
func (t *term) serve(life context.Context) error {
	n := t.node
	t.ctx, t.end = context.WithCancelCause(life)
	defer n.gauges.stalled.Store(false)
	defer t.workers.Wait()
	defer t.end(nil)
	c := clock{shown: progressOf(t.ledger)}
	t.workers.Go(t.write)
	t.workers.Go(t.answerReserves)

	group, err := n.endpoints.listen(n, t)
	if err != nil {
		return err
	}
	defer group.Close()
	// The first price goes out after the subscriptions, and tells coordinators
	// that the pool is there.
	t.turn(&c)
	t.workers.Go(func() { t.keepTime(c) })
	if t.flush() {
		n.gauges.setRole(RoleServing)
		n.log.Info("serving", "seq", n.gauges.seq.Load())
		n.markStarted()
	}
	select {
	case <-n.stopping:
		return t.drain(group)
	case <-t.held.Lost():
		return errReplaced
	case <-t.ctx.Done():
		return context.Cause(t.ctx)
	}
}

func (t *term) drain(group *service.Group) error {
	group.Drain(t.ctx)
	t.step(func(time.Time) { t.ledger.Dismiss() })
	if !t.flush() {
		return context.Cause(t.ctx)
	}
	return nil
}

// flush waits until everything so far has been answered and has reached the
// server. It reports false if the term ended first.
func (t *term) flush() bool {
	flushed := make(chan struct{})
	t.step(func(time.Time) { t.flushes = append(t.flushes, flushed) })
	select {
	case <-flushed:
		_ = t.node.out.Conn.FlushTimeout(releaseTime) // if disconnected, the answers go when it reconnects
		return true
	case <-t.ctx.Done():
		return false
	}
}

// step gives the ledger one input. If the node may have been replaced, what the input
// sends waits for a record.
func (t *term) step(input func(now time.Time)) {
	t.mu.Lock()
	t.late = !t.held.Fresh()
	before := 0
	if t.late {
		before = t.ledger.Backlog()
	}
	input(time.Now())
	after := t.ledger.Backlog()
	if t.late && after != before {
		t.ledger.Fence()
	}
	t.backlog.set(after)
	t.mu.Unlock()
	wake(t.wakeWriter)
}

func wake(signal chan<- struct{}) {
	select {
	case signal <- struct{}{}:
	default:
	}
}
