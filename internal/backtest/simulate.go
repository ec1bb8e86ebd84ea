package backtest

import (
	"context"
	"fmt"
	"math/big"
	"time"

	"github.com/crosspool/crosspool/internal/demand"
	"github.com/crosspool/crosspool/messages"
)

// The two accounts that trade.
const buyer, provider = "buyer", "provider"

// buyerFunds leaves room under the ceiling of 10^18 for the pool's own reserve.
var buyerFunds = messages.MustAmount("5e17")

// progressRows is how many rows pass between two reports of progress.
const progressRows = 4096

// simulation is one scenario while it runs.
type simulation struct {
	*model
	pool     pool
	supply   *supply
	maxPrice *big.Rat
	// reserve is the token's at the start, and room is how far it is below that.
	reserve, room messages.Amount
	tally         *tally
}

func (m *model) simulate(ctx context.Context, genesis messages.Genesis, advance func(rows int)) (Scenario, error) {
	rows := m.log.Rows
	pool, err := startPool(&genesis, time.UnixMilli(rows[0].Milli))
	if err != nil {
		return Scenario{}, fmt.Errorf("start the pool: %w", err)
	}
	s := &simulation{model: m, pool: pool, supply: newSupply(m.rate, rows[0].Milli), tally: newTally(m, &genesis)}
	s.reserve = genesis.Tokens[m.token].Reserve
	if m.MaxPrice != nil {
		s.maxPrice = ratOf(*m.MaxPrice)
	}
	for len(rows) > 0 {
		if err := ctx.Err(); err != nil {
			return Scenario{}, err
		}
		n := min(progressRows, len(rows))
		for _, row := range rows[:n] {
			if err := s.step(row); err != nil {
				return Scenario{}, fmt.Errorf("run line %d: %w", row.Line, err)
			}
		}
		rows = rows[n:]
		advance(n)
	}
	return s.tally.scenario(), nil
}

// step lets the provider catch up with a row's time, and then serves the row.
func (s *simulation) step(row demand.Row) error {
	amount := amountOf(row.Amount)
	if amount.IsZero() {
		return nil
	}
	now := time.UnixMilli(row.Milli).UTC()
	if offer := s.supply.until(row.Milli, s.room); !offer.IsZero() {
		sale, refusal, err := s.pool.do(now, provider, &messages.Operation{Op: messages.OpSwap, Sell: s.Token, Buy: s.Pool.Quote, AmountIn: &offer})
		if err != nil {
			return err
		}
		if refusal == nil {
			s.room = s.room.Sub(offer)
			s.tally.sold(sale)
		} else {
			s.tally.unsold(offer)
		}
	}
	return s.buy(now, row, amount)
}

func (s *simulation) buy(now time.Time, row demand.Row, amount messages.Amount) error {
	// The pool would say the same, but only after a long search for the largest
	// swap that would pass.
	if s.room.Add(amount).Cmp(s.reserve) >= 0 {
		s.tally.turnedAway(row, amount, messages.ErrInsufficientReserve, s.room)
		return nil
	}
	swap := &messages.Operation{Op: messages.OpSwap, Sell: s.Pool.Quote, Buy: s.Token, AmountOut: &amount}
	if s.maxPrice != nil {
		if limit := amount.MulDown(s.maxPrice); limit.InRange() {
			swap.MaxIn = &limit
		}
	}
	purchase, refusal, err := s.pool.do(now, buyer, swap)
	if err != nil {
		return err
	}
	if refusal != nil {
		s.tally.turnedAway(row, amount, refusal.Code, s.room)
		return nil
	}
	s.room = s.room.Add(amount)
	s.tally.served(row, amount, purchase, s.room)
	_, refusal, err = s.pool.do(now, buyer, &messages.Operation{Op: messages.OpRedeem, Amounts: messages.Amounts{s.Token: amount}})
	if refusal != nil {
		return fmt.Errorf("redeem: %w", refusal)
	}
	return err
}
