package bench

import (
	"context"
	"fmt"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/messages"
)

const (
	// memorySamples is the fewest that a run takes.
	memorySamples = 60
	// noise is how far apart two figures may be and still count as the same.
	noise = 1.1
)

func measureMemory(ctx context.Context, s *stage, r *Result) error {
	set := s.opts.Settings
	r.Method = fmt.Sprintf("A separate `crosspool pool` gets %s accounts by transfers and %s ids by swaps. Its resident memory is then "+
		"sampled over %s more swaps by all of them; flat allows 10%% for noise.", Count(set.Accounts), Count(set.IDs), Count(set.MemoryOperations))
	p, accounts := s.newPool(), crowd(set.Accounts)
	file, err := p.writeFile(s.dir)
	if err != nil {
		return err
	}
	child, err := s.spawn(ctx, "pool", p.name, "--market", file, "--server", s.embedded.URL())
	if err != nil {
		return err
	}
	trader, err := s.trader()
	if err != nil {
		return err
	}
	nc, err := s.connect()
	if err != nil {
		return err
	}
	load := crowdSwaps(nc, set.InFlight, p, accounts)
	if err := s.fill(ctx, transfers(trader, set.InFlight, p, accounts), len(accounts), "opening accounts"); err != nil {
		return err
	}
	if err := s.fill(ctx, load, set.IDs, "filling the table of ids"); err != nil {
		return err
	}
	if err := s.watchMemory(ctx, r, child, load); err != nil {
		return err
	}
	return p.checkCount(ctx, trader)
}

func (s *stage) watchMemory(ctx context.Context, r *Result, child *process, l *load) error {
	total := s.opts.Settings.MemoryOperations
	step := min(max(total/memorySamples, 1), l.step())
	highest := Figure{Name: "peak resident memory", Unit: "MB"}
	var rounds []Round
	for done := 0; done < total; done += step {
		round, err := l.send(ctx, min(step, total-done))
		if err != nil {
			return err
		}
		now, peak, err := child.resident()
		if err != nil {
			return err
		}
		rounds, highest.Samples, highest.Value = append(rounds, round), append(highest.Samples, now), max(highest.Value, peak)
		if len(rounds)%5 == 0 {
			s.progress("%.0f MB after %s of %s", now, Count(done+round.Done), Count(total))
		}
	}
	third := (len(rounds) + 2) / 3
	first, last := median(highest.Samples[:third]), median(highest.Samples[len(rounds)-third:])
	r.Sides = []Side{summarize("swaps", rounds)}
	r.note("median of the first third", first, "MB")
	r.note("median of the last third", last, "MB")
	r.wantAtMost(highest, 400)
	r.wantAtMost(Figure{Name: "last third over the first", Value: last / first, Unit: "times"}, noise)
	return nil
}

// transfers gives each account in turn its allowance.
func transfers(trader *client.Client, inFlight int, p *pool, accounts []string) *load {
	return &load{inFlight: inFlight, request: func(ctx context.Context, n uint64) error {
		_, err := trader.Transfer(ctx, p.name, accounts[n%uint64(len(accounts))], messages.Holdings{Amounts: allowance})
		if err == nil {
			p.done.Add(1)
		}
		return err
	}}
}
