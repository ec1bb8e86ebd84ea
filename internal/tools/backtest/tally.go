package backtest

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/crosspool/crosspool/internal/core/ledger"
	"github.com/crosspool/crosspool/internal/tools/backtest/demand"
	"github.com/crosspool/crosspool/messages"
)

// tally adds up one scenario's trades.
type tally struct {
	*model
	result Scenario
	// steepness is the exponent in price = start * (depth/reserve)^steepness.
	steepness    float64
	room         messages.Amount
	buyerFees    messages.Amount
	providerFees messages.Amount
	feesValue    float64

	purchases []purchase
	all       bin
	hours     [24]bin
	periods   []bin
}

type purchase struct{ price, amount float64 }

// bin sums the rows of an hour of the day, of a period or of the whole log.
type bin struct{ demand, served, paid, peak, room float64 }

func (b *bin) add(o bin) {
	*b = bin{b.demand + o.demand, b.served + o.served, b.paid + o.paid, max(b.peak, o.peak), max(b.room, o.room)}
}

func (b bin) summary() Summary {
	s := Summary{Demand: Number(b.demand), Served: Number(b.served)}
	if b.served > 0 {
		s.MeanPrice, s.PeakPrice = new(Number(b.paid/b.served)), new(Number(b.peak))
	}
	return s
}

func newTally(m *model, pool *messages.Genesis) *tally {
	token, quote := pool.Tokens[m.token], pool.Tokens[m.quote]
	weights := token.Weight.Float64() / quote.Weight.Float64()
	return &tally{
		model: m, steepness: 1 + weights,
		purchases: make([]purchase, 0, len(m.log.Rows)), periods: make([]bin, m.timeline.count),
		result: Scenario{
			Weight: token.Weight, Depth: token.Reserve, QuoteReserve: quote.Reserve,
			StartPrice: Number(weights * quote.Reserve.Float64() / token.Reserve.Float64()),
			Refusals:   map[messages.Code]int{},
		},
	}
}

func (t *tally) served(row demand.Row, amount messages.Amount, trade *ledger.Entry, room messages.Amount) {
	paid := trade.Delta[t.quote]
	t.result.ServedRows++
	t.result.Served, t.result.Paid = t.result.Served.Add(amount), t.result.Paid.Add(paid)
	t.buyerFees = t.buyerFees.Add(feeOf(trade, t.quote))
	if room.Cmp(t.room) > 0 {
		t.room = room
	}
	b := bin{demand: amount.Float64(), paid: paid.Float64(), room: room.Float64()}
	b.served, b.peak = b.demand, b.paid/b.demand
	t.purchases = append(t.purchases, purchase{price: b.peak, amount: b.served})
	t.add(row, b)
}

func (t *tally) turnedAway(row demand.Row, amount messages.Amount, code messages.Code, room messages.Amount) {
	t.result.TurnedAwayRows++
	t.result.TurnedAway = t.result.TurnedAway.Add(amount)
	t.result.Refusals[code]++
	t.add(row, bin{demand: amount.Float64(), room: room.Float64()})
}

func (t *tally) add(row demand.Row, b bin) {
	t.all.add(b)
	t.hours[row.Clock().Hour()].add(b)
	t.periods[t.timeline.index(row)].add(b)
}

func (t *tally) sold(trade *ledger.Entry) {
	amount, fee, income := trade.Delta[t.token], feeOf(trade, t.token), trade.Delta[t.quote].Neg()
	t.result.ProviderSold, t.result.ProviderIncome = t.result.ProviderSold.Add(amount), t.result.ProviderIncome.Add(income)
	t.providerFees = t.providerFees.Add(fee)
	t.feesValue += fee.Float64() * income.Float64() / amount.Float64()
}

func (t *tally) unsold(offer messages.Amount) {
	t.result.ProviderRefused = t.result.ProviderRefused.Add(offer)
}

func (t *tally) scenario() Scenario {
	s := t.result
	s.LowestReserve = s.Depth.Sub(t.room)
	s.LeftInPool, s.NotRefilled = s.Paid.Sub(s.ProviderIncome), s.Served.Sub(s.ProviderSold)
	s.Fees = messages.Amounts{}
	s.Fees.Add(t.Pool.Quote, t.buyerFees)
	s.Fees.Add(t.Token, t.providerFees)
	s.FeesValue = Number(t.feesValue + t.buyerFees.Float64())
	all := t.all.summary()
	s.MeanPrice, s.PeakPrice, s.P95Price = all.MeanPrice, all.PeakPrice, percentile(t.purchases, 0.95*t.all.served)

	// Along the curve, the quote's reserve falls as the token's is refilled.
	quote := s.QuoteReserve.Add(s.LeftInPool).Float64() / s.QuoteReserve.Float64()
	token := s.Depth.Sub(s.NotRefilled).Float64() / s.Depth.Float64()
	s.RefilledPrice = s.StartPrice * Number(quote*math.Pow(token, t.steepness-1))

	s.Hours, s.Periods = []Hour{}, []Period{}
	for hour, b := range t.hours {
		if t.log.Resolution == demand.ByTime {
			s.Hours = append(s.Hours, Hour{hour, b.summary()})
		}
	}
	for i, b := range t.periods {
		if b.demand > 0 {
			s.Periods = append(s.Periods, Period{t.timeline.start(i), b.summary(), Number(max(0, s.Depth.Float64()-b.room))})
		}
	}
	return s
}

// percentile returns the lowest price at or below which an amount was bought,
// or nil if nothing was.
func percentile(purchases []purchase, amount float64) *Number {
	slices.SortFunc(purchases, func(a, b purchase) int { return cmp.Compare(a.price, b.price) })
	for i, p := range purchases {
		if amount -= p.amount; amount <= 0 || i == len(purchases)-1 {
			return new(Number(p.price))
		}
	}
	return nil
}

// maxPeriods is about as many points as a chart can show.
const maxPeriods = 400

// timeline cuts a log's clock into equal periods.
type timeline struct {
	origin, step int64 // milliseconds
	count        int
}

func newTimeline(rows []demand.Row) timeline {
	first, last := clockMilli(rows[0]), clockMilli(rows[0])
	for _, row := range rows {
		first, last = min(first, clockMilli(row)), max(last, clockMilli(row))
	}
	week := (7 * day).Milliseconds()
	step := ((last-first)/maxPeriods/week + 1) * week
	for _, d := range []time.Duration{day, 6 * time.Hour, 3 * time.Hour, time.Hour, 15 * time.Minute, 5 * time.Minute, time.Minute, time.Second} {
		if (last-first)/d.Milliseconds() < maxPeriods || d == day && (last-first)/d.Milliseconds() < 2*maxPeriods {
			step = d.Milliseconds()
		}
	}
	origin := time.UnixMilli(first).Truncate(time.Duration(min(step, day.Milliseconds())) * time.Millisecond).UnixMilli()
	return timeline{origin: origin, step: step, count: int((last-origin)/step) + 1}
}

func clockMilli(row demand.Row) int64 { return row.Clock().UnixMilli() }

func (t timeline) index(row demand.Row) int { return int((clockMilli(row) - t.origin) / t.step) }
func (t timeline) start(index int) Clock {
	return Clock(time.UnixMilli(t.origin + int64(index)*t.step).UTC())
}

// feeOf returns the fee that a trade paid in one token.
func feeOf(trade *ledger.Entry, token int) messages.Amount {
	if trade.Fees == nil {
		return messages.Amount{}
	}
	return trade.Fees[token]
}
