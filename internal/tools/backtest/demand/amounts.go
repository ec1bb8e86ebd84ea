package demand

import (
	"cmp"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/crosspool/crosspool/internal/values/units"
)

// amountReader reads the amount's columns in the formats decided for them.
type amountReader struct {
	terms     []termReader
	truncated []int
}

// termReader reads one column of the amount.
type termReader struct {
	mark DecimalMark
	// unit is the one that cells may carry.
	unit string
	// shift is the power of ten that converts to the token's unit.
	shift    int
	subtract bool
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

func (l *layout) decideAmounts(cells []cell, options Options, log *Log) (*amountReader, error) {
	if len(l.terms) == 0 {
		log.Source.AmountFormat = "each row counts as 1"
		return &amountReader{terms: []termReader{{mark: Point}}}, nil
	}
	r := new(amountReader)
	mark, err := l.decideMark(cells, options.Decimal, log)
	if err != nil {
		return nil, err
	}
	var stated []string
	for n, t := range l.terms {
		unit, err := decideUnit(termTexts(cells, n), len(cells), l.columns[t.column].unit)
		if err != nil {
			return nil, err
		}
		r.terms = append(r.terms, termReader{mark: mark, unit: unit, subtract: t.subtract})
		stated = append(stated, cmp.Or(string(options.Unit), unit))
	}
	return r, r.convert(stated, options.TokenUnit, log)
}

// termTexts yields the text and the line of one term of each cell's amount.
func termTexts(cells []cell, term int) iter.Seq2[string, int32] {
	return func(yield func(string, int32) bool) {
		for _, c := range cells {
			text, rest, _ := strings.Cut(c.amount(), termBreak)
			for range term {
				text, rest, _ = strings.Cut(rest, termBreak)
			}
			if !yield(text, c.line) {
				return
			}
		}
	}
}

func (l *layout) decideMark(cells []cell, given DecimalMark, log *Log) (DecimalMark, error) {
	if given != 0 {
		log.Source.AmountFormat = given.describe()
		return given, nil
	}
	var votes markVotes
	for n := range l.terms {
		for text, line := range termTexts(cells, n) {
			votes.add(text, line)
		}
	}
	if l.typed && strings.Contains(votes.either.text, ".") {
		votes.point.note(votes.either.text, votes.either.line)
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
func decideUnit(texts iter.Seq2[string, int32], cells int, inHeader string) (string, error) {
	var first witness
	known, other, others, bare := "", "", 0, false
	for text, line := range texts {
		n, ok := parseNumber(text)
		if bare = bare || ok && n.unit == ""; !ok || n.unit == "" {
			continue
		}
		switch unit := knownUnit(n.unit); {
		case unit == "" && (other == "" || strings.EqualFold(other, n.unit)):
			other, others = n.unit, others+1
		case unit == "":
		case known == "":
			known, first = unit, witness{text, line}
		case known != unit:
			return "", fmt.Errorf("the amounts mix units: %v and %v; convert them to one", first, witness{text, line})
		}
	}
	switch {
	case known != "" && inHeader != "" && known != inHeader && bare:
		return "", fmt.Errorf("the amounts mix units: %s in the header and %v; convert them to one", inHeader, first)
	case known != "":
		return known, nil
	case 2*others > cells && bare:
		return "", fmt.Errorf("the amounts mix units: most end in %q and some do not; write them all in one", clip(other))
	case 2*others > cells:
		return other, nil
	}
	return inHeader, nil
}

const negativeAmount = "the amount is negative"

// read returns a cell's amount, or the reason to skip its row. In a sum an
// empty term counts as zero, as the unused phases of a charger are left.
func (r *amountReader) read(c cell) (units.Count, string) {
	var added, subtracted units.Count
	rest, filled, exact := c.amount(), 0, true
	for _, t := range r.terms {
		var text string
		if text, rest, _ = strings.Cut(rest, termBreak); text == "" {
			continue
		}
		amount, whole, problem := t.read(text)
		if problem != "" {
			return units.Count{}, problem
		}
		filled, exact = filled+1, exact && whole
		if t.subtract {
			subtracted, _ = subtracted.Add(amount)
		} else {
			added, _ = added.Add(amount)
		}
	}
	lacksReading := filled < len(r.terms) && slices.ContainsFunc(r.terms, func(t termReader) bool { return t.subtract })
	switch {
	case filled == 0 || lacksReading:
		return units.Count{}, "there is no amount"
	case added.Cmp(subtracted) < 0:
		return units.Count{}, negativeAmount
	case !exact:
		r.truncated = append(r.truncated, int(c.line))
	}
	return added.Sub(subtracted), ""
}

func (t termReader) read(text string) (amount units.Count, exact bool, problem string) {
	n, ok := parseNumber(text)
	switch {
	case !ok || n.unit != "" && !strings.EqualFold(n.unit, t.unit) && knownUnit(n.unit) == "":
		return amount, false, "the amount is not a number"
	case !n.fits(t.mark):
		return amount, false, "the amount is not a number with a " + t.mark.describe()
	}
	n.exponent += t.shift
	amount, exact, ok = n.count(t.mark)
	switch {
	case n.negative && !amount.IsZero():
		problem = negativeAmount
	case !ok:
		problem = "the amount is 10^18 or more"
	}
	return amount, exact, problem
}

func (r *amountReader) finish(log *Log) {
	if r.truncated != nil {
		log.warn("digits past the 18th decimal place were dropped: %s", listLines(r.truncated))
	}
}
