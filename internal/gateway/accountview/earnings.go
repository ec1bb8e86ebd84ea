package accountview

import (
	"context"
	"fmt"

	"github.com/crosspool/crosspool/internal/core/portfolio"
	"github.com/crosspool/crosspool/messages"
)

// Earnings is what an account has earned as an owner.
type Earnings struct {
	OK      bool   `json:"ok"`
	Account string `json:"account"`
	// Pools has those in which it ever had shares, and Calendars those that it owns.
	Pools       []portfolio.Earnings `json:"pools"`
	Calendars   []portfolio.Takings  `json:"calendars"`
	Unavailable []string             `json:"unavailable,omitzero"`
}

const pageLength = 1000

// Earnings reads the account's whole history in each pool.
func (r Reader) Earnings(ctx context.Context, names ...string) (*Earnings, error) {
	parts, away, err := fromEach(ctx, r, names, func(ctx context.Context, state *messages.State) (Earnings, error) {
		if state.Calendar != nil {
			return r.takings(ctx, state)
		}
		return r.poolEarnings(ctx, state)
	})
	if err != nil {
		return nil, err
	}
	all := &Earnings{OK: true, Account: r.Client.AccountName(), Unavailable: away}
	for _, part := range parts {
		all.Pools, all.Calendars = append(all.Pools, part.Pools...), append(all.Calendars, part.Calendars...)
	}
	return all, nil
}

func (r Reader) takings(ctx context.Context, state *messages.State) (Earnings, error) {
	if state.Calendar.Owner != r.Client.AccountName() {
		return Earnings{}, nil
	}
	ctx, cancel := r.request(ctx)
	defer cancel()
	takings, err := r.Client.Takings(ctx, state.Pool, messages.TakingsRequest{})
	if err != nil {
		return Earnings{}, err
	}
	return Earnings{Calendars: []portfolio.Takings{portfolio.TakingsOf(state, takings.Days)}}, nil
}

func (r Reader) poolEarnings(ctx context.Context, state *messages.State) (Earnings, error) {
	owned, err := r.ownership(ctx, state.Pool)
	if err != nil || owned.Seqs() == nil {
		return Earnings{}, err
	}
	moments, err := r.moments(ctx, state.Pool, owned.Seqs())
	if err != nil {
		return Earnings{}, err
	}
	earnings, err := owned.Earnings(state, moments)
	if err != nil {
		return Earnings{}, err
	}
	return Earnings{Pools: []portfolio.Earnings{*earnings}}, nil
}

// ownership is as of the first page, since the account may go on trading.
func (r Reader) ownership(ctx context.Context, pool string) (owned *portfolio.Ownership, err error) {
	for after := uint64(0); ; {
		ctx, cancel := r.request(ctx)
		page, err := r.Client.History(ctx, pool, messages.HistoryRequest{After: after, Limit: pageLength})
		cancel()
		if err != nil {
			return nil, err
		}
		if owned == nil {
			owned = &portfolio.Ownership{Seq: page.Seq, Shares: page.Holdings.Shares}
		}
		for i := 0; i < len(page.Receipts) && page.Receipts[i].Seq <= owned.Seq; i++ {
			owned.Add(&page.Receipts[i], r.Client.AccountName())
		}
		if page.Next <= after || page.Next >= owned.Seq {
			return owned, nil
		}
		after = page.Next
	}
}

func (r Reader) moments(ctx context.Context, pool string, seqs []uint64) (moments []messages.Moment, err error) {
	for len(moments) < len(seqs) {
		rest := seqs[len(moments):]
		ctx, cancel := r.request(ctx)
		page, err := r.Client.Reserves(ctx, pool, messages.ReservesRequest{Seqs: rest[:min(len(rest), messages.MaxReservesSeqs)]})
		cancel()
		if err != nil {
			return nil, err
		}
		if len(page.Moments) == 0 {
			return nil, fmt.Errorf("pool %s gave no reserves for seq %d", pool, rest[0])
		}
		moments = append(moments, page.Moments...)
	}
	return moments, nil
}
