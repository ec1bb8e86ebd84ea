package planner_test

import (
	"flag"
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/crosspool/crosspool/amm"
	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/planner"
	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

var seeds = flag.Int("seeds", 300, "how many random markets each property test tries")

var (
	now    = time.Date(2026, 12, 21, 18, 0, 0, 0, time.UTC)
	amount = messages.MustAmount
)

func ratio(text string) amm.Ratio {
	r, err := amm.ParseRatio(text)
	if err != nil {
		panic(err)
	}
	return r
}

func amountNear(x float64) messages.Amount {
	units, _ := new(big.Float).SetFloat64(x * 1e18).Int(nil)
	return messages.AmountOfUnits(units.Add(units, big.NewInt(1)))
}

// pool returns an open pool with equal weights and reserves such as "EUR=1000".
func pool(name, fee string, reserves ...string) messages.State {
	state := messages.State{OK: true, Pool: name, Status: messages.StatusOpen, Fee: ratio(fee), Shares: amount("1000")}
	for _, text := range reserves {
		token, reserve, _ := strings.Cut(text, "=")
		state.Tokens = append(state.Tokens, messages.TokenState{
			Token: token, Weight: ratio(fmt.Sprint("1/", len(reserves))), Reserve: amount(reserve),
		})
	}
	return state
}

func withStatus(state messages.State, status messages.Status) messages.State {
	if state.Status = status; status == messages.StatusEmpty || status == messages.StatusClosed {
		state.Shares, state.Tokens = messages.Amount{}, slices.Clone(state.Tokens)
		for i := range state.Tokens {
			state.Tokens[i].Reserve = messages.Amount{}
		}
	}
	return state
}

func withFloor(state messages.State, token string, floor messages.Amount) messages.State {
	state.Locks = append(slices.Clone(state.Locks), messages.Lock{Tokens: []string{token}, Below: &floor})
	return state
}

// shape says what random markets look like.
type shape struct {
	pools, tokens, widest int
	// spread is the most by which a pool's price may be off, as a logarithm, and
	// decades is how far the pools' sizes range.
	spread, decades float64
	// floors is the chance that a reserve has a floor close under it.
	floors float64
}

// randomMarket returns pools of tokens T0, T1 and so on, and each token's rough price.
func randomMarket(rng *rand.Rand, s shape) (pools []messages.State, prices []float64) {
	for range s.tokens {
		prices = append(prices, math.Pow(10, 4*rng.Float64()-2))
	}
	for i := range s.pools {
		state := pool(fmt.Sprintf("p%02d", i), []string{"0", "0.05%", "0.3%", "1%"}[rng.IntN(4)])
		tokens := rng.Perm(s.tokens)[:2+rng.IntN(min(s.widest, s.tokens)-1)]
		parts, whole := make([]int, len(tokens)), 0
		for j := range parts {
			parts[j] = 1 + rng.IntN(min(9, 100/len(tokens)))
			whole += parts[j]
		}
		size := 1e5 * math.Pow(10, s.decades*rng.Float64())
		for j, token := range tokens {
			name := fmt.Sprint("T", token)
			reserve := size * float64(parts[j]) / float64(whole) / prices[token] * math.Exp(s.spread*(2*rng.Float64()-1))
			state.Tokens = append(state.Tokens, messages.TokenState{
				Token: name, Weight: ratio(fmt.Sprint(parts[j], "/", whole)), Reserve: amountNear(reserve),
			})
			if rng.Float64() < s.floors {
				state = withFloor(state, name, amountNear(reserve*(1-0.05*rng.Float64())))
			}
		}
		pools = append(pools, state)
	}
	return pools, prices
}

// swapOf returns an intent to swap T0 for T1 with about this value on the fixed side.
func swapOf(exactIn bool, value float64, prices []float64) messages.Intent {
	intent := messages.Intent{Op: messages.OpSwap, Sell: "T0", Buy: "T1"}
	if exactIn {
		intent.AmountIn = new(amountNear(value / prices[0]))
	} else {
		intent.AmountOut = new(amountNear(value / prices[1]))
	}
	return intent
}

func total(changes map[string]messages.Holdings, token string) (sum messages.Amount) {
	for _, change := range changes {
		sum = sum.Add(change.Amounts[token])
	}
	return sum
}

func text[T any](value T) string { return string(codec.JSON(&value)) }

// mustPlan plans, and checks what must hold of every plan.
func mustPlan(t *testing.T, pools []messages.State, intent messages.Intent) messages.Plan {
	t.Helper()
	plan, err := planner.Plan(now, pools, intent)
	if err != nil {
		t.Fatalf("Plan(%s): %v", text(intent), err)
	}
	checkPlan(t, pools, &plan)
	return plan
}

// checkPlan runs the workflow on paper, once as quoted and once at its limits,
// and compares that with what the plan says.
func checkPlan(t *testing.T, pools []messages.State, plan *messages.Plan) {
	t.Helper()
	if err := plan.Workflow.Normalize(); err != nil || plan.Workflow.ID != "" || !plan.OK {
		t.Fatalf("got a bad workflow (%v): %s", err, text(plan))
	}
	expected, worst, fees := book{}, book{}, messages.Amounts{}
	for i, leg := range plan.Workflow.Legs {
		state := &pools[slices.IndexFunc(pools, func(s messages.State) bool { return s.Pool == leg.Pool })]
		priced, err := pricing.FromState(state)
		if err != nil {
			t.Fatal(err)
		}
		receipt, refusal := priced.Quote(now, &leg.Operation, false)
		if refusal != nil || text(receipt) != text(plan.Quotes[i]) {
			t.Fatalf("leg %s: got quote %s, want %s (%v)", text(leg), text(plan.Quotes[i]), text(receipt), refusal)
		}
		for token, a := range receipt.Amounts {
			expected.add(leg.Pool, token, a.Neg())
		}
		expected.add(leg.Pool, "shares", receipt.Shares)
		for token, a := range atLimits(leg) {
			worst.add(leg.Pool, token, a)
		}
		for token, fee := range receipt.Fees {
			fees.Add(token, fee)
		}
	}
	for _, carry := range plan.Workflow.Carry {
		for token, a := range carry.Amounts {
			for _, b := range []book{expected, worst} {
				b.add(carry.From, token, a.Neg())
				b.add(carry.To, token, a)
			}
			for _, state := range pools {
				if _, ok := state.Token(token); !ok && (state.Pool == carry.From || state.Pool == carry.To) {
					t.Fatalf("carry %s: pool %s does not list %s", text(carry), state.Pool, token)
				}
			}
		}
	}
	if got, want := text(bookOf(plan.Expected)), text(expected); got != want {
		t.Fatalf("got expected %s, want %s", got, want)
	}
	if got, want := text(bookOf(plan.Worst)), text(worst); got != want {
		t.Fatalf("got worst %s, want %s", got, want)
	}
	if got, want := text(plan.Fees), text(fees); got != want {
		t.Fatalf("got fees %s, want %s", got, want)
	}
}

// atLimits returns the least that a leg gives the account. It panics if a limit is missing.
func atLimits(leg messages.Leg) messages.Amounts {
	change := messages.Amounts{}
	switch {
	case leg.AmountIn != nil:
		change[leg.Sell], change[leg.Buy] = leg.AmountIn.Neg(), *leg.MinOut
	case leg.AmountOut != nil:
		change[leg.Sell], change[leg.Buy] = leg.MaxIn.Neg(), *leg.AmountOut
	case leg.Op == messages.OpDeposit, leg.Op == messages.OpRebalance:
		change["shares"] = *leg.MinShares
		for token, a := range leg.Amounts {
			change[token] = a.Neg()
		}
	case leg.Shares != nil:
		change["shares"] = leg.Shares.Neg()
	default:
		change["shares"] = leg.MaxShares.Neg()
		for token, a := range leg.Amounts {
			change[token] = a
		}
	}
	for token, a := range leg.MinAmounts {
		change[token] = a
	}
	return change
}

// book is a change in holdings by "pool TOKEN" or "pool shares".
type book messages.Amounts

func (b book) add(pool, what string, a messages.Amount) { messages.Amounts(b).Add(pool+" "+what, a) }

func bookOf(changes map[string]messages.Holdings) book {
	b := book{}
	for pool, change := range changes {
		b.add(pool, "shares", change.Shares)
		for token, a := range change.Amounts {
			b.add(pool, token, a)
		}
	}
	return b
}

// needs lists what the account must hold for a plan: "pool TOKEN" or "pool shares".
func needs(plan *messages.Plan) (needed []string) {
	worst := messages.Amounts(bookOf(plan.Worst))
	for _, key := range worst.Tokens() {
		if worst[key].Sign() < 0 {
			needed = append(needed, key)
		}
	}
	return needed
}
