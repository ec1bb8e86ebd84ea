package backtest

import (
	"fmt"
	"math/big"
	"slices"
	"time"

	"github.com/crosspool/crosspool/amm"
	"github.com/crosspool/crosspool/internal/tools/backtest/demand"
	"github.com/crosspool/crosspool/messages"
)

// shortfallsDeep is the default depth in largest shortfalls. With it the reserve
// stays above three quarters of its start: every row is served, and prices move.
const shortfallsDeep = 4

// maxTurnover is how many times over the default depth is sold, at most. Fees
// lift the built-in pools' prices by up to 1.5% each time, and that compounds: a
// long, even log would otherwise get a shallow pool and prices without bound.
const maxTurnover = 15

// model is what all scenarios share. It does not change once it is made.
type model struct {
	Config
	log          *demand.Log
	token, quote int // in Pool.Tokens
	total        messages.Amount
	// mean and rate are in tokens a millisecond.
	mean, rate *big.Rat
	// shortfall is how far demand ever runs ahead of a provider at the mean rate.
	shortfall messages.Amount
	depth     messages.Amount // the default
	inLots    bool            // see lotRows
	timeline  timeline
}

func newModel(log *demand.Log, config Config) (*model, error) {
	token, err := chooseToken(&config.Pool, config.Token)
	if err != nil {
		return nil, err
	}
	m := &model{Config: config, log: log, token: token, total: amountOf(log.Total), timeline: newTimeline(log.Rows)}
	m.Token, m.depth = m.Pool.Tokens[token].Token, m.Pool.Tokens[token].Reserve
	if m.Fee != nil {
		m.Pool.Fee = *m.Fee
	}
	m.inLots = len(log.Rows) > lotRows
	m.quote = slices.IndexFunc(m.Pool.Tokens, func(t messages.GenesisToken) bool { return t.Token == m.Pool.Quote })
	m.mean = quotient(ratOf(m.total), big.NewRat(duration(log), 1))
	switch {
	case m.Rate == nil:
		m.rate = m.mean
	case m.Rate.period == 0:
		m.rate = product(m.mean, m.Rate.number)
	default:
		m.rate = quotient(m.Rate.number, millis(m.Rate.period))
	}
	m.shortfall = largestShortfall(log.Rows, m.mean)
	if m.Resize && !m.total.IsZero() {
		needs := []messages.Amount{m.shortfall.MulUp(big.NewRat(shortfallsDeep, 1)), m.total.MulUp(big.NewRat(1, maxTurnover))}
		m.depth = twoDigitsUp(slices.MaxFunc(needs, messages.Amount.Cmp))
	}
	return m, nil
}

// duration is the milliseconds that a log covers. Its last time starts a period
// like the others, so twelve monthly figures cover a year and not eleven months.
func duration(log *demand.Log) int64 {
	first, last := log.Rows[0].Milli, log.Rows[len(log.Rows)-1].Milli
	gaps := int64(0)
	for i, row := range log.Rows[1:] {
		if row.Milli != log.Rows[i].Milli {
			gaps++
		}
	}
	if gaps == 0 {
		return day.Milliseconds()
	}
	return last - first + (last-first)/gaps
}

func largestShortfall(rows []demand.Row, rate *big.Rat) messages.Amount {
	var now, largest messages.Amount
	supply := newSupply(rate, rows[0].Milli)
	for _, row := range rows {
		now = now.Sub(supply.until(row.Milli, now)).Add(amountOf(row.Amount))
		if now.Cmp(largest) > 0 {
			largest = now
		}
	}
	return largest
}

// twoDigitsUp rounds a positive amount up to two significant digits.
func twoDigitsUp(a messages.Amount) messages.Amount {
	n := a.Units()
	step := new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(max(0, len(n.String())-2))), nil)
	n.Add(n, step).Sub(n, big.NewInt(1)).Quo(n, step)
	return messages.AmountOfUnits(n.Mul(n, step))
}

// pools returns the genesis of each scenario, by weight and then by depth.
func (m *model) pools() ([]messages.Genesis, error) {
	weights, depths := m.Weights, []messages.Amount{m.depth}
	if len(weights) == 0 {
		weights = []amm.Ratio{m.Pool.Tokens[m.token].Weight}
	}
	if len(m.Depths) > 0 {
		depths = nil
	}
	for _, d := range m.Depths {
		switch {
		case d.multiple:
			depths = append(depths, m.depth.MulUp(d.number))
		case d.period != 0:
			depths = append(depths, one.MulUp(product(product(m.mean, d.number), millis(d.period))))
		default:
			depths = append(depths, one.MulUp(d.number))
		}
	}
	if n := len(weights) * len(depths); n > MaxScenarios {
		return nil, fmt.Errorf("--weight and --depth make %d scenarios, and a report holds %d", n, MaxScenarios)
	}
	var pools []messages.Genesis
	for _, weight := range weights {
		for _, depth := range depths {
			pool, err := m.reshape(weight, depth)
			if err != nil {
				return nil, fmt.Errorf("a weight of %s and a depth of %s make no valid pool (%w): change --weight or --depth", percent(weight.Float64()), depth, err)
			}
			pools = append(pools, pool)
		}
	}
	return pools, nil
}

// reshape gives the token a weight and a reserve. The other weights keep their
// proportions, and the other reserves follow so that every price stays as it was.
func (m *model) reshape(weight amm.Ratio, depth messages.Amount) (messages.Genesis, error) {
	pool, old := m.Pool, m.Pool.Tokens[m.token]
	rest := func(w amm.Ratio) *big.Rat { return new(big.Rat).Sub(big.NewRat(1, 1), w.Rat()) }
	weightScale := quotient(rest(weight), rest(old.Weight))
	// A price is the ratio of two tokens' reserves per weight.
	reserveScale := product(weightScale, quotient(quotient(ratOf(depth), weight.Rat()), quotient(ratOf(old.Reserve), old.Weight.Rat())))
	pool.Tokens = slices.Clone(pool.Tokens)
	for i := range pool.Tokens {
		t := &pool.Tokens[i]
		if i == m.token {
			t.Weight, t.Reserve = weight, depth
			continue
		}
		var err error
		if t.Weight, err = amm.NewRatio(product(t.Weight.Rat(), weightScale)); err != nil {
			return pool, err
		}
		t.Reserve = t.Reserve.MulUp(reserveScale)
	}
	pool.Balances = map[string]messages.Amounts{buyer: {pool.Quote: buyerFunds}, provider: {m.Token: m.total}}
	return pool, pool.Normalize()
}

// supply measures out what a provider offers as time passes.
type supply struct {
	perMilli *big.Rat // in units of 10^-18
	since    int64
	scratch  big.Int
}

func newSupply(rate *big.Rat, start int64) *supply {
	return &supply{perMilli: product(rate, new(big.Rat).SetInt(one.Units())), since: start}
}

// until returns what has accrued since the last call, rounded down, and at most
// room. Capacity that finds no room is lost, like an hour of an idle charger.
func (s *supply) until(milli int64, room messages.Amount) messages.Amount {
	elapsed := milli - s.since
	if s.since = milli; elapsed == 0 || room.IsZero() {
		return messages.Amount{}
	}
	n := s.scratch.SetInt64(elapsed)
	offer := messages.AmountOfUnits(n.Mul(n, s.perMilli.Num()).Quo(n, s.perMilli.Denom()))
	if offer.Cmp(room) > 0 {
		return room
	}
	return offer
}

// perHour converts a rate in tokens a millisecond.
func perHour(rate *big.Rat) float64 { return floatOf(product(rate, millis(time.Hour))) }
