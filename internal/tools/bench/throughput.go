package bench

import (
	"context"
	"fmt"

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
	r.note("bytes journalled an operation", r.noteRecords("operations", p, before), "")
	r.wantShare(35)
	return nil
}

// noteRecords reports how a pool has stored all that it has done, and returns the bytes of each.
func (r *Result) noteRecords(many string, p *pool, before poolnode.Stats) (bytesEach float64) {
	after, done := p.node.Stats(), float64(p.done.Load())
	records := float64(after.Appends - before.Appends)
	r.note(many+" a record", done/records, "")
	r.note("mean time to store a record", milliseconds(after.AppendTime-before.AppendTime)/records, "ms")
	return float64(after.AppendedBytes-before.AppendedBytes) / done
}

// wantLatency sets the market's median time against the baseline's.
func (r *Result) wantLatency(times float64) {
	r.wantAtMost(Figure{Name: "p50 over the baseline's", Value: r.Sides[1].P50 / r.Sides[0].P50, Unit: "times"}, times)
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
	r.wantLatency(1.5)
	return nil
}
