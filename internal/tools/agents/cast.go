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
	// Skipped says of each pool that has no agents why not.
	Skipped []string

	stages []*stage
}

// stage is a pool that has agents.
type stage struct {
	pool  string
	money messages.GenesisToken // the quote token
	// bank is the issuer of the money, if it has one.
	bank   string
	fleets []string
	goods  []*good
	// funds are the free balances at the pool's start.
	funds map[string]messages.Amounts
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
	if len(cast.stages) == 0 {
		return nil, fmt.Errorf("no pool can have simulated agents: %s", strings.Join(cast.Skipped, "; "))
	}
	cast.link()
	return cast, nil
}

func stageOf(pool *messages.Genesis) (*stage, error) {
	s := &stage{pool: pool.Pool, funds: pool.Balances}
	s.money = pool.Tokens[slices.IndexFunc(pool.Tokens, func(t messages.GenesisToken) bool { return t.Token == pool.Quote })]
	if s.money.Reserve.IsZero() {
		return nil, errors.New("starts empty, so it has no prices to trade around (give it reserves and shares)")
	}
	s.bank = s.money.Issuer
	perWeight := func(t messages.GenesisToken) float64 { return t.Reserve.Float64() / floatOf(t.Weight) }
	for _, token := range pool.Tokens {
		if token.Token != pool.Quote {
			s.goods = append(s.goods, &good{token: token.Token, provider: token.Issuer, base: perWeight(s.money) / perWeight(token)})
		}
	}
	if s.fleets = s.chooseFleets(); len(s.fleets) == 0 {
		return nil, fmt.Errorf("has no buyer (give %s an issuer, or give a balance of it to an account that issues nothing there)", pool.Quote)
	}
	return s, nil
}

func (s *stage) chooseFleets() []string {
	var fleets []string
	for _, account := range slices.Sorted(maps.Keys(s.funds)) {
		issues := account == s.bank || slices.ContainsFunc(s.goods, func(g *good) bool { return g.provider == account })
		if !issues && account != arbitrageur && !s.funds[account][s.money.Token].IsZero() {
			fleets = append(fleets, account)
		}
	}
	switch others := slices.DeleteFunc(slices.Clone(fleets), func(account string) bool { return account == newcomer }); {
	case len(others) > 0:
		return others[:min(len(others), maxFleets)]
	case s.bank != "":
		return []string{standIn}
	}
	return fleets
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
