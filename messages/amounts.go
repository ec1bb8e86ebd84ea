package messages

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/cockroachdb/apd/v3"

	"github.com/crosspool/crosspool/amm"
)

// Amounts maps tokens to amounts. In an answer it leaves out zeros.
type Amounts map[string]Amount

// Tokens returns the tokens in alphabetical order.
func (m Amounts) Tokens() []string { return slices.Sorted(maps.Keys(m)) }

// Add adds a to the token's amount, and drops the token if that makes it zero.
func (m Amounts) Add(token string, a Amount) {
	if sum := m[token].Add(a); sum.IsZero() {
		delete(m, token)
	} else {
		m[token] = sum
	}
}

// String returns the amounts as the command line takes them: "EUR=5 GRID=2".
func (m Amounts) String() string {
	parts := m.Tokens()
	for i, token := range parts {
		parts[i] = token + "=" + m[token].String()
	}
	return strings.Join(parts, " ")
}

// normalized returns a copy with the tokens in upper case.
func (m Amounts) normalized(field string, allowed signs) (Amounts, *Error) {
	if len(m) == 0 {
		return nil, nil
	}
	if len(m) > amm.MaxTokens {
		return nil, badRequest("%s: names %d tokens, and a pool has at most %d", field, len(m), amm.MaxTokens)
	}
	out := make(Amounts, len(m))
	for _, given := range m.Tokens() {
		token, err := TokenName(given)
		if err != nil {
			return nil, badRequest("%s: %v", field, err)
		}
		if _, twice := out[token]; twice {
			return nil, badRequest("%s: names %s twice", field, token)
		}
		out[token] = m[given]
		if err := allowed.check(field+"."+token, new(m[given])); err != nil {
			return nil, err
		}
	}
	return out, nil
}

// moving is normalized for amounts that are to be moved: zeros are dropped, and
// something must be left.
func (m Amounts) moving(field string, allowed signs) (Amounts, *Error) {
	if m == nil {
		return nil, nil
	}
	out, err := m.normalized(field, allowed)
	if err != nil {
		return nil, err
	}
	maps.DeleteFunc(out, func(_ string, a Amount) bool { return a.IsZero() })
	if len(out) == 0 {
		return nil, badRequest("%s: needs at least one amount that is not 0", field)
	}
	return out, nil
}

// signs is the lowest sign that a field may have.
type signs int

const (
	anySign     signs = -1
	notNegative signs = 0
	positive    signs = 1
)

// check accepts an absent amount.
func (s signs) check(field string, a *Amount) *Error {
	switch {
	case a == nil:
		return nil
	case !a.InRange():
		return badRequest("%s: %s is not below 10^18", field, *a)
	case a.Sign() >= int(s):
		return nil
	case s == positive:
		return badRequest("%s: must be above 0, and is %s", field, *a)
	}
	return badRequest("%s: must not be negative, and is %s", field, *a)
}

// Figure is a plain decimal given for information: a price, an invariant or a
// price impact. No balance is ever computed from one.
type Figure string

// FigureOf writes d with no exponent and no trailing zeros.
func FigureOf(d *apd.Decimal) Figure {
	if d.IsZero() {
		return "0"
	}
	text := d.Text('f')
	if strings.Contains(text, ".") {
		text = strings.TrimSuffix(strings.TrimRight(text, "0"), ".")
	}
	return Figure(text)
}

// Float64 returns the figure as a float, or 0 if it is absent.
func (f Figure) Float64() float64 {
	v, _ := strconv.ParseFloat(string(f), 64)
	return v
}
