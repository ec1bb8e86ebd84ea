package poolnode

import (
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/crosspool/crosspool/internal/core/ledger"
	"github.com/crosspool/crosspool/internal/storage/journal"
	"github.com/crosspool/crosspool/internal/values/sleep"
)

// past is the index of what format 1 wrote in the journal. A term builds it in the
// background, once, when a query first has a use for it.
type past struct {
	begin sync.Once
	// built is closed when index is set.
	built chan struct{}
	index atomic.Pointer[ledger.Past]
}

// pastPatience is how long a query that needs the index waits for it.
const pastPatience = 1500 * time.Millisecond

// awaitPast returns the index, or nil if it is not built by the deadline.
func (t *term) awaitPast(deadline time.Time) *ledger.Past {
	t.past.begin.Do(func() { t.workers.Go(t.buildPast) })
	select {
	case <-t.past.built:
	case <-time.After(time.Until(deadline)):
	case <-t.ctx.Done():
	}
	return t.past.index.Load()
}

func (t *term) buildPast() {
	t.mu.Lock()
	index := t.ledger.NewPast()
	t.mu.Unlock()
	add := func(record journal.Record) error {
		if err := index.Add(record.Number, record.Body); err != nil {
			return &journal.DamageError{Pool: t.listing.Name, Number: record.Number, Cause: err.Error()}
		}
		return nil
	}
	for head := (journal.Head{}); t.ctx.Err() == nil; {
		var err error
		head, err = t.node.journal.Replay(t.ctx, head, index.Through, add)
		if err == nil {
			t.past.index.Store(index)
			close(t.past.built)
			return
		}
		t.readFailed(err)
		_ = sleep.For(t.ctx, time.Second) // the loop ends with the term
	}
}

// readFailed ends the term if the journal is damaged, and otherwise warns.
func (t *term) readFailed(err error) {
	if _, damaged := errors.AsType[*journal.DamageError](err); damaged {
		t.end(err)
	} else if t.ctx.Err() == nil && t.stall.mayWarn() {
		t.node.log.Warn("cannot read the journal to answer a request", "error", err)
	}
}
