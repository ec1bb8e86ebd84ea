package coordinator

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/crosspool/crosspool/internal/core/workflow"
	"github.com/crosspool/crosspool/internal/service"
	"github.com/crosspool/crosspool/internal/storage/decisions"
	"github.com/crosspool/crosspool/internal/values/sleep"
)

const (
	sweepsPerRetention = 20
	decisionsPerScan   = 2048
	sweepPatience      = time.Minute
)

// sweep deletes decisions that no pool needs any more. On the way it brings each
// decision to any pool that missed it.
func (c *Coordinator) sweep(retention time.Duration) {
	retention = cmp.Or(retention, workflow.Retention)
	var sweeper *workflow.Sweeper
	var known time.Time // when the stream was made whose revisions the sweeper has
	for sleep.For(c.ctx, retention/sweepsPerRetention) == nil {
		created, err := c.decisions.Created(c.ctx)
		if err == nil {
			if sweeper == nil || !created.Equal(known) {
				sweeper, known = &workflow.Sweeper{Retention: retention}, created
			}
			err = c.sweepOnce(sweeper)
		}
		if err != nil && c.ctx.Err() == nil {
			c.log.Warn("cannot sweep old decisions; they are kept for now", "error", err)
		}
	}
}

func (c *Coordinator) sweepOnce(sweeper *workflow.Sweeper) error {
	ctx, cancel := context.WithTimeout(c.ctx, sweepPatience)
	defer cancel()
	for more := true; more; {
		entries, err := c.decisions.Scan(ctx, sweeper.Cursor(), decisionsPerScan)
		if err != nil {
			return fmt.Errorf("scan: %w", err)
		}
		stored := make([]workflow.StoredDecision, len(entries))
		for i, entry := range entries {
			stored[i].Revision = entry.Revision
			if decision, err := decisions.Decode(entry); err == nil {
				stored[i].Decision = *decision
			} else {
				c.log.Warn("a decision cannot be read, and is kept", "error", err)
			}
		}
		sweeper.Add(stored)
		c.deliver(ctx, sweeper)
		more = len(entries) == decisionsPerScan
	}
	return c.deleteDue(ctx, sweeper)
}

func (c *Coordinator) deliver(ctx context.Context, sweeper *workflow.Sweeper) {
	for _, delivery := range sweeper.Deliveries() {
		if !c.directory.isLive(delivery.Pool) {
			continue
		}
		ctx, cancel := context.WithTimeout(ctx, storePatience)
		reply := service.Ask(ctx, c.out.Conn, delivery.Pool, &delivery.Request)
		if reply != nil {
			sweeper.Delivered(time.Now(), delivery, reply)
		}
		cancel()
	}
}

func (c *Coordinator) deleteDue(ctx context.Context, sweeper *workflow.Sweeper) error {
	below, singles := sweeper.Due(time.Now())
	if below > 0 {
		err := c.decisions.PurgeBelow(ctx, below)
		if err != nil {
			return fmt.Errorf("purge: %w", err)
		}
	}
	for i, revision := range singles {
		err := c.decisions.Delete(ctx, revision)
		if err != nil {
			sweeper.Swept(below, singles[:i])
			return fmt.Errorf("delete: %w", err)
		}
	}
	sweeper.Swept(below, singles)
	return nil
}
