package poolnode

import (
	"sync/atomic"
	"time"

	"github.com/crosspool/crosspool/internal/core/ledger"
	"github.com/crosspool/crosspool/internal/storage/stream"
	"github.com/crosspool/crosspool/messages"
)

// stall tracks a journal that takes no writes, as when its disk is full or its
// cluster has no leader. The writer keeps sending the same record, so nothing
// has to be undone; meanwhile requests queue for a while, and are then refused.
type stall struct {
	// since is the writer's: when the record in flight first failed.
	since time.Time
	// failure is set while requests are refused.
	failure atomic.Pointer[failure]
	warned  atomic.Int64
}

type failure struct{ cause error }

const (
	// stallPatience lets requests ride out a short outage unrefused.
	stallPatience = 2 * time.Second
	warnEvery     = 10 * time.Second
)

func (s *stall) refusing() bool { return s.failure.Load() != nil }

// mayWarn keeps a lasting fault from flooding the log.
func (s *stall) mayWarn() bool {
	last, now := s.warned.Load(), time.Now().UnixNano()
	return time.Duration(now-last).Abs() >= warnEvery && s.warned.CompareAndSwap(last, now)
}

// stalled is called by the writer after each failed try.
func (t *term) stalled(batch *ledger.Batch, cause error) {
	s, now := &t.stall, time.Now()
	if s.since.IsZero() {
		s.since = now
	}
	if !stream.IsFull(cause) && now.Sub(s.since) < stallPatience {
		return
	}
	if s.failure.Swap(&failure{cause}) != nil {
		return
	}
	t.node.gauges.stalled.Store(true)
	t.node.log.Error("the journal takes no writes; refusing requests until it does", "cause", cause)
	t.mu.Lock()
	waiting := append(t.ledger.Unanswered(), batch.Outputs...)
	t.mu.Unlock()
	for _, o := range waiting {
		if o.Entry != nil && o.Entry.Kind == ledger.KindOperation {
			t.node.out.Refuse(o.To, o.Entry.Op.ID, t.unstored(messages.ErrPending, cause))
		}
	}
}

func (t *term) resume() {
	t.stall.since = time.Time{}
	if t.stall.refusing() {
		t.stall.failure.Store(nil)
		t.node.gauges.stalled.Store(false)
		t.node.log.Info("the journal takes writes again")
	}
}

func (t *term) unstored(code messages.Code, cause error) *messages.Error {
	advice := "this request was not executed, and may be sent again"
	if code == messages.ErrPending {
		advice = "send the same id again to learn the outcome"
	}
	return code.Errorf("%s cannot write its journal (%v); %s", t.listing.Title(), cause, advice)
}

// alone reports whether no other node can be serving the pool. Only then may
// this one say that a request was not executed without having written anything:
// a successor would have received the same request.
func (t *term) alone() bool {
	if t.held.Fresh() {
		return true
	}
	// No failure to write shows that another node fails too. But a full store,
	// which renews no lease, can still be asked whose it is.
	f := t.stall.failure.Load()
	return f != nil && stream.IsFull(f.cause) && t.held.Confirm(t.ctx)
}
