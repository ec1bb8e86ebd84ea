package e2e

import (
	"bytes"
	"encoding/csv"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/crosspool/crosspool/messages"
)

// run runs the real command on the market as an account, and returns its output.
func (m *busMarket) run(account string, args ...string) []byte {
	m.t.Helper()
	return runAt(m.t, m.URL(), account, args...)
}

func runAt(t *testing.T, url, account string, args ...string) []byte {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), binaryPath(t, "crosspool"), append(args, "--server", url, "--account", account, "--timeout", "1m")...)
	cmd.Env = slices.DeleteFunc(os.Environ(), func(variable string) bool { return strings.HasPrefix(variable, "NATS_") })
	cmd.Stderr = t.Output()
	output, err := cmd.Output()
	if err != nil {
		t.Fatalf("crosspool %q: %v", args, err)
	}
	return output
}

func TestBusStatementIsTheSameAfterARestartAndLaterTrades(t *testing.T) {
	t.Parallel()
	m := busStart(t, busTwoPools)
	m.do("road", "ann", `{"op":"transfer","to":"bob","amounts":{"EUR":"20"}}`)
	from := m.do("road", "ann", `{"op":"transfer","to":"bob","shares":"10","ref":"=rent"}`).Time
	bought := m.do("road", "bob", busSwap).Amounts["FREIGHT"].Neg().String()
	to := m.do("road", "bob", `{"op":"redeem","amounts":{"EUR":"1"}}`).Time
	want := []string{
		"opening,,,,EUR,120,", "opening,,,,FREIGHT,0,", "opening,,,,shares,0,",
		"movement,transfer,ann,'=rent,shares,10,0", "movement,swap,,,EUR,-10,0.03", "movement,swap,,,FREIGHT," + bought + ",0",
		"fees,,,,EUR,,0.03",
		"closing,,,,EUR,110,", "closing,,,,FREIGHT," + bought + ",", "closing,,,,shares,10,",
	}
	check := func(when string) {
		rows, err := csv.NewReader(bytes.NewReader(
			m.run("bob", "statement", "road", "--from", from.Format(time.RFC3339Nano), "--to", to.Format(time.RFC3339Nano)))).ReadAll()
		if err != nil || len(rows) < 2 {
			t.Fatalf("%s: got %q, %v", when, rows, err)
		}
		field := func(row []string, name string) string { return row[slices.Index(rows[0], name)] }
		var got []string
		for _, row := range rows[1 : len(rows)-1] {
			var fields []string
			for _, name := range []string{"kind", "op", "counterparty", "ref", "asset", "amount", "fee"} {
				fields = append(fields, field(row, name))
			}
			got = append(got, strings.Join(fields, ","))
		}
		busEqual(t, when, strings.Join(got, "\n"), strings.Join(want, "\n"))

		head := rows[len(rows)-1]
		number, _ := strconv.ParseUint(field(head, "journal_record"), 10, 64)
		record, err := busJournal(m, "road").Read(t.Context(), number)
		if err != nil || record.Hash.String() != field(head, "journal_hash") {
			t.Errorf("%s: the head is %q, and that record has the hash %s, %v", when, head, record.Hash, err)
		}
	}
	check("at first")
	m.do("road", "authority", `{"op":"settle"}`)
	m.restart()
	check("after a refund and a restart")
}

func TestBusWithdrawsAllSharesAsQuotedBeforeARestart(t *testing.T) {
	t.Parallel()
	m := busStart(t, busTwoPools)
	m.do("road", "ann", `{"op":"deposit","amounts":{"FREIGHT":"7"}}`)
	before := m.account("road", "ann")
	withdraw := func(flags ...string) (receipt messages.Receipt) {
		output := m.run("ann", append([]string{"withdraw", "road", "--shares", "all", "--tokens", "EUR", "--json"}, flags...)...)
		if err := json.Unmarshal(output, &receipt); err != nil {
			t.Fatalf("got %s, %v", output, err)
		}
		return receipt
	}
	quote := withdraw("--dry-run")
	busEqual(t, "the shares quoted", quote.Shares.String(), before.Shares.Neg().String())
	m.restart()
	busEqual(t, "the amounts", withdraw().Amounts.String(), quote.Amounts.String())
	m.restart()
	after := m.account("road", "ann")
	busEqual(t, "the shares left", after.Shares.String(), "0")
	busEqual(t, "EUR", after.Balances["EUR"].String(), before.Balances["EUR"].Sub(quote.Amounts["EUR"]).String())
	m.audit()
}
