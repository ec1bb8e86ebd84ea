package e2e

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"math"
	"math/big"
	"strings"
	"testing"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/ledger"
	"github.com/crosspool/crosspool/internal/values/outsidedata"
	"github.com/crosspool/crosspool/messages"
)

func busUnits(t *testing.T, text string) messages.Amount {
	t.Helper()
	n, ok := new(big.Int).SetString(text, 10)
	if !ok {
		t.Fatalf("%q is no integer", text)
	}
	return messages.AmountOfUnits(n)
}

// mainnetRow is a recorded operation and what it moved on the chain.
type mainnetRow struct {
	op      messages.Operation
	amounts messages.Amounts
	shares  messages.Amount
}

func mainnetRowOf(t *testing.T, fields []string) mainnetRow {
	row := mainnetRow{amounts: messages.Amounts{}, shares: busUnits(t, fields[6])}
	row.amounts.Add("DAI", busUnits(t, fields[4]))
	row.amounts.Add("WETH", busUnits(t, fields[5]))
	in, out := "DAI", "WETH"
	if row.amounts[in].Sign() < 0 {
		in, out = out, in
	}
	switch kind := fields[3]; kind {
	case "swap_exact_in":
		row.op = messages.Operation{Op: messages.OpSwap, Sell: in, Buy: out, AmountIn: new(row.amounts[in])}
	case "swap_exact_out":
		row.op = messages.Operation{Op: messages.OpSwap, Sell: in, Buy: out, AmountOut: new(row.amounts[out].Neg())}
	case "join_single":
		row.op = messages.Operation{Op: messages.OpDeposit, Amounts: row.amounts}
	case "join_proportional":
		row.op = messages.Operation{Op: messages.OpDeposit, Shares: &row.shares}
	case "exit_single", "exit_proportional":
		row.op = messages.Operation{Op: messages.OpWithdraw, Shares: new(row.shares.Neg()), Tokens: row.amounts.Tokens()}
	default:
		t.Fatalf("the kind %q is unknown", kind)
	}
	row.op.ID = fields[0] + "-" + fields[1]
	return row
}

func TestBusReplaysRealOperationsExactly(t *testing.T) {
	t.Parallel()
	var start struct {
		Weights  []string `json:"weights"`
		Fee      string   `json:"swap_fee"`
		Balances []string `json:"initial_balances"`
		Shares   string   `json:"initial_shares"`
	}
	if err := json.Unmarshal(outsidedata.Read(t, "balancer-mainnet/pool.json"), &start); err != nil {
		t.Fatal(err)
	}
	lines, err := csv.NewReader(bytes.NewReader(outsidedata.Read(t, "balancer-mainnet/operations.csv"))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	m := busStart(t, fmt.Sprintf(`
pools:
  mainnet:
    fee: %s
    deposit_fee: balancer-v2
    tokens: [{token: DAI, weight: %s, reserve: %s}, {token: WETH, weight: %s, reserve: %s}]
    shares: {all: %s}
    balances: {all: {DAI: 1e12, WETH: 1e12}}`,
		start.Fee, start.Weights[0], busUnits(t, start.Balances[0]), start.Weights[1], busUnits(t, start.Balances[1]), busUnits(t, start.Shares)))
	receipts, err := m.nc.SubscribeSync(messages.ReceiptSubject("all"))
	if err != nil {
		t.Fatal(err)
	}
	const inFlight = 500
	var rows []mainnetRow
	for done := 0; done < len(lines)-1; done++ {
		for len(rows) < min(done+inFlight, len(lines)-1) {
			rows = append(rows, mainnetRowOf(t, lines[len(rows)+1]))
			if err := m.nc.Publish(messages.OpSubject("mainnet", "all"), codec.JSON(&rows[len(rows)-1].op)); err != nil {
				t.Fatal(err)
			}
		}
		msg, err := receipts.NextMsg(time.Minute)
		if err != nil {
			t.Fatal(err)
		}
		rows[done].check(t, msg.Data)
	}
	m.restart()
	state := m.state("mainnet")
	busEqual(t, "seq", state.Seq, 19_542)
	busEqual(t, "DAI", state.Tokens[0].Reserve.String(), "24909029.843825386658737183")
	busEqual(t, "WETH", state.Tokens[1].Reserve.String(), "55485.545811563528988074")
	busEqual(t, "shares", state.Shares.String(), "100.64686102409425134")
	m.audit()
}

// check allows for the chain's own rough power function.
func (row *mainnetRow) check(t *testing.T, answer []byte) {
	var got messages.Receipt
	if err := json.Unmarshal(answer, &got); err != nil || !got.OK || got.ID != row.op.ID {
		t.Fatalf("%s: got %s", row.op.ID, answer)
	}
	near := func(a, b messages.Amount) bool { return math.Abs(a.Sub(b).Float64()) <= 4e-7*math.Abs(b.Float64()) }
	if !near(got.Amounts["DAI"], row.amounts["DAI"]) || !near(got.Amounts["WETH"], row.amounts["WETH"]) || !near(got.Shares, row.shares) {
		t.Fatalf("%s: got %s, and the chain had %s and %s shares", row.op.ID, answer, row.amounts, row.shares)
	}
}

// TestExactCasesFromTheWire takes each case the way a node does, from its JSON to
// its receipt or its code.
func TestExactCasesFromTheWire(t *testing.T) {
	t.Parallel()
	cases := 0
	for line := range strings.Lines(string(outsidedata.Read(t, "exact-cases.jsonl"))) {
		var file struct {
			Pool  jsontext.Value `json:"pool"`
			Cases []struct {
				Request jsontext.Value `json:"request"`
				Expect  struct {
					Amounts messages.Amounts `json:"amounts"`
					Shares  messages.Amount  `json:"shares"`
					Error   messages.Code    `json:"error"`
				} `json:"expect"`
			} `json:"cases"`
		}
		if err := json.Unmarshal([]byte(line), &file); err != nil {
			t.Fatal(err)
		}
		pool := exactLedger(t, file.Pool)
		for _, c := range file.Cases {
			var request messages.QuoteRequest
			if err := messages.Decode(c.Request, &request); err != nil {
				t.Fatalf("%s: %v", c.Request, err)
			}
			got, refusal := pool.Quote(time.Now(), &request)
			var code messages.Code
			if refusal != nil {
				code = refusal.Code
			}
			if want := c.Expect; code != want.Error || got.Amounts.String() != want.Amounts.String() || got.Shares.Cmp(want.Shares) != 0 {
				t.Errorf("%s on %s:\n got %s %s %v\nwant %+v", c.Request, file.Pool, got.Amounts, got.Shares, refusal, want)
			}
			cases++
		}
	}
	busEqual(t, "cases", cases, 2400)
}

func exactLedger(t *testing.T, text jsontext.Value) *ledger.Ledger {
	var pool struct {
		messages.Genesis
		Supply messages.Amount `json:"shares"`
	}
	if err := json.Unmarshal(text, &pool); err != nil {
		t.Fatal(err)
	}
	pool.Pool, pool.Shares = "exact", map[string]messages.Amount{"owner": pool.Supply}
	l := ledger.New(ledger.Config{})
	if err := pool.Normalize(); err != nil {
		t.Fatal(err)
	}
	if err := l.Start(time.Now(), &pool.Genesis); err != nil {
		t.Fatal(err)
	}
	return l
}
