package planner

import (
	"cmp"
	"maps"
	"math/big"
	"strings"

	"github.com/crosspool/crosspool/internal/core/pricing"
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
		checkListed(from, "min_amounts", p.intent.MinAmounts.Tokens()...),
		checkListed(to, "amounts", p.intent.Amounts.Tokens()...), checkListed(to, "add", p.intent.Add.Tokens()...),
	)
	if err != nil {
		return messages.Plan{}, err
	}
	m := &move{from: from, to: to}
	if err := p.quoteMove(m); err != nil {
		return messages.Plan{}, err
	}
	impact := impactFigure(m.impact())
	slippage, err := WithinImpact(p.slippage, impact, p.intent.MaxImpact)
	if err != nil {
		return messages.Plan{}, err
	}
	if p.intent.Shares == nil {
		m.limitByAmounts(slippage)
	} else if err := p.limitByShares(m, slippage); err != nil {
		return messages.Plan{}, err
	}
	carry := messages.Carry{From: from.Pool, To: to.Pool, Amounts: m.carried}
	return answer([]*leg{m.withdraw, m.deposit}, []messages.Carry{carry}, impact)
}

// quoteMove quotes both legs as if all of the withdrawal that can cross did.
func (p *planner) quoteMove(m *move) (err *messages.Error) {
	if m.withdraw, err = p.quote(m.from, p.intent.Trade()); err != nil {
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
	m.deposit, err = p.quote(m.to, messages.Operation{Op: messages.OpDeposit, Amounts: amounts, MinShares: p.intent.MinShares})
	return err
}

// limitByAmounts gives each leg half of the slippage s. The shares got for each
// share given then fall by a factor of (1 - s/2) / (1 + s/2) at most, which is
// above 1 - s.
func (m *move) limitByAmounts(slippage *big.Rat) {
	half := times(slippage, big.NewRat(1, 2))
	burnt, minted := m.withdraw.quote.Shares.Abs(), m.deposit.quote.Shares
	m.withdraw.MaxShares = new(burnt.Add(burnt.MulDown(withinLimit(half, burnt, m.withdraw.MaxShares))))
	m.deposit.MinShares = new(minted.Sub(minted.MulDown(withinLimit(half, minted, m.deposit.MinShares))))
}

// limitByShares carries what the withdrawal guarantees, and measures the
// slippage from the shares that the whole of it would have minted.
func (p *planner) limitByShares(m *move, slippage *big.Rat) *messages.Error {
	ideal := m.deposit.quote.Shares
	slippage = withinLimit(slippage, ideal, p.intent.MinShares)
	least := ideal.Sub(ideal.MulDown(slippage))
	inner := times(slippage, innerShare)
	if p.carriesAll(m.from) {
		inner = new(big.Rat)
	}
	p.limitWithdrawal(m, inner, slippage)
	err := p.quoteDeposit(m)
	if err != nil || m.deposit.quote.Shares.Cmp(least) < 0 {
		// Shares are concave in the amounts, so only rounding can have done this.
		p.limitWithdrawal(m, new(big.Rat), slippage)
		err = p.quoteDeposit(m)
	}
	if err == nil {
		m.deposit.MinShares = &least
	}
	return err
}

// carriesAll reports whether the withdrawal of what is carried gets no slack.
// A paused pool's prices cannot move, and what stays in a pool that loses its
// last share is of no use there.
func (p *planner) carriesAll(from *messages.State) bool {
	emptied := p.intent.Shares.Cmp(from.Shares) == 0
	return p.intent.CarryAll || emptied || from.Status == messages.StatusPaused
}

// limitWithdrawal gives one slack to the tokens that are carried, and another to the rest.
func (p *planner) limitWithdrawal(m *move, carried, rest *big.Rat) {
	m.withdraw.MinAmounts = messages.Amounts{}
	for token, a := range m.withdraw.expected().Amounts {
		slack := rest
		_, crosses := m.carried[token]
		if crosses {
			slack = carried
		}
		m.withdraw.MinAmounts[token] = pricing.Max(a.Sub(a.MulDown(slack)), p.intent.MinAmounts[token])
		if crosses {
			m.carried[token] = m.withdraw.MinAmounts[token]
		}
	}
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
