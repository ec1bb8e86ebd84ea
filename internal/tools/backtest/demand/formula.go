package demand

import (
	"fmt"
	"slices"
	"strings"
)

// countRows is the amount that counts each row as 1.
const countRows = "one"

// maxTerms keeps the sum of a row's terms far from overflowing.
const maxTerms = 300

// term is a column that the amount adds or subtracts.
type term struct {
	column   int
	subtract bool
}

// parseFormula resolves --amount: names joined by plus and minus signs. Names
// may hold those signs too, so each term is the longest that names a column.
func (l *layout) parseFormula(text string) ([]term, error) {
	var terms []term
	for subtract := false; len(terms) < maxTerms; {
		column, end, err := l.firstTerm(text)
		switch {
		case err != nil && text == countRows && terms == nil:
			return nil, nil
		case err != nil:
			return nil, err
		case slices.Contains(l.times, column):
			return nil, fmt.Errorf("%q cannot be both the time and the amount: change --time or --amount (%s)", l.columns[column].label, l.listColumns())
		}
		if terms = append(terms, term{column, subtract}); end == len(text) {
			return terms, nil
		}
		subtract, text = text[end] == '-', text[end+1:]
	}
	return nil, fmt.Errorf("--amount: a sum may have up to %d columns", maxTerms)
}

// firstTerm returns the column that a formula starts with, and where its name ends.
func (l *layout) firstTerm(text string) (column, end int, err error) {
	for end = len(text); ; {
		column, err = l.find(text[:end], "--amount")
		sign := strings.LastIndexAny(text[:end], "+-")
		if err == nil || sign <= 0 {
			return column, end, err
		}
		end = sign
	}
}

// formula writes terms as --amount takes them.
func (l *layout) formula(terms []term) string {
	text := countRows
	for n, t := range terms {
		switch label := l.columns[t.column].label; {
		case n == 0:
			text = label
		case t.subtract:
			text += " - " + label
		default:
			text += " + " + label
		}
	}
	return text
}
