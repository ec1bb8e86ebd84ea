package poolnode

import (
	"sync/atomic"
	"time"

	"github.com/crosspool/crosspool/internal/core/ledger"
)

// snapshotting takes a snapshot through its stages, one snapshot at a time.
type snapshotting struct {
	// taken is the writer's: a snapshot whose last record is not yet stored.
	taken  *ledger.Snapshot
	saving atomic.Bool
}

// takeSnapshot counts new work for a restart, and captures the ledger when there
// is enough. The caller holds the lock.
func (t *term) takeSnapshot(work int) {
	s := &t.snapshot
	t.sinceSnapshot += work
	extra := t.ledger.ExtraWork()
	if t.sinceSnapshot+extra-t.extraAtSnapshot < t.node.config.SnapshotEvery || s.taken != nil || s.saving.Load() {
		return
	}
	began := time.Now()
	s.taken, t.sinceSnapshot, t.extraAtSnapshot = t.ledger.Snapshot(), 0, extra
	longest := &t.node.gauges.longestPause
	longest.Store(max(longest.Load(), int64(time.Since(began))))
}

// saveSnapshot stores the snapshot that was taken, once the journal has caught up
// with it. If that fails, restarts only replay more until the next.
func (t *term) saveSnapshot() {
	s, n := &t.snapshot, t.node
	snapshot, head := s.taken, t.head
	if snapshot == nil || snapshot.Record != head.Number {
		return
	}
	s.taken = nil
	s.saving.Store(true)
	t.workers.Go(func() {
		defer s.saving.Store(false)
		if err := n.keeper.Save(t.ctx, snapshot, head.Hash); err == nil {
			n.gauges.snapshots.Add(1)
		} else if t.ctx.Err() == nil {
			n.log.Warn("cannot store a snapshot", "record", head.Number, "error", err)
		}
	})
}
