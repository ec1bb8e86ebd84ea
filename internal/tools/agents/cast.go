package agents

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/crosspool/crosspool/internal/host/marketfile"
	"github.com/crosspool/crosspool/messages"
)

const (
	// newcomer is the command line's default account. It is left to its user
	// wherever another will do.
	newcomer = "fleet"
	// standIn is the fleet of a pool that has no funded account to spare.
	standIn = "simulated-fleet"
	// arbitrageur needs no funds, since its workflows pay for themselves.
	arbitrageur = "arbitrageur"
	// maxFleets bounds the accounts that play fleets in one pool.
	maxFleets = 8
)

// Cast says which accounts of a market file play which parts.
type Cast struct {
	// Skipped says of each pool or calendar that has no agents why not.
	Skipped []string

	stages []*stage
	sites  []*site
}

// place is a pool or a calendar that has agents.
type place struct {
	pool  string
	money messages.GenesisToken // the quote token
	// bank is the issuer of the money, if it has one.
	bank   string
	fleets []string
	// funds are the free balances at its start.
	funds map[string]messages.Amounts
}

// stage is the place of a pool.
type stage struct {
	place
	goods []*good
}

// site is the place of a calendar.
type site struct {
	place
	terms *messages.CalendarTerms
}

// good is a token of a pool other than its money.
type good struct {
	token string
	// provider is its issuer. With none, fleets sell back what they bought.
	provider string
	// base is the price that it swings around, the same wherever it is shared.
	base float64
	// shared is set if another pool prices it in the same money.
	shared bool
}

// NewCast gives out the parts. Its error says why the market cannot have agents.
func NewCast(file *marketfile.Market) (*Cast, error) {
	if file.HasAccounts() {
		return nil, errors.New("simulated agents act for the market's accounts without their keys, so they run only in a market file with no accounts section")
	}
	cast := &Cast{}
	for i := range file.Pools {
		stage, err := stageOf(&file.Pools[i])
		if err != nil {
			cast.Skipped = append(cast.Skipped, fmt.Sprintf("pool %s %v", file.Pools[i].Pool, err))
			continue
		}
		cast.stages = append(cast.stages, stage)
	}
	for i := range file.Calendars {
		site := &site{place: placeOf(&file.Calendars[i]), terms: file.Calendars[i].Calendar}
		err := site.chooseFleets(site.terms.Owner, site.terms.Meter)
		if err != nil {
			cast.Skipped = append(cast.Skipped, fmt.Sprintf("calendar %s %v", site.pool, err))
			continue
		}
		cast.sites = append(cast.sites, site)
	}
	if len(cast.stages)+len(cast.sites) == 0 {
		return nil, fmt.Errorf("no pool or calendar can have simulated agents: %s", strings.Join(cast.Skipped, "; "))
	}
	cast.link()
	return cast, nil
}

func placeOf(genesis *messages.Genesis) place {
	money := genesis.Tokens[slices.IndexFunc(genesis.Tokens, func(t messages.GenesisToken) bool { return t.Token == genesis.Quote })]
	return place{pool: genesis.Pool, money: money, bank: money.Issuer, funds: genesis.Balances}
}

func stageOf(pool *messages.Genesis) (*stage, error) {
	s := &stage{place: placeOf(pool)}
	if s.money.Reserve.IsZero() {
		return nil, errors.New("starts empty, so it has no prices to trade around (give it reserves and shares)")
	}
	var providers []string
	perWeight := func(t messages.GenesisToken) float64 { return t.Reserve.Float64() / floatOf(t.Weight) }
	for _, token := range pool.Tokens {
		if token.Token != pool.Quote {
			s.goods = append(s.goods, &good{token: token.Token, provider: token.Issuer, base: perWeight(s.money) / perWeight(token)})
			providers = append(providers, token.Issuer)
		}
	}
	err := s.chooseFleets(providers...)
	return s, err
}

// chooseFleets picks the buyers from the funded accounts other than the sellers.
func (p *place) chooseFleets(sellers ...string) error {
	for _, account := range slices.Sorted(maps.Keys(p.funds)) {
		hasPart := account == p.bank || account == arbitrageur || slices.Contains(sellers, account)
		if !hasPart && !p.funds[account][p.money.Token].IsZero() {
			p.fleets = append(p.fleets, account)
		}
	}
	switch others := slices.DeleteFunc(slices.Clone(p.fleets), func(account string) bool { return account == newcomer }); {
	case len(others) > 0:
		p.fleets = others[:min(len(others), maxFleets)]
	case p.bank != "":
		p.fleets = []string{standIn}
	case len(p.fleets) == 0:
		return fmt.Errorf("has no buyer (give %s an issuer, or give a balance of it to an account that sells nothing there)", p.money.Token)
	}
	return nil
}

// link finds the goods that several pools price in one money, and gives them one
// base. With two, the arbitrageur would be paid for the difference for ever.
func (c *Cast) link() {
	type pair struct{ token, money string }
	pools, logSum := map[pair]int{}, map[pair]float64{}
	for _, s := range c.stages {
		for _, g := range s.goods {
			key := pair{g.token, s.money.Token}
			pools[key]++
			logSum[key] += math.Log(g.base)
		}
	}
	for _, s := range c.stages {
		for _, g := range s.goods {
			key := pair{g.token, s.money.Token}
			g.base = math.Exp(logSum[key] / float64(pools[key]))
			g.shared = pools[key] > 1
		}
	}
}
