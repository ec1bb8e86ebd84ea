package client

import (
	"context"
	"errors"
	"iter"
	"slices"
	"strings"

	"github.com/crosspool/crosspool/messages"
)

// Quote returns the receipt that a trade, a booking or a cancellation would get
// now, funds aside.
func (c *Client) Quote(ctx context.Context, pool string, op messages.Operation) (*messages.Receipt, error) {
	return askPool[messages.Receipt](ctx, c, messages.QuoteSubject, pool, &messages.QuoteRequest{Operation: op})
}

// Explain is [Client.Quote] with the receipt's Steps: the trade that a liquidity
// operation hides, and its proportional part.
func (c *Client) Explain(ctx context.Context, pool string, op messages.Operation) (*messages.Receipt, error) {
	return askPool[messages.Receipt](ctx, c, messages.QuoteSubject, pool, &messages.QuoteRequest{Operation: op, Explain: true})
}

// Plan finds the workflow for a move, or for a swap over the best route. It
// changes nothing: pass the plan's Workflow to [Client.Workflow].
func (c *Client) Plan(ctx context.Context, intent messages.Intent) (*messages.Plan, error) {
	return askWith[messages.Plan](ctx, c, request{subject: messages.PlanSubject, public: true}, &intent)
}

// State returns a pool's reserves, prices and rules.
func (c *Client) State(ctx context.Context, pool string) (*messages.State, error) {
	return askPool[messages.State](ctx, c, messages.StateSubject, pool, nil)
}

// Pools returns the state of every pool and calendar, and the names of those that
// are away.
func (c *Client) Pools(ctx context.Context) (*messages.Pools, error) {
	pools, err := ask[messages.Pools](ctx, c, request{subject: messages.PoolsSubject, public: true})
	// Pages come second, since a coordinator of the first release refuses them.
	if errors.Is(err, messages.ErrTooLarge) {
		pools, err = c.poolsInPages(ctx)
	}
	if err != nil {
		return nil, err
	}
	for _, name := range poolNames(pools) {
		c.pools.Store(name, true)
	}
	return pools, nil
}

func (c *Client) poolsInPages(ctx context.Context) (*messages.Pools, error) {
	all := &messages.Pools{OK: true}
	for next := (messages.PoolsRequest{Limit: 100}); ; {
		page, err := askWith[messages.Pools](ctx, c, request{subject: messages.PoolsSubject, public: true}, &next)
		if err != nil {
			return nil, err
		}
		all.Pools, all.Unavailable = append(all.Pools, page.Pools...), append(all.Unavailable, page.Unavailable...)
		all.Calendars = append(all.Calendars, page.Calendars...)
		all.UnavailableCalendars = append(all.UnavailableCalendars, page.UnavailableCalendars...)
		all.Forgotten, all.ForgottenCalendars = append(all.Forgotten, page.Forgotten...), append(all.ForgottenCalendars, page.ForgottenCalendars...)
		if page.Next <= next.After {
			return all, nil
		}
		next.After = page.Next
	}
}

// Account returns the account's balances and shares in a pool or a calendar.
func (c *Client) Account(ctx context.Context, pool string) (*messages.Account, error) {
	return askOwn[messages.Account](ctx, c, messages.AccountSubject, pool, nil)
}

// History returns one page of the account's receipts in a pool or a calendar.
func (c *Client) History(ctx context.Context, pool string, page messages.HistoryRequest) (*messages.History, error) {
	return askOwn[messages.History](ctx, c, messages.HistorySubject, pool, &page)
}

// AllHistory yields the account's receipts in a pool, oldest first, from the
// given page up to the pool's seq at the start of the loop. An error ends it.
func (c *Client) AllHistory(ctx context.Context, pool string, first messages.HistoryRequest) iter.Seq2[messages.Receipt, error] {
	return func(yield func(messages.Receipt, error) bool) {
		var end uint64
		for next := first; ; {
			page, err := c.History(ctx, pool, next)
			if err != nil {
				yield(messages.Receipt{}, err)
				return
			}
			if end == 0 {
				end = page.Seq
			}
			for _, receipt := range page.Receipts {
				if receipt.Seq > end || !yield(receipt, nil) {
					return
				}
			}
			if page.Next <= next.After || page.Next >= end {
				return
			}
			next.After = page.Next
		}
	}
}

// TWAP returns a token's time-weighted mean prices.
func (c *Client) TWAP(ctx context.Context, pool string, query messages.TWAPRequest) (*messages.TWAP, error) {
	return askPool[messages.TWAP](ctx, c, messages.TWAPSubject, pool, &query)
}

// Candles returns a token's prices, volume and fees by interval.
func (c *Client) Candles(ctx context.Context, pool string, query messages.CandlesRequest) (*messages.Candles, error) {
	return askPool[messages.Candles](ctx, c, messages.CandlesSubject, pool, &query)
}

// askPool reads a public fact. The body may be nil.
func askPool[Answer any](ctx context.Context, c *Client, subject func(string) string, pool string, body messages.Request) (*Answer, error) {
	pool, err := properName("pool", pool)
	if err != nil {
		return nil, err
	}
	return askWith[Answer](ctx, c, request{subject: subject(pool), pool: pool, public: true}, body)
}

// askOwn is askPool for a subject that also names the account.
func askOwn[Answer any](ctx context.Context, c *Client, subject func(pool, account string) string, pool string, body messages.Request) (*Answer, error) {
	pool, err := c.ownPool(pool)
	if err != nil {
		return nil, err
	}
	return askWith[Answer](ctx, c, request{subject: subject(pool, c.account), pool: pool}, body)
}

// poolNames returns those of the pools and of the calendars.
func poolNames(pools *messages.Pools) []string {
	names := pools.Silent()
	for _, state := range slices.Concat(pools.Pools, pools.Calendars) {
		names = append(names, state.Pool)
	}
	slices.Sort(names)
	return names
}

// unknownPool returns a refusal unless the market has the pool.
func unknownPool(pools *messages.Pools, pool string) error {
	const mostNamed = 20
	names := poolNames(pools)
	switch {
	case slices.Contains(names, pool):
		return nil
	case len(names) == 0 || len(names) > mostNamed:
		return messages.ErrUnknownPool.Errorf("the market has no pool %s", pool)
	}
	return messages.ErrUnknownPool.Errorf("the market has no pool %s; it has %s", pool, strings.Join(names, ", "))
}
