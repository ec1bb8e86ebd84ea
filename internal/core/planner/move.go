package planner

import (
	"cmp"
	"maps"
	"math/big"
	"strings"

	"github.com/crosspool/crosspool/messages"
)

// move is a withdrawal from one pool, a carry, and a deposit in another.
type move struct {
	from, to          *messages.State
	withdraw, deposit *leg
	carried           messages.Amounts
}

func (p *planner) move() (messages.Plan, *messages.Error) {
	from, unknownFrom := p.pool("from", p.intent.From)
	to, unknownTo := p.pool("to", p.intent.To)
	if err := cmp.Or(unknownFrom, unknownTo); err != nil {
		return messages.Plan{}, err
	}
	err := cmp.Or(
		checkListed(from, "amounts", p.intent.Amounts.Tokens()...), checkListed(from, "tokens", p.intent.Tokens...),
		checkListed(to, "amounts", p.intent.Amounts.Tokens()...), checkListed(to, "add", p.intent.Add.Tokens()...),
	)
	if err != nil {
		return messages.Plan{}, err
	}
	m := &move{from: from, to: to}
	if err := p.quoteMove(m); err != nil {
		return messages.Plan{}, err
	}
	impact := m.impact()
	if p.intent.Shares == nil {
		p.limitByAmounts(m)
	} else if err := p.limitByShares(m); err != nil {
		return messages.Plan{}, err
	}
	carry := messages.Carry{From: from.Pool, To: to.Pool, Amounts: m.carried}
	return answer([]*leg{m.withdraw, m.deposit}, []messages.Carry{carry}, impactFigure(impact))
}

// quoteMove quotes both legs as if all of the withdrawal that can cross did.
func (p *planner) quoteMove(m *move) (err *messages.Error) {
	withdrawal := messages.Operation{Op: messages.OpWithdraw, Amounts: p.intent.Amounts, Shares: p.intent.Shares, Tokens: p.intent.Tokens}
	if m.withdraw, err = p.quote(m.from, withdrawal); err != nil {
		return err
	}
	taken := m.withdraw.expected().Amounts
	m.carried = maps.Clone(taken)
	maps.DeleteFunc(m.carried, func(token string, _ messages.Amount) bool { return !lists(m.to, token) })
	if len(m.carried) == 0 {
		return messages.ErrNoRoute.Errorf("to: pool %s lists none of the tokens withdrawn (%s); it lists %s",
			m.to.Pool, strings.Join(taken.Tokens(), ", "), listing(m.to))
	}
	return p.quoteDeposit(m)
}

func (p *planner) quoteDeposit(m *move) (err *messages.Error) {
	amounts := maps.Clone(m.carried)
	for token, a := range p.intent.Add {
		amounts.Add(token, a)
	}
	for _, token := range amounts.Tokens() {
		if !amounts[token].InRange() {
			return messages.ErrTooLarge.Errorf("add: would make a deposit of %s %s, which is not below 10^18", amounts[token], token)
		}
	}
	m.deposit, err = p.quote(m.to, messages.Operation{Op: messages.OpDeposit, Amounts: amounts})
	return err
}

// limitByAmounts gives each leg half of the slippage s. The shares got for each
// share given then fall by a factor of (1 - s/2) / (1 + s/2) at most, which is
// above 1 - s.
func (p *planner) limitByAmounts(m *move) {
	half := times(p.slippage, big.NewRat(1, 2))
	burnt, minted := m.withdraw.quote.Shares.Abs(), m.deposit.quote.Shares
	m.withdraw.MaxShares = new(burnt.Add(burnt.MulDown(half)))
	m.deposit.MinShares = new(minted.Sub(minted.MulDown(half)))
}

// limitByShares carries what the withdrawal guarantees, and measures the
// slippage from the shares that the whole of it would have minted.
func (p *planner) limitByShares(m *move) *messages.Error {
	ideal := m.deposit.quote.Shares
	inner := times(p.slippage, innerShare)
	m.withdraw.MinAmounts = messages.Amounts{}
	for token, a := range m.withdraw.expected().Amounts {
		if _, crosses := m.carried[token]; crosses {
			m.carried[token] = a.Sub(a.MulDown(inner))
			m.withdraw.MinAmounts[token] = m.carried[token]
		} else {
			m.withdraw.MinAmounts[token] = a.Sub(a.MulDown(p.slippage))
		}
	}
	if err := p.quoteDeposit(m); err != nil {
		return err
	}
	// Shares are concave in the amounts, so only rounding can put the new quote
	// below the limit.
	least := ideal.Sub(ideal.MulDown(p.slippage))
	if minted := m.deposit.quote.Shares; minted.Cmp(least) < 0 {
		least = minted
	}
	m.deposit.MinShares = &least
	return nil
}

// impact returns 1 - value received / value given over both legs. Each pool
// values things at its own prices, and what is carried counts as 1 in both.
func (m *move) impact() float64 {
	withdrawn := value(m.from, m.withdraw.quote.Amounts) / value(m.from, m.carried)
	deposited := value(m.to, m.deposit.quote.Amounts) / value(m.to, m.carried)
	given := withdrawn/(1-m.withdraw.quote.PriceImpact.Float64()) + (deposited - 1)
	received := deposited*(1-m.deposit.quote.PriceImpact.Float64()) + (withdrawn - 1)
	return 1 - received/given
}

// value returns the size of amounts as a part of the pool's value. An empty
// pool will take its prices from its first deposit, which then is all of it.
func value(pool *messages.State, amounts messages.Amounts) (sum float64) {
	for _, token := range pool.Tokens {
		a, ok := amounts[token.Token]
		switch {
		case !ok:
		case token.Reserve.IsZero():
			sum += token.Weight.Float64()
		default:
			sum += token.Weight.Float64() * a.Abs().Float64() / token.Reserve.Float64()
		}
	}
	return sum
}
