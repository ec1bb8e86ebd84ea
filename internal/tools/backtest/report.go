package backtest

import (
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/crosspool/crosspool/amm"
	"github.com/crosspool/crosspool/internal/tools/backtest/demand"
	"github.com/crosspool/crosspool/messages"
)

// Report is the result of a backtest. Its JSON form is a stable format, which
// docs/backtesting.md describes.
type Report struct {
	Reading

	Pool  string    `json:"pool"`
	Token string    `json:"token"`
	Quote string    `json:"quote"`
	Fee   amm.Ratio `json:"fee"`
	// Sizing says where the pool's depth comes from.
	Sizing        string           `json:"sizing"`
	DemandPerHour Number           `json:"demand_per_hour"`
	RatePerHour   Number           `json:"rate_per_hour"`
	MaxPrice      *messages.Amount `json:"max_price"`
	PeriodSeconds int64            `json:"period_seconds"`

	// HoursNote says why the default depth flattens the prices by hour, if it does.
	HoursNote string `json:"hours_note,omitempty"`

	Scenarios   []Scenario `json:"scenarios"`
	Assumptions []string   `json:"assumptions"`
}

// Scenario is the outcome for one weight and one depth. Served and TurnedAway
// add up to the demand exactly. Prices paid are nil if nothing was served.
type Scenario struct {
	Weight       amm.Ratio       `json:"weight"`
	Depth        messages.Amount `json:"depth"`
	QuoteReserve messages.Amount `json:"quote_reserve"`

	Served         messages.Amount `json:"served"`
	ServedRows     int             `json:"served_rows"`
	TurnedAway     messages.Amount `json:"turned_away"`
	TurnedAwayRows int             `json:"turned_away_rows"`
	// Refusals counts the rows turned away by the pool's error code.
	Refusals      map[messages.Code]int `json:"refusals"`
	LowestReserve messages.Amount       `json:"lowest_reserve"`

	StartPrice Number  `json:"start_price"`
	MeanPrice  *Number `json:"mean_price"`
	P95Price   *Number `json:"p95_price"`
	PeakPrice  *Number `json:"peak_price"`
	// RefilledPrice is what the price would return to if the reserve were
	// refilled after the last row. Fees alone lift it above StartPrice.
	RefilledPrice Number `json:"refilled_price"`

	Paid messages.Amount  `json:"paid"`
	Fees messages.Amounts `json:"fees"`
	// FeesValue is in the quote, with each fee at the price of its own trade.
	FeesValue       Number          `json:"fees_value"`
	ProviderSold    messages.Amount `json:"provider_sold"`
	ProviderIncome  messages.Amount `json:"provider_income"`
	ProviderRefused messages.Amount `json:"provider_refused"`
	// LeftInPool is Paid less ProviderIncome: the fees, and the price of
	// NotRefilled, which is how far the token's reserve ends below its depth.
	LeftInPool  messages.Amount `json:"left_in_pool"`
	NotRefilled messages.Amount `json:"not_refilled"`

	// Hours has 24 entries, or none if the log has no times of day.
	Hours   []Hour   `json:"hours"`
	Periods []Period `json:"periods"`
}

// Summary describes a group of rows.
type Summary struct {
	Demand    Number  `json:"demand"`
	Served    Number  `json:"served"`
	MeanPrice *Number `json:"mean_price"`
	PeakPrice *Number `json:"peak_price"`
}

// Hour is the rows of one hour of the day, over all days.
type Hour struct {
	Hour int `json:"hour"`
	Summary
}

// Period is the rows of one stretch of the log that has demand.
type Period struct {
	Start Clock `json:"start"`
	Summary
	LowestReserve Number `json:"lowest_reserve"`
}

// Number is a statistic. In JSON it is a decimal string of nine significant digits.
type Number float64

// MarshalText implements encoding.TextMarshaler.
func (n Number) MarshalText() ([]byte, error) {
	rounded, err := strconv.ParseFloat(strconv.FormatFloat(float64(n), 'e', 8, 64), 64)
	return strconv.AppendFloat(nil, rounded, 'f', -1, 64), err
}

// Clock is a reading of the log's clock, which has no zone.
type Clock time.Time

// MarshalText implements encoding.TextMarshaler.
func (c Clock) MarshalText() ([]byte, error) {
	return time.Time(c).AppendFormat(nil, "2006-01-02T15:04:05"), nil
}

