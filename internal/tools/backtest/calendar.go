package backtest

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/crosspool/crosspool/internal/tools/backtest/demand"
	"github.com/crosspool/crosspool/internal/tools/backtest/site"
	"github.com/crosspool/crosspool/messages"
)

// CalendarConfig describes a charging site. A zero field takes its default.
type CalendarConfig struct {
	// Name is that of the log, for the report.
	Name string
	// Charger is the power at which a vehicle charges, unless it must have had more.
	Charger site.Power
	// Connection is the power at which to compare the policies; by default each one's own.
	Connection site.Power
	Price      messages.PriceRange
	Money      string
	// Zone is that of the recommended calendar.
	Zone *time.Location
	// Curves asks for the further runs that [CalendarReport.WriteHTML] draws.
	Curves bool
	// Progress is as in [Config].
	Progress func(fraction float64)
}

// CalendarUnit is the unit that RunCalendar wants amounts in.
const CalendarUnit = "kWh"

var defaultPrice = messages.PriceRange{Empty: messages.MustAmount("0.25"), Full: messages.MustAmount("1")}

// curvePoints is how many connections each policy's curve is drawn through, beside its own.
const curvePoints = 8

// sizing is the search for a site's connection while it runs.
type sizing struct {
	CalendarConfig
	site *site.Site
	// day is the 24 hours around the peak of charging on arrival.
	day     site.Window
	results []result
}

// result is what was found out about one policy.
type result struct {
	policy site.Policy
	// needs is its connection, or its peak if it knows no limit.
	needs site.Power
	*site.Outcome
	curve []point
}

type point struct {
	connection site.Power
	missing    int64
}

// RunCalendar finds the connection that a log's sessions need under each policy.
// The log must have been read with its ends. The same log and config give the same report.
func RunCalendar(ctx context.Context, log *demand.Log, config CalendarConfig) (*CalendarReport, error) {
	if unit := log.Source.Unit; unit != "" && unit != CalendarUnit {
		return nil, fmt.Errorf("--calendar needs each session's energy, and %q is in %s: choose another column with --amount, or correct its unit with --unit", log.Source.AmountColumn, unit)
	}
	if log.Resolution != demand.ByTime {
		return nil, fmt.Errorf("--calendar needs the time of day at which each session began, and %s gives only the %s: choose other columns with --time", joinColumns(log.Source.TimeColumns), log.Resolution)
	}
	config.Charger, config.Price, config.Money = cmp.Or(config.Charger, site.PowerOf(7.4)), cmp.Or(config.Price, defaultPrice), cmp.Or(config.Money, "EUR")
	sessions, err := site.New(log.Rows, config.Charger, config.Price)
	if err != nil {
		return nil, err
	}
	s := &sizing{CalendarConfig: config, site: sessions}
	s.trackProgress()
	err = s.compare(ctx)
	if err == nil && s.Curves {
		err = s.traceCurves(ctx)
	}
	if err != nil {
		return nil, err
	}
	return s.report(log), nil
}

// trackProgress goes by the usual length of a search, so it stops short of the end.
func (s *sizing) trackProgress() {
	if s.Progress == nil {
		return
	}
	const calendars, usualRuns = 2, 6
	runs := usualRuns
	if s.Curves {
		runs += curvePoints
	}
	var done atomic.Int64
	s.site.Progress = func(sessions int) {
		s.Progress(min(0.99, float64(done.Add(int64(sessions)))/float64(calendars*runs*s.site.Sessions)))
	}
}

// compare finds each policy's connection, and runs the policy.
func (s *sizing) compare(ctx context.Context) error {
	unlimited, err := s.site.Run(ctx, site.OnArrival, 0, site.Window{})
	if err != nil {
		return err
	}
	s.day = site.Window{From: unlimited.PeakAt.Add(-8 * time.Hour).Truncate(2 * time.Hour), Length: day}
	least, err := s.site.Connection(ctx, site.Foresight, 0)
	if err != nil {
		return err
	}
	for _, policy := range site.Policies {
		s.results = append(s.results, result{policy: policy, needs: least})
	}
	return s.forEachPolicy(ctx, func(ctx context.Context, r *result) (err error) {
		if r.policy.Limited() && r.policy != site.Foresight {
			r.needs, err = s.site.Connection(ctx, r.policy, least)
		}
		if err == nil {
			r.Outcome, err = s.site.Run(ctx, r.policy, cmp.Or(s.Connection, r.needs), s.day)
		}
		if err == nil && !r.policy.Limited() {
			r.needs = r.Peak
		}
		return err
	})
}

// traceCurves runs the limited policies at connections from well below the least
// that is needed to a little above the most.
func (s *sizing) traceCurves(ctx context.Context) error {
	var most site.Power
	for _, r := range s.results {
		if r.policy.Limited() {
			most = max(most, r.needs)
		}
	}
	low, high := s.of(site.Foresight).needs*6/10, most*11/10
	return s.forEachPolicy(ctx, func(ctx context.Context, r *result) error {
		if !r.policy.Limited() {
			return nil
		}
		for i := range site.Power(curvePoints) {
			connection := low + (high-low)*i/(curvePoints-1)
			missing, err := s.site.Missing(ctx, r.policy, connection)
			if err != nil {
				return err
			}
			r.curve = append(r.curve, point{connection, missing})
		}
		if r.Connection > low && r.Connection < high {
			r.curve = append(r.curve, point{r.Connection, r.Missing})
		}
		slices.SortFunc(r.curve, func(a, b point) int { return cmp.Compare(a.connection, b.connection) })
		return nil
	})
}

func (s *sizing) forEachPolicy(ctx context.Context, do func(context.Context, *result) error) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(min(runtime.GOMAXPROCS(0), maxParallel))
	for i := range s.results {
		group.Go(func() error { return do(ctx, &s.results[i]) })
	}
	return group.Wait()
}

func (s *sizing) of(policy site.Policy) *result {
	return &s.results[slices.Index(site.Policies, policy)]
}
