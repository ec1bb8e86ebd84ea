package sim

import (
	"slices"

	"github.com/crosspool/crosspool/amm"
	"github.com/crosspool/crosspool/messages"
)

const (
	issuer   = "bank"
	governor = "authority"
	// pauper starts with nothing, and lives on cycles that pay for themselves.
	pauper = "pauper"
)

var (
	traders  = []string{"ann", "bob", "cy"}
	accounts = append(slices.Clone(traders), issuer, governor, pauper)

	poolNames = []string{"charging", "grid", "rail", "road"}
	// Every pool lists the common tokens, so any two can carry to each other.
	commonTokens = []string{"EUR", "FREIGHT"}
	otherTokens  = []string{"CHARGE", "SLOT"}

	// weights are by the number of tokens.
	weights = map[int][][]string{
		2: {{"1/2", "1/2"}, {"4/5", "1/5"}, {"3/5", "2/5"}, {"1%", "99%"}},
		3: {{"1/3", "1/3", "1/3"}, {"3/5", "1/5", "1/5"}, {"48%", "32%", "20%"}},
		4: {{"1/4", "1/4", "1/4", "1/4"}, {"1/10", "2/10", "3/10", "4/10"}},
	}
	fees = []string{"0", "0.3%", "0.3%", "1%", "10%"}

	// A pool's reserves are between half of its scale and all of it.
	dust, ordinary = messages.MustAmount("40e-18"), messages.MustAmount("50000")
	// nearlyThin gives a supply just above the least, or just under it.
	nearlyThin = messages.MustAmount("0.0000015")
	scales     = []messages.Amount{dust, messages.MustAmount("5000e-18"), nearlyThin, ordinary, ordinary, ordinary, ordinary, largest}
)

// calendarsEvery is how many seeds there are for each that has calendars.
const calendarsEvery = 3

// openMarket makes up the pools, the calendars and the coordinators, and starts them.
func (w *world) openMarket() {
	usual := pick(w, scales...)
	for i, name := range some(w, pick(w, 2, 3, 3, 4), poolNames) {
		scale := usual
		if w.chance(0.1) {
			scale = pick(w, scales...)
		}
		p := &pool{world: w, name: name, genesis: w.newGenesis(name, scale, i > 1 && w.chance(0.25))}
		p.books = newBooks(p)
		w.pools = append(w.pools, p)
	}
	if w.seed%calendarsEvery == 0 {
		for _, name := range calendarNames[:pick(w, 1, 1, 2)] {
			p := &pool{world: w, name: name, genesis: w.newCalendar(name)}
			p.books = newBooks(p)
			w.calendars = append(w.calendars, p)
		}
	}
	w.ledgers = slices.Concat(w.pools, w.calendars)
	for place := range pick(w, 1, 2, 2, 3) {
		w.coordinators = append(w.coordinators, w.newCoordinator(place))
	}
	for _, p := range w.ledgers {
		p.start()
	}
}

func (w *world) newGenesis(name string, scale messages.Amount, empty bool) *messages.Genesis {
	g := &messages.Genesis{
		Pool: name, Fee: w.ratio(pick(w, fees...)), Governor: governor,
		DepositFee: pick(w, amm.DepositFeeExact, amm.DepositFeeExact, amm.DepositFeeBalancerV2),
		Shares:     map[string]messages.Amount{}, Balances: map[string]messages.Amounts{},
	}
	tokens := some(w, 4, slices.Concat(commonTokens, some(w, pick(w, 0, 1, 1, 2), otherTokens)))
	reserves := messages.Amounts{}
	for i, weight := range pick(w, weights[len(tokens)]...) {
		if !empty {
			reserves[tokens[i]] = w.about(scale, 1e6)
		}
		if !empty && w.chance(0.2) {
			reserves[tokens[i]] = partOf(scale, 999_000)
		}
		g.Tokens = append(g.Tokens, messages.GenesisToken{Token: tokens[i], Weight: w.ratio(weight), Reserve: reserves[tokens[i]], Issuer: issuer})
	}
	for _, trader := range traders {
		g.Balances[trader] = messages.Amounts{}
		for _, token := range tokens {
			g.Balances[trader][token] = w.about(scale, pick[int64](w, 100_000, 500_000, 500_000, 1e6))
		}
	}
	if !empty {
		owners := some(w, pick(w, 1, 3, 4, 4), append(slices.Clone(traders), governor))
		for _, owner := range owners {
			g.Shares[owner] = w.about(scale, 1e6/int64(len(owners)))
		}
	}
	if w.chance(0.2) {
		g.Locks = w.newLocks(tokens, reserves)
	}
	w.must(g.Normalize(), wellFormed, "a made-up pool")
	return g
}

// newLocks returns up to two locks: windows that open or close during a run, and
// floors that are close to the reserves.
func (w *world) newLocks(tokens []string, reserves messages.Amounts) []messages.Lock {
	locks := []messages.Lock{}
	for range w.random.IntN(3) {
		token := pick(w, tokens...)
		lock := pick(w,
			messages.Lock{From: "22:00", To: "23:00"},
			messages.Lock{From: "00:00", To: "02:30", Days: []string{"sun"}, Zone: "Europe/Rome"},
			messages.Lock{From: "23:00", To: "01:00", Days: []string{"sat"}, Zone: "Europe/Rome"},
			messages.Lock{Below: new(partOf(reserves[token], 900_000))},
			messages.Lock{Below: new(partOf(reserves[token], 990_000))},
			messages.Lock{Below: new(partOf(reserves[token], 1_010_000))})
		lock.Tokens = []string{token}
		locks = append(locks, lock)
	}
	return locks
}

func (w *world) poolNamed(name string) *pool {
	return w.ledgers[slices.IndexFunc(w.ledgers, func(p *pool) bool { return p.name == name })]
}
