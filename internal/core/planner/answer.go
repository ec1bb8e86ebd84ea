package planner

import (
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/crosspool/crosspool/messages"
)

// leg is a leg of the workflow with its quote.
type leg struct {
	messages.Leg
	quote messages.Receipt
}

// expected returns what the leg adds to the account's holdings if it ends as quoted.
func (l *leg) expected() messages.Holdings { return l.quote.Change(l.quote.Account) }

// worst returns what the leg adds to the account's holdings if it ends at its limits.
func (l *leg) worst() messages.Holdings {
	change := l.expected()
	switch {
	case l.MinOut != nil:
		change.Amounts[l.Buy] = *l.MinOut
	case l.MaxIn != nil:
		change.Amounts[l.Sell] = l.MaxIn.Neg()
	case l.MinShares != nil:
		change.Shares = *l.MinShares
	case l.MaxShares != nil:
		change.Shares = l.MaxShares.Neg()
	}
	maps.Copy(change.Amounts, l.MinAmounts)
	return change
}

// answer puts legs that have their limits, and the carries between them, into a plan.
func answer(legs []*leg, carries []messages.Carry, impact messages.Figure) (messages.Plan, *messages.Error) {
	plan := messages.Plan{OK: true, Workflow: messages.Workflow{Carry: carries}, Fees: messages.Amounts{}, PriceImpact: impact}
	expected, worst := ledger{}, worstOf(legs)
	for _, l := range legs {
		plan.Workflow.Legs = append(plan.Workflow.Legs, l.Leg)
		plan.Quotes = append(plan.Quotes, l.quote)
		for token, fee := range l.quote.Fees {
			plan.Fees.Add(token, fee)
		}
		expected.add(l.Pool, l.expected())
	}
	for _, carry := range carries {
		expected.carry(carry)
		worst.carry(carry)
	}
	plan.Expected, plan.Worst = expected, worst
	// All that can be wrong by now is a limit or a sum that reaches 10^18.
	if err := plan.Workflow.Normalize(); err != nil {
		return messages.Plan{}, messages.ErrTooLarge.Errorf("the workflow would be refused as %v", err)
	}
	return plan, nil
}

// ledger is a change in an account's holdings, by pool. It leaves out zeros.
type ledger map[string]messages.Holdings

// worstOf returns the change if every leg ends at its limit.
func worstOf(legs []*leg) ledger {
	worst := ledger{}
	for _, l := range legs {
		worst.add(l.Pool, l.worst())
	}
	return worst
}

func (l ledger) add(pool string, change messages.Holdings) {
	sum, ok := l[pool]
	if !ok {
		sum.Amounts = messages.Amounts{}
	}
	for token, a := range change.Amounts {
		sum.Amounts.Add(token, a)
	}
	sum.Shares = sum.Shares.Add(change.Shares)
	if l[pool] = sum; len(sum.Amounts) == 0 && sum.Shares.IsZero() {
		delete(l, pool)
	}
}

func (l ledger) addToken(pool, token string, a messages.Amount) {
	l.add(pool, messages.Holdings{Amounts: messages.Amounts{token: a}})
}

func (l ledger) carry(c messages.Carry) {
	for token, a := range c.Amounts {
		l.addToken(c.From, token, a.Neg())
		l.addToken(c.To, token, a)
	}
}

// total returns the change in one token over all pools.
func (l ledger) total(token string) (sum messages.Amount) {
	for _, change := range l {
		sum = sum.Add(change.Amounts[token])
	}
	return sum
}

// level returns, and applies, the carries that fill each pool's shortfalls from
// the other pools' surpluses.
func (l ledger) level() (carries []messages.Carry) {
	pools := slices.Sorted(maps.Keys(l))
	for _, from := range pools {
		for _, to := range pools {
			carry := messages.Carry{From: from, To: to, Amounts: messages.Amounts{}}
			for token, spare := range l[from].Amounts {
				if short := l[to].Amounts[token].Neg(); spare.Sign() > 0 && short.Sign() > 0 {
					carry.Amounts[token] = slices.MinFunc([]messages.Amount{spare, short}, messages.Amount.Cmp)
				}
			}
			if len(carry.Amounts) > 0 {
				l.carry(carry)
				carries = append(carries, carry)
			}
		}
	}
	return carries
}

// impactFigure writes a price impact to six places, as a receipt does.
func impactFigure(impact float64) messages.Figure {
	if !(impact > 0) {
		return "0"
	}
	return messages.Figure(strconv.FormatFloat(math.Round(impact*1e6)/1e6, 'f', -1, 64))
}
