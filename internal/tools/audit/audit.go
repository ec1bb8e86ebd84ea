// Package audit checks a market from its journals alone. It replays each from
// its first record, computes every result again, matches the parts of every
// workflow across pools, and adds up each token.
package audit

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/internal/storage/journal"
)

// ErrNoJournals means that the server holds no market to audit.
var ErrNoJournals = errors.New("the server has no journals, so there is nothing to audit")

// Fault is the error of a market that fails its audit. Any other error means
// that the audit could not be completed.
type Fault struct {
	// Pool and Record name the bad record. They are absent only for a token
	// that does not add up although every record is in order.
	Pool   string `json:"pool,omitzero"`
	Record uint64 `json:"record,omitzero"`
	// Calendar is set if Pool names one.
	Calendar bool   `json:"calendar,omitzero"`
	Cause    string `json:"cause"`
}

func (f *Fault) Error() string {
	if f.Pool == "" {
		return "audit failed: " + f.Cause
	}
	return fmt.Sprintf("audit failed: %s, record %d: %s", title(f.Pool, f.Calendar), f.Record, f.Cause)
}

func title(name string, calendar bool) string {
	return (&pricing.Listing{Name: name, Calendar: calendar}).Title()
}

// place is a record of a pool.
type place struct {
	pool   string
	record uint64
}

func (at place) faultf(format string, args ...any) *Fault {
	return &Fault{Pool: at.pool, Record: at.record, Cause: fmt.Sprintf(format, args...)}
}

// Run audits every journal up to where it ends now. The market may be running,
// and nothing is written. It stops at the first [*Fault], which is also in the
// report.
func Run(ctx context.Context, js jetstream.JetStream) (Report, error) {
	if err := journal.CheckWhole(ctx, js); err != nil {
		return failed(err)
	}
	market, err := checkRoster(ctx, js)
	if err != nil {
		return failed(err)
	}
	pools, err := openPools(ctx, js)
	if err != nil {
		return failed(err)
	}
	report, err := run(ctx, js, pools)
	if err == nil {
		report.Market = market
	}
	if f := report.Fault; f != nil {
		f.Calendar = slices.ContainsFunc(pools, func(p *pool) bool { return p.name == f.Pool && p.isCalendar() })
	}
	return report, err
}

func run(ctx context.Context, js jetstream.JetStream, pools []*pool) (Report, error) {
	matcher := newMatcher()
	if err := replayAll(ctx, pools, matcher); err != nil {
		return failed(err)
	}
	if !slices.ContainsFunc(pools, (*pool).exists) {
		return failed(ErrNoJournals)
	}
	transit, err := matcher.inTransit(ctx, js, pools)
	if err != nil {
		return failed(err)
	}
	report := Report{OK: true, Workflows: matcher.whole, Finishing: len(matcher.open), Tokens: addUp(pools, transit)}
	for _, p := range pools {
		report.Pools = append(report.Pools, p.report())
		report.Warnings = append(report.Warnings, p.snapshot.warnings...)
		if unfit := p.condition.Unfit; unfit != "" {
			report.Warnings = append(report.Warnings, fmt.Sprintf("the journal of %s is at risk: %s", title(p.name, p.isCalendar()), unfit))
		}
	}
	report.Warnings = append(report.Warnings, issuerWarnings(pools)...)
	for _, token := range report.Tokens {
		if present, expected := token.present(), token.expected(); present.Cmp(expected) != 0 {
			return failed(&Fault{Cause: fmt.Sprintf("there are %s %s where there should be %s", present, token.Token, expected)})
		}
	}
	return report, nil
}

func failed(err error) (Report, error) {
	if damage, ok := errors.AsType[*journal.DamageError](err); ok {
		err = &Fault{Pool: damage.Pool, Record: damage.Number, Cause: damage.Cause}
	}
	fault, _ := errors.AsType[*Fault](err)
	return Report{Fault: fault}, err
}

// openPools reads the snapshots before the journals' ends, so that no snapshot
// can rightly be ahead, and the ends together, so that few workflows straddle them.
func openPools(ctx context.Context, js jetstream.JetStream) ([]*pool, error) {
	names, err := journal.Pools(ctx, js)
	if err != nil {
		return nil, err
	}
	pools := make([]*pool, len(names))
	for i, name := range names {
		if pools[i], err = openPool(ctx, js, name); err != nil {
			return nil, err
		}
	}
	for _, p := range pools {
		if p.end, err = p.journal.End(ctx); err != nil {
			return nil, err
		}
	}
	return pools, nil
}

// replayAll verifies the pools side by side. It always takes the next commit
// from the pool that most workflows wait for, which keeps the journals in step
// without trusting their clocks. So memory does not grow with their length, and
// the same journals always give the same fault.
func replayAll(ctx context.Context, pools []*pool, m *matcher) error {
	var workers sync.WaitGroup
	defer workers.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	for _, p := range pools {
		workers.Go(func() {
			defer close(p.commits)
			p.err = p.replay(ctx)
		})
	}
	for left := slices.Clone(pools); len(left) > 0; {
		next := 0
		for i, p := range left {
			if m.awaited[p.name] > m.awaited[left[next].name] {
				next = i
			}
		}
		p := left[next]
		var err error
		if c, more := <-p.commits; more {
			err = m.add(c)
		} else {
			err, left = p.err, slices.Delete(left, next, next+1)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
