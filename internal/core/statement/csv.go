package statement

import (
	"encoding/csv"
	"io"
	"maps"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/crosspool/crosspool/messages"
)

var header = []string{
	"pool", "account", "kind", "time", "seq", "op", "id", "counterparty", "ref", "asset", "amount", "fee",
	"journal_record", "journal_hash",
}

// row is one line of the CSV, less the pool and the account.
type row struct {
	kind, time, seq, op, id, counterparty, ref, asset, amount, fee, record, hash string
}

// WriteCSV writes statements as one table. Each has rows of the kinds opening,
// movement, issued, adjusted, fees and closing, one an asset, and then one of the kind head.
func WriteCSV(w io.Writer, statements []*messages.Statement) error {
	out := csv.NewWriter(w)
	_ = out.Write(header) // Error reports any failure
	for _, s := range statements {
		statementRows(s, func(r row) { _ = out.Write(r.cells(s)) })
	}
	out.Flush()
	return out.Error()
}

func (r *row) cells(s *messages.Statement) []string {
	return []string{
		asText(s.Pool), asText(s.Account), r.kind, r.time, r.seq, r.op, asText(r.id), asText(r.counterparty),
		asText(r.ref), asText(r.asset), r.amount, r.fee, r.record, r.hash,
	}
}

func statementRows(s *messages.Statement, write func(row)) {
	opening, closing := assets(s.Opening), assets(s.Closing)
	// An asset that is held or moved at all gets both balances, even of 0.
	all := maps.Clone(opening)
	for _, m := range s.Movements {
		maps.Copy(all, assets(m.Change))
	}
	for _, asset := range all.Tokens() {
		write(row{kind: "opening", time: timeText(s.From), asset: asset, amount: opening[asset].String()})
	}
	for _, m := range s.Movements {
		movementRows(&m, write)
	}
	for _, token := range s.Fees.Tokens() {
		write(row{kind: "fees", asset: token, fee: s.Fees[token].String()})
	}
	for _, asset := range all.Tokens() {
		write(row{kind: "closing", time: timeText(s.To), asset: asset, amount: closing[asset].String()})
	}
	write(row{kind: "head", seq: strconv.FormatUint(s.Seq, 10), record: strconv.FormatUint(s.Head.Record, 10), hash: s.Head.Hash})
}

func movementRows(m *messages.Movement, write func(row)) {
	change := assets(m.Change)
	// A token that was carried in and spent at once has a fee and no change.
	all := messages.Amounts{}
	maps.Copy(all, change)
	maps.Copy(all, m.Fees)
	writeAll := func(kind string, assets []string, amounts messages.Amounts) {
		for _, asset := range assets {
			write(row{
				kind: kind, time: timeText(m.Time), seq: strconv.FormatUint(m.Seq, 10), op: string(m.Op), id: m.ID,
				counterparty: m.Counterparty, ref: m.Ref, asset: asset, amount: amounts[asset].String(), fee: m.Fees[asset].String(),
			})
		}
	}
	writeAll("movement", all.Tokens(), change)
	// These change no balance of the account, so they are no rows of the kind movement.
	writeAll("issued", m.Issued.Tokens(), m.Issued)
	writeAll("adjusted", m.Adjusted.Tokens(), m.Adjusted)
}

func timeText(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.UTC().Format(time.RFC3339Nano)
}

var (
	// safeStart is how text starts if it is no formula and no number.
	safeStart = regexp.MustCompile(`^(\pL|$|[[:xdigit:]]{8}(-[[:xdigit:]]{4}){3}-[[:xdigit:]]{12}$)`)
	// converted starts with a letter, and would still become a date or a truth value.
	converted = regexp.MustCompile(`(?i)^(true|false|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-/., \d]*\d)\s*$`)
	// laterCell is a formula to a spreadsheet that splits lines at semicolons.
	laterCell = regexp.MustCompile(`;([\s"]*[-=+@])`)
)

// asText puts an apostrophe before what a spreadsheet would compute or convert,
// and a space in place of each control character.
func asText(text string) string {
	text = strings.Map(func(r rune) rune {
		if !unicode.IsGraphic(r) {
			return ' '
		}
		return r
	}, text)
	if strings.Contains(text, ";") {
		text = laterCell.ReplaceAllString(text, ";'$1")
	}
	if !safeStart.MatchString(text) || converted.MatchString(text) {
		return "'" + text
	}
	return text
}
