// Package backtest runs a demand log through the pool state machine, on the
// log's own clock, and reports the prices that it would have produced. The files
// named calendar*.go report instead on the connection that a charging site needs.
//
// Every trade is exact, as on a pool node. Floats serve only the statistics.
package backtest

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/crosspool/crosspool/amm"
	"github.com/crosspool/crosspool/internal/tools/backtest/demand"
	"github.com/crosspool/crosspool/internal/values/units"
	"github.com/crosspool/crosspool/messages"
)

const (
	// MaxScenarios bounds the pairs of weight and depth in one report.
	MaxScenarios = 36
	// maxParallel bounds memory, of which a scenario takes 16 bytes a row.
	maxParallel = 4
)

// Config describes the pool and the scenarios to compare.
type Config struct {
	// Name is that of the log, for the report.
	Name string
	// Pool must be normalized. It is not modified.
	Pool messages.Genesis
	// Resize replaces the pool's depth with one that suits the log.
	Resize bool
	// Token is what the rows buy; by default the first that is not the pool's quote.
	Token string
	// Every weight is run with every depth. An empty list keeps the pool's own.
	Weights []amm.Ratio
	Depths  []Depth
	// Rate is the provider's; by default the mean demand.
	Rate *Rate
	// Fee, if given, replaces the pool's.
	Fee *amm.Ratio
	// MaxPrice, if given, is the most that a row pays a unit, fee included.
	MaxPrice *messages.Amount
	// Progress, if given, is told now and then what part of the work is done.
	// It is called from several goroutines.
	Progress func(fraction float64)
}

// TokenUnit returns the unit of the token that the rows buy, or its name if it
// has none. It returns "" if the pool sells no such token.
func (c *Config) TokenUnit() string {
	i, err := chooseToken(&c.Pool, c.Token)
	if err != nil {
		return ""
	}
	return cmp.Or(c.Pool.Tokens[i].Unit, c.Pool.Tokens[i].Token)
}

// Run runs every scenario. The same log and config give the same report.
func Run(ctx context.Context, log *demand.Log, config Config) (*Report, error) {
	m, err := newModel(log, config)
	if err != nil {
		return nil, err
	}
	pools, err := m.pools()
	if err != nil {
		return nil, err
	}
	var done atomic.Int64
	advance := func(rows int) {
		if config.Progress != nil {
			config.Progress(float64(done.Add(int64(rows))) / float64(len(pools)*len(log.Rows)))
		}
	}
	scenarios := make([]Scenario, len(pools))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(min(runtime.GOMAXPROCS(0), maxParallel))
	for i, pool := range pools {
		group.Go(func() (err error) {
			scenarios[i], err = m.simulate(ctx, pool, advance)
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	return m.report(scenarios), nil
}

// chooseToken returns the position of the token that the rows buy.
func chooseToken(pool *messages.Genesis, name string) (int, error) {
	if pool.Tokens[0].Reserve.IsZero() {
		return 0, fmt.Errorf("pool %s starts empty, so it has no prices: give its tokens reserves", pool.Pool)
	}
	i := slices.IndexFunc(pool.Tokens, func(t messages.GenesisToken) bool {
		return t.Token != pool.Quote && (name == "" || strings.EqualFold(t.Token, name))
	})
	if i >= 0 {
		return i, nil
	}
	var sold []string
	for _, t := range pool.Tokens {
		if t.Token != pool.Quote {
			sold = append(sold, t.Token)
		}
	}
	return 0, fmt.Errorf("--token: pool %s sells %s for %s, and not %q", pool.Pool, strings.Join(sold, ", "), pool.Quote, name)
}

// amountOf converts a count below 10^18 tokens, as all of a log's are.
func amountOf(c units.Count) messages.Amount {
	d := c.Decimal(false)
	a, _ := messages.AmountOf(&d)
	return a
}