func (m *model) report(scenarios []Scenario) *Report {
	r := &Report{
		Reading: newReading(m.Name, m.log),
		Pool:    m.Pool.Pool, Token: m.Token, Quote: m.Pool.Quote, Fee: m.Pool.Fee, Sizing: m.sizing(),
		DemandPerHour: Number(perHour(m.mean)), RatePerHour: Number(perHour(m.rate)), MaxPrice: m.MaxPrice,
		PeriodSeconds: m.timeline.step / 1000, Scenarios: scenarios, Assumptions: m.assumptions(), HoursNote: m.hoursNote(),
	}
	r.Warnings = append(r.Warnings, m.warnings(scenarios)...)
	return r
}

func (m *model) sizing() string {
	ahead := fmt.Sprintf("Demand runs at most %s ahead of a provider that sells at its mean rate.", figure(m.shortfall.Float64()))
	depth := grouped(m.depth.String())
	switch {
	case m.total.IsZero():
		return fmt.Sprintf("There is no demand, so the default depth is the pool's own, %s.", depth)
	case m.Resize:
		return fmt.Sprintf("Sized to the log. %s The default depth, %s, is %d times that or 1/%d of all demand, whichever is more, rounded up. "+
			"The other reserves keep the built-in pool's prices.", ahead, depth, shortfallsDeep, maxTurnover)
	}
	return fmt.Sprintf("The default depth, %s, is the market file's. %s", depth, ahead)
}

func (m *model) assumptions() []string {
	unit := "One unit in the log"
	if m.log.Source.ConvertedFrom != "" {
		unit = "One " + m.log.Source.Unit
	}
	list := []string{
		fmt.Sprintf("Each row buys its whole amount of %s with %s at the row's time, and redeems it at once. %s is one %[1]s.", m.Token, m.Pool.Quote, unit),
		"Demand does not respond to price. A row that the pool cannot fill, or that would pay more than the highest price, is turned away whole and does not return.",
		fmt.Sprintf("One provider sells %s back at a steady rate, whatever the price, and never above the starting reserve. What finds no room is lost.", m.Token),
		"Nobody else trades: there are no arbitrageurs, deposits or withdrawals. Fees stay in the pool, and so lift its prices over time.",
		fmt.Sprintf("Prices are in %s a unit, fee included. The mean and the 95th percentile weigh each row served by its amount. Hours are on the log's clock.", m.Pool.Quote),
	}
	if m.inLots {
		list = append(list, fmt.Sprintf("The log is long, so the provider sells in lots of at least %s of the reserve and not before every row.", percent(1.0/lotsPerReserve)))
	}
	if m.Resize {
		list = append(list, "The starting price is the built-in pool's, not an estimate from the log. Prices and fees scale with it; --market sets your own.")
	}
	if m.log.Resolution != demand.ByTime {
		list = append(list, fmt.Sprintf("The log gives only the %s, so each %[1]s's rows arrive together at its start, in the file's order. "+
			"Prices swing more than if they were spread out, and there is no price by hour.", m.log.Resolution))
	}
	if len(m.Pool.Locks) > 0 {
		list = append(list, "The pool's floors apply as written, at every depth. Its time windows do not stop swaps.")
	}
	return list
}

// notableDrift is the rise from fees at which the prices say more about the
// length of the log than about its demand.
const notableDrift = 1.25

func (m *model) warnings(scenarios []Scenario) (list []string) {
	drift, refused, dry := 0.0, false, false
	for _, s := range scenarios {
		drift = math.Max(drift, float64(s.RefilledPrice/s.StartPrice))
		dry = dry || s.LowestReserve.Float64() < s.Depth.Float64()/10
		refused = refused || s.ProviderRefused.Float64() > m.total.Float64()/1000
	}
	if dry && m.MaxPrice == nil {
		list = append(list, "a reserve fell below a tenth of its depth, where prices rise without bound; --max-price turns rows away as real buyers would leave")
	}
	if drift > notableDrift {
		list = append(list, fmt.Sprintf("fees left in the pool multiply its price by up to %s over the log; "+
			"a deeper pool or a shorter log drifts less", figure(drift)))
	}
	if refused {
		list = append(list, "the pool refused some of the provider's sales as too small or too large; that capacity was lost")
	}
	return list
}
