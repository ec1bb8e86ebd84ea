package command

import (
	"fmt"
	"io"
	"math/big"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/crosspool/crosspool/amm"
	"github.com/crosspool/crosspool/messages"
)

// Table lines up columns. Those whose title starts with # hold numbers,
// which line up at the decimal point. A table with empty titles has no header.
type Table struct {
	titles []string
	Rows   [][]string
}

// NewTable returns a table with these columns and no rows.
func NewTable(titles ...string) *Table { return &Table{titles: titles} }

// Add appends a row. Cells that are left out stay empty.
func (t *Table) Add(cells ...string) {
	row := make([]string, len(t.titles))
	for i, cell := range cells {
		row[i] = Printable(cell)
	}
	t.Rows = append(t.Rows, row)
}

// Print writes the table, without the columns that are empty.
func (t *Table) Print(w io.Writer, indent string) {
	lines := make([]string, 1+len(t.Rows))
	for column, title := range t.titles {
		title, numeric := strings.CutPrefix(title, "#")
		cells := []string{title}
		for _, row := range t.Rows {
			cells = append(cells, row[column])
		}
		if numeric {
			alignPoints(cells[1:])
		}
		if widest(cells[1:]) == 0 {
			continue
		}
		width := widest(cells)
		if !numeric {
			width = -width
		}
		for i, cell := range cells {
			lines[i] += fmt.Sprintf("%*s  ", width, cell)
		}
	}
	for _, line := range lines {
		if line = strings.TrimRight(line, " "); line != "" {
			fmt.Fprintln(w, indent+line)
		}
	}
}

func alignPoints(numbers []string) {
	fractions := make([]string, len(numbers))
	for i, number := range numbers {
		if point := strings.IndexByte(number, '.'); point >= 0 {
			fractions[i] = number[point:]
		}
	}
	width := widest(fractions)
	for i := range numbers {
		numbers[i] += strings.Repeat(" ", width-utf8.RuneCountInString(fractions[i]))
	}
}

func widest(cells []string) (width int) {
	for _, cell := range cells {
		width = max(width, utf8.RuneCountInString(cell))
	}
	return width
}

// ShortAmount cuts an amount after four decimal places, or four significant
// digits if that is more, and marks the cut. It never shows more than there is.
func ShortAmount(a messages.Amount) string {
	whole, fraction, _ := strings.Cut(a.String(), ".")
	keep := 4
	if whole == "0" || whole == "-0" {
		keep += len(fraction) - len(strings.TrimLeft(fraction, "0"))
	}
	if len(fraction) <= keep {
		return a.String()
	}
	return whole + "." + fraction[:keep] + "…"
}

// UnlessZero is ShortAmount, or nothing for 0.
func UnlessZero(a messages.Amount) string {
	if a.IsZero() {
		return ""
	}
	return ShortAmount(a)
}

// SignedAmount is ShortAmount with a plus before a gain.
func SignedAmount(a messages.Amount) string {
	if a.Sign() > 0 {
		return "+" + ShortAmount(a)
	}
	return ShortAmount(a)
}

// ShortFigure rounds a price or a value to six significant digits, and keeps
// every digit before the point.
func ShortFigure(f messages.Figure) string {
	value := f.Float64()
	if value >= 1e5 {
		return strconv.FormatFloat(value, 'f', 0, 64)
	}
	return significant(value, 6)
}

func significant(value float64, digits int) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'g', digits, 64), 64)
	return strconv.FormatFloat(rounded, 'f', -1, 64)
}

func impactText(f messages.Figure) string { return significant(100*f.Float64(), 3) + "%" }

// Percent writes a ratio as "0.3%".
func Percent(r amm.Ratio) string {
	value, _ := new(big.Rat).Mul(r.Rat(), big.NewRat(100, 1)).Float64()
	return significant(value, 6) + "%"
}

// ClockText writes a time in UTC, to the second.
func ClockText(t time.Time) string { return t.UTC().Format(time.DateTime) }

// AssetsOf lists shares after the tokens, whose names are in upper case.
func AssetsOf(h messages.Holdings) messages.Amounts {
	assets := messages.Amounts{}
	for token, amount := range h.Amounts {
		assets.Add(token, amount)
	}
	assets.Add("shares", h.Shares)
	return assets
}

// ListAmounts writes "10 EUR, 2 GRID".
func ListAmounts(amounts messages.Amounts, format func(messages.Amount) string) string {
	parts := amounts.Tokens()
	for i, token := range parts {
		parts[i] = format(amounts[token]) + " " + token
	}
	return strings.Join(parts, ", ")
}

// sidesOf lists what a change takes from an account, and what it brings.
func sidesOf(change messages.Holdings) (given, got string) {
	out, in := messages.Amounts{}, messages.Amounts{}
	for asset, amount := range AssetsOf(change) {
		if amount.Sign() < 0 {
			out[asset] = amount.Neg()
		} else {
			in[asset] = amount
		}
	}
	return ListAmounts(out, ShortAmount), ListAmounts(in, ShortAmount)
}

// PricesText writes a pool's prices as "CHARGE 0.4  GRID 0.12".
func PricesText(state *messages.State) string {
	if state.Shares.IsZero() {
		return "no prices"
	}
	var parts []string
	for _, token := range state.Tokens {
		if token.Token != state.Quote {
			parts = append(parts, token.Token+" "+ShortFigure(token.Price))
		}
	}
	return strings.Join(parts, "  ")
}

// PrintPools writes a row for each pool, with its prices, and then one for each calendar.
func PrintPools(w io.Writer, pools *messages.Pools, indent string) {
	table := NewTable("POOL", "STATUS", "FEE", "QUOTE", "PRICES")
	for _, state := range pools.Pools {
		table.Add(state.Pool, string(state.Status), Percent(state.Fee), state.Quote, PricesText(&state))
	}
	for _, pool := range pools.Unavailable {
		table.Add(pool, "unavailable")
	}
	table.Print(w, indent)
	printCalendars(w, pools, indent)
}
