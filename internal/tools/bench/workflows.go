package bench

import (
	"context"
	"fmt"

	"github.com/crosspool/crosspool/coordinator"
	"github.com/crosspool/crosspool/internal/host/market"
)

func measureWorkflows(ctx context.Context, s *stage, r *Result) error {
	set := s.opts.Settings
	bytes, err := s.compareWorkflows(ctx, r, set.Workflows)
	if err != nil {
		return err
	}
	if set.Replicas > 1 {
		r.wantShare(400)
	} else {
		r.wantShare(200)
	}
	r.wantAtMost(bytes, 400)
	return nil
}

func measureLoneWorkflow(ctx context.Context, s *stage, r *Result) error {
	bytes, err := s.compareWorkflows(ctx, r, 1)
	if err == nil {
		r.Figures = append(r.Figures, bytes)
		r.wantLatency(4)
	}
	return err
}

func (s *stage) compareWorkflows(ctx context.Context, r *Result, inFlight int) (bytes Figure, err error) {
	r.Method = fmt.Sprintf("%d in flight on each side. A workflow is two swaps and a carry, all on the same two pools. "+
		"The baseline's responder takes one request at a time, and answers after one synced JetStream publish of it.", inFlight)
	first, trader, err := s.onePool(ctx)
	if err != nil {
		return bytes, err
	}
	second := s.newPool()
	if err := second.start(ctx, s.dial); err != nil {
		return bytes, err
	}
	if err := s.startCoordinator(ctx); err != nil {
		return bytes, err
	}
	baseline, err := s.syncedEcho(ctx, inFlight)
	if err != nil {
		return bytes, err
	}
	before, load := first.node.Stats(), workflows(trader, inFlight, [2]*pool{first, second})
	var spent effort
	if err := s.compare(ctx, r, s.opts.Settings.Duration, baseline, contender{name: "workflows", load: load, during: spent.of(load)}); err != nil {
		return bytes, err
	}
	r.note("processor time of a workflow", spent.each(), "µs")
	return Figure{Name: "bytes journalled a workflow, in each pool", Value: r.noteRecords("workflows", first, before)}, nil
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
