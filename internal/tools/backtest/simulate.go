package backtest

import (
	"context"
	"fmt"
	"math/big"
	"time"

	"github.com/crosspool/crosspool/internal/tools/backtest/demand"
	"github.com/crosspool/crosspool/internal/tools/backtest/dryrun"
	"github.com/crosspool/crosspool/messages"
)

// The two accounts that trade.
const buyer, provider = "buyer", "provider"

// buyerFunds leaves room under the ceiling of 10^18 for the pool's own reserve.
var buyerFunds = messages.MustAmount("5e17")

// progressRows is how many rows pass between two reports of progress.
const progressRows = 4096

// In a log of more than lotRows rows, a sale before every row would take nearly
// half the time and change next to nothing. The provider then waits until it has
// 1/lotsPerReserve of the reserve to sell, which is the most that the reserve lags.
const lotRows, lotsPerReserve = 100_000, 1000

// simulation is one scenario while it runs.
type simulation struct {
	*model
	pool     dryrun.Node
	supply   *supply
	maxPrice *big.Rat
	// reserve is the token's at the start, and room is how far it is below that.
	reserve, room messages.Amount
	// accrued is what the provider has yet to sell. It never exceeds room.
	accrued messages.Amount
	tally   *tally
}

func (m *model) simulate(ctx context.Context, genesis messages.Genesis, advance func(rows int)) (Scenario, error) {
	rows := m.log.Rows
	pool, err := dryrun.Start(&genesis, time.UnixMilli(rows[0].Milli))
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
	if err := s.refill(now); err != nil {
		return err
	}
	return s.buy(now, row, amount)
}

// refill sells what the provider has accrued, once that makes a lot.
func (s *simulation) refill(now time.Time) error {
	s.accrued = s.accrued.Add(s.supply.until(now.UnixMilli(), s.room.Sub(s.accrued)))
	if s.accrued.IsZero() || s.inLots && s.accrued.Float64()*lotsPerReserve < s.reserve.Sub(s.room).Float64() {
		return nil
	}
	offer := s.accrued
	s.accrued = messages.Amount{}
	sale, refusal, err := s.pool.Do(now, provider, &messages.Operation{Op: messages.OpSwap, Sell: s.Token, Buy: s.Pool.Quote, AmountIn: &offer})
	switch {
	case err != nil:
		return err
	case refusal != nil:
		s.tally.unsold(offer)
	default:
		s.room = s.room.Sub(offer)
		s.tally.sold(sale)
	}
	return nil
}

// buy serves a row or turns it away.
func (s *simulation) buy(now time.Time, row demand.Row, amount messages.Amount) error {
	swap := &messages.Operation{Op: messages.OpSwap, Sell: s.Pool.Quote, Buy: s.Token, AmountOut: &amount}
	if s.maxPrice != nil {
		// A limit that no amount can reach is none.
		if most := amount.MulDown(s.maxPrice); most.InRange() {
			swap.MaxIn = &most
		}
	}
	purchase, refusal, err := s.pool.Do(now, buyer, swap)
	if err != nil {
		return err
	}
	if refusal != nil {
		s.tally.turnedAway(row, amount, refusal.Code, s.room)
		return nil
	}
	s.room = s.room.Add(amount)
	s.tally.served(row, amount, purchase, s.room)
	_, refusal, err = s.pool.Do(now, buyer, &messages.Operation{Op: messages.OpRedeem, Amounts: messages.Amounts{s.Token: amount}})
	if refusal != nil {
		return fmt.Errorf("redeem: %w", refusal)
	}
	return err
}
