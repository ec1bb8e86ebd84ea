package bench

import (
	"context"
	"fmt"

	"github.com/crosspool/crosspool/coordinator"
	"github.com/crosspool/crosspool/internal/host/market"
	"github.com/crosspool/crosspool/poolnode"
)

func measureSwaps(ctx context.Context, s *stage, r *Result) error {
	set := s.opts.Settings
	r.Method = fmt.Sprintf("%d in flight on each side. The pool is 50/30/20 with a fee; the baseline echoes the text of a swap.", set.InFlight)
	p, trader, err := s.onePool(ctx)
	if err != nil {
		return err
	}
	baseline, err := s.bareEcho(set.InFlight)
	if err != nil {
		return err
	}
	before := p.node.Stats()
	if err := s.compare(ctx, r, set.Duration, baseline, contender{name: "swaps", load: swaps(trader, set.InFlight, p)}); err != nil {
		return err
	}
	r.noteJournal("an operation", "operations", p, before)
	r.wantShare(35)
	return nil
}

// noteJournal reports what a pool has written for all that it has done.
func (r *Result) noteJournal(one, many string, p *pool, before poolnode.Stats) {
	after, done := p.node.Stats(), float64(p.done.Load())
	records := float64(after.Appends - before.Appends)
	r.note("bytes journalled "+one, float64(after.AppendedBytes-before.AppendedBytes)/done, "")
	r.note(many+" a record", done/records, "")
	r.note("mean time to store a record", milliseconds(after.AppendTime-before.AppendTime)/records, "ms")
}

func measureLatency(ctx context.Context, s *stage, r *Result) error {
	r.Method = "One request in flight on each side. The baseline's responder stores it in JetStream and then answers."
	p, trader, err := s.onePool(ctx)
	if err != nil {
		return err
	}
	baseline, err := s.syncedEcho(ctx, 1)
	if err != nil {
		return err
	}
	if err := s.compare(ctx, r, s.opts.Settings.Duration, baseline, contender{name: "swaps", load: swaps(trader, 1, p)}); err != nil {
		return err
	}
	r.wantAtMost(Figure{Name: "p50 over the baseline's", Value: r.Sides[1].P50 / r.Sides[0].P50, Unit: "times"}, 1.5)
	return nil
}

func measureWorkflows(ctx context.Context, s *stage, r *Result) error {
	set := s.opts.Settings
	r.Method = fmt.Sprintf("%d in flight on each side. A workflow is two swaps and a carry, all on the same two pools. "+
		"The baseline's responder takes one request at a time, and answers after one synced JetStream publish of it.", set.Workflows)
	first, trader, err := s.onePool(ctx)
	if err != nil {
		return err
	}
	second := s.newPool()
	if err := second.start(ctx, s.dial); err != nil {
		return err
	}
	if err := s.startCoordinator(ctx); err != nil {
		return err
	}
	baseline, err := s.syncedEcho(ctx, set.Workflows)
	if err != nil {
		return err
	}
	before, load := first.node.Stats(), workflows(trader, set.Workflows, [2]*pool{first, second})
	var spent effort
	if err := s.compare(ctx, r, set.Duration, baseline, contender{name: "workflows", load: load, during: spent.of(load)}); err != nil {
		return err
	}
	r.note("processor time of a workflow", spent.each(), "µs")
	r.noteJournal("a workflow, in each pool", "workflows", first, before)
	r.wantShare(40)
	return nil
}

func (s *stage) startCoordinator(ctx context.Context) error {
	nc, err := s.connect(market.ServiceOptions("coordinator", s.opts.Logger)...)
	if err != nil {
		return err
	}
	ctx, cancel := setupContext(ctx)
	defer cancel()
	c, err := coordinator.Start(ctx, nc, coordinator.Config{Replicas: s.opts.Settings.Replicas, Logger: s.opts.Logger})
	if err == nil {
		s.later(func() { stopService(c) })
	}
	return err
}
