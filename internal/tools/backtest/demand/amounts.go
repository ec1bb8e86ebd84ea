package demand

import (
	"fmt"
	"strings"

	"github.com/crosspool/crosspool/internal/values/units"
)

// amountReader reads the amount column in the format decided for it.
type amountReader struct {
	mark DecimalMark
	// unit is the one that cells may carry.
	unit      string
	truncated []int
}

// witness is the first cell to show something.
type witness struct {
	text string
	line int32
}

func (w *witness) note(text string, line int32) {
	if w.line == 0 {
		*w = witness{text, line}
	}
}

func (w witness) seen() bool     { return w.line != 0 }
func (w witness) String() string { return fmt.Sprintf("%q on line %d", clip(w.text), w.line) }

// markVotes keeps the first number that needs each decimal mark, and the first
// that has a different value under each.
type markVotes struct{ point, comma, either witness }

func (v *markVotes) add(text string, line int32) {
	n, ok := parseNumber(text)
	if !ok {
		return
	}
	switch point, comma := n.fits(Point), n.fits(Comma); {
	case point && !comma:
		v.point.note(text, line)
	case comma && !point:
		v.comma.note(text, line)
	case point && strings.ContainsAny(n.digits, ".,"):
		v.either.note(text, line)
	}
}

// verdict returns the mark that some numbers need and none contradicts, or zero.
func (v *markVotes) verdict() (DecimalMark, witness) {
	switch {
	case v.point.seen() && !v.comma.seen():
		return Point, v.point
	case v.comma.seen() && !v.point.seen():
		return Comma, v.comma
	}
	return 0, witness{}
}

func (m DecimalMark) describe() string {
	if m == Comma {
		return "decimal comma (1.234,5)"
	}
	return "decimal point (1,234.5)"
}

func decideAmounts(cells []cell, mark DecimalMark, headerUnit string, log *Log) (*amountReader, error) {
	unit, err := decideUnit(cells, headerUnit)
	if err != nil {
		return nil, err
	}
	log.Source.Unit, log.Source.AmountFormat = unit, mark.describe()
	if mark == 0 {
		if mark, err = decideMark(cells, log); err != nil {
			return nil, err
		}
	}
	return &amountReader{mark: mark, unit: unit}, nil
}

func decideMark(cells []cell, log *Log) (DecimalMark, error) {
	var votes markVotes
	for _, c := range cells {
		votes.add(c.amount(), c.line)
	}
	name := log.Source.AmountColumn
	mark, proof := votes.verdict()
	switch {
	case mark != 0:
		log.Source.AmountFormat = fmt.Sprintf("%s, as %v shows", mark.describe(), proof)
		return mark, nil
	case votes.point.seen():
		return 0, fmt.Errorf("column %q mixes decimal marks: %v and %v; correct the file, or pass --decimal point or --decimal comma to skip the rows that disagree",
			name, votes.point, votes.comma)
	case !votes.either.seen():
		log.Source.AmountFormat = "whole numbers"
		return Point, nil
	}
	return 0, fmt.Errorf("in column %q, the mark in %v could separate decimals or thousands, and no other row settles it: pass --decimal point (1,234.5) or --decimal comma (1.234,5)",
		name, votes.either)
}

// decideUnit returns the column's one unit, or "". A word that is not a known
// unit passes for one only if most cells carry it: "2k" is not 2.
func decideUnit(cells []cell, inHeader string) (string, error) {
	var first witness
	known, other, others, bare := "", "", 0, false
	for _, c := range cells {
		n, ok := parseNumber(c.amount())
		if bare = bare || ok && n.unit == ""; !ok || n.unit == "" {
			continue
		}
		switch unit := knownUnit(n.unit); {
		case unit == "" && (other == "" || strings.EqualFold(other, n.unit)):
			other, others = n.unit, others+1
		case unit == "":
		case known == "":
			known, first = unit, witness{c.amount(), c.line}
		case known != unit:
			return "", fmt.Errorf("the amounts mix units: %v and %v; convert them to one", first, witness{c.amount(), c.line})
		}
	}
	switch {
	case known != "" && inHeader != "" && known != inHeader && bare:
		return "", fmt.Errorf("the amounts mix units: %s in the header and %v; convert them to one", inHeader, first)
	case known != "":
		return known, nil
	case 2*others > len(cells) && bare:
		return "", fmt.Errorf("the amounts mix units: most end in %q and some do not; write them all in one", clip(other))
	case 2*others > len(cells):
		return other, nil
	}
	return inHeader, nil
}

// read returns a cell's amount, or the reason to skip its row.
func (r *amountReader) read(c cell) (units.Count, string) {
	n, ok := parseNumber(c.amount())
	switch {
	case c.amount() == "":
		return units.Count{}, "there is no amount"
	case !ok || n.unit != "" && !strings.EqualFold(n.unit, r.unit):
		return units.Count{}, "the amount is not a number"
	case !n.fits(r.mark):
		return units.Count{}, "the amount is not a number with a " + r.mark.describe()
	}
	amount, exact, ok := n.count(r.mark)
	switch {
	case n.negative && !amount.IsZero():
		return units.Count{}, "the amount is negative"
	case !ok:
		return units.Count{}, "the amount is 10^18 or more"
	case !exact:
		r.truncated = append(r.truncated, int(c.line))
	}
	return amount, ""
}

func (r *amountReader) finish(log *Log) {
	if r.truncated != nil {
		log.warn("digits past the 18th decimal place were dropped: %s", listLines(r.truncated))
	}
}
