package amm_test

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/cockroachdb/apd/v3"

	"github.com/crosspool/crosspool/amm"
	"github.com/crosspool/crosspool/internal/values/outsidedata"
)

// exactLine is one line of exact-cases.jsonl.
type exactLine struct {
	Pool struct {
		Fee        string
		DepositFee amm.DepositFee `json:"deposit_fee"`
		Shares     string
		Tokens     []struct{ Token, Weight, Reserve string }
	}
	Cases []struct {
		Request exactRequest
		Expect  struct {
			Amounts       map[string]string
			Shares, Error string
		}
	}
}

type exactRequest struct {
	Op, Sell, Buy, Shares string
	AmountIn              string `json:"amount_in"`
	AmountOut             string `json:"amount_out"`
	Amounts               map[string]string
	Tokens                []string
}

func (e exactRequest) request(names []string) request {
	q := request{op: e.Op, pair: amm.Pair{In: slices.Index(names, e.Sell), Out: slices.Index(names, e.Buy)}}
	switch {
	case e.AmountIn != "":
		q.op, q.amount = "swap_in", dec(e.AmountIn)
	case e.AmountOut != "":
		q.op, q.amount = "swap_out", dec(e.AmountOut)
	case e.Shares != "":
		q.op, q.amount = map[string]string{"deposit": "mint", "withdraw": "burn"}[e.Op], dec(e.Shares)
		for _, name := range e.Tokens {
			q.tokens = append(q.tokens, slices.Index(names, name))
		}
	default:
		q.amounts = byName(names, e.Amounts)
	}
	return q
}

func byName(names []string, amounts map[string]string) []apd.Decimal {
	list := make([]apd.Decimal, len(names))
	for name, amount := range amounts {
		list[slices.Index(names, name)] = *dec(amount)
	}
	return list
}

func TestExactCases(t *testing.T) {
	kinds := map[string]error{
		"insufficient_reserve": amm.ErrInsufficientReserve, "too_small": amm.ErrTooSmall, "too_large": amm.ErrTooLarge,
	}
	count := 0
	for text := range bytes.Lines(outsidedata.Read(t, "exact-cases.jsonl")) {
		var line exactLine
		if err := json.Unmarshal(text, &line); err != nil {
			t.Fatal(err)
		}
		s := spec{supply: line.Pool.Shares, fee: line.Pool.Fee, model: line.Pool.DepositFee}
		var names []string
		for _, token := range line.Pool.Tokens {
			names = append(names, token.Token)
			s.weights += " " + token.Weight
			s.reserves += " " + token.Reserve
		}
		p := s.pool()
		for _, c := range line.Cases {
			count++
			q := c.Request.request(names)
			r, err := q.run(p)
			name := describe(p) + ": " + q.String()
			if c.Expect.Error == "" {
				wantResult(t, name, r, err, show(amm.Result{Amounts: byName(names, c.Expect.Amounts), Shares: *dec(c.Expect.Shares)}))
			} else if !errors.Is(err, kinds[c.Expect.Error]) {
				t.Errorf("%s: got error %v, want %s", name, err, c.Expect.Error)
			}
		}
	}
	if count != 2400 {
		t.Errorf("got %d cases, want 2400", count)
	}
}

func TestMainnetReplay(t *testing.T) {
	var start struct {
		Weights  []string
		Fee      string   `json:"swap_fee"`
		Balances []string `json:"initial_balances"`
		Shares   string   `json:"initial_shares"`
	}
	if err := json.Unmarshal(outsidedata.Read(t, "balancer-mainnet/pool.json"), &start); err != nil {
		t.Fatal(err)
	}
	p := spec{
		weights: strings.Join(start.Weights, " "), reserves: strings.Join(start.Balances, "e-18 ") + "e-18",
		supply: start.Shares + "e-18", fee: start.Fee, model: amm.DepositFeeBalancerV2,
	}.pool()

	rows := must(csv.NewReader(bytes.NewReader(outsidedata.Read(t, "balancer-mainnet/operations.csv"))).ReadAll())[1:]
	for n, row := range rows {
		recorded := decs(strings.Join(row[4:], "e-18 ") + "e-18") // DAI, WETH, shares
		r, err := mainnetRequest(row[3], recorded).run(p)
		if err != nil || !p.ShareValueHolds(r) {
			t.Fatalf("row %d: got error %v, or V/P fell", n+1, err)
		}
		for i, got := range append(r.Amounts, r.Shares) {
			if got, want := must(got.Float64()), must(recorded[i].Float64()); math.Abs(got-want) > 4e-7*math.Abs(want) {
				t.Fatalf("row %d, column %d: got %v, want %v within a relative 4e-7", n+1, i, got, want)
			}
		}
		p = apply(p, r)
	}
	const want = "24909029.843825386658737183 55485.545811563528988074 100.64686102409425134"
	if got := plain(append(p.Reserves, p.Supply)...); got != want || len(rows) != 19542 {
		t.Errorf("got %s after %d rows, want %s after 19542", got, len(rows), want)
	}
}

func mainnetRequest(kind string, recorded []apd.Decimal) request {
	pair := amm.Pair{In: 0, Out: 1}
	if recorded[0].Negative {
		pair = amm.Pair{In: 1, Out: 0}
	}
	switch kind {
	case "swap_exact_in":
		return request{op: "swap_in", pair: pair, amount: &recorded[pair.In]}
	case "swap_exact_out":
		return request{op: "swap_out", pair: pair, amount: neg(&recorded[pair.Out])}
	case "join_single":
		return request{op: "deposit", amounts: recorded[:2]}
	case "join_proportional":
		return request{op: "mint", amount: &recorded[2]}
	case "exit_single":
		return request{op: "burn", amount: neg(&recorded[2]), tokens: []int{pair.Out}}
	case "exit_proportional":
		return request{op: "burn", amount: neg(&recorded[2])}
	}
	return request{op: kind}
}
