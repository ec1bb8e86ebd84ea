package demand

import (
	"math"
	"math/bits"
	"strconv"
	"strings"
	"unicode"

	"github.com/crosspool/crosspool/internal/values/units"
)

// number is a cell taken apart, before its decimal mark is known.
type number struct {
	negative bool
	digits   string // with their marks and separators
	exponent int
	unit     string
}

func isDigit(b byte) bool { return b >= '0' && b <= '9' }

// isNumber reports whether a cell is a number under either decimal mark.
func isNumber(text string) bool {
	n, ok := parseNumber(plain(text))
	return ok && (n.fits(Point) || n.fits(Comma))
}

// parseNumber reads a sign, digits, an exponent and a unit.
func parseNumber(text string) (n number, ok bool) {
	if len(text) > 2 && text[0] == '(' && text[len(text)-1] == ')' {
		n.negative, text = true, text[1:len(text)-1]
	} else if text, n.negative = strings.CutPrefix(text, "-"); !n.negative {
		text = strings.TrimPrefix(text, "+")
	}
	end := 0
	for end < len(text) && (isDigit(text[end]) || strings.IndexByte(".,' ", text[end]) >= 0) {
		end++
	}
	n.digits, n.unit = strings.TrimSpace(text[:end]), text[end:]
	if rest := n.unit; len(rest) > 1 && rest[0]|0x20 == 'e' && (isDigit(rest[1]) || rest[1] == '+' || rest[1] == '-') {
		n.unit = strings.TrimLeft(rest[2:], "0123456789")
		exponent, err := strconv.ParseInt(rest[1:len(rest)-len(n.unit)], 10, 16)
		if err != nil {
			return n, false
		}
		n.exponent, n.unit = int(exponent), strings.TrimSpace(n.unit)
	}
	return n, strings.ContainsAny(n.digits, "0123456789") && isUnit(n.unit)
}

func isUnit(text string) bool {
	if text == "" || knownUnit(text) != "" {
		return true
	}
	for i, r := range text {
		if !unicode.IsLetter(r) && (i == 0 || r != '-' && r != '/') {
			return false
		}
	}
	return true
}

// fits reports whether the digits are well formed under a decimal mark.
// Thousands come in threes, or in the Indian way: 12,34,567.
func (n number) fits(mark DecimalMark) bool {
	whole, fraction, _ := strings.Cut(n.digits, string(mark))
	if !allDigits(fraction) {
		return false
	}
	first := strings.IndexAny(whole, ".,' ")
	if first < 0 {
		return true
	}
	if first == 0 || first > 3 || whole[0] == '0' || n.exponent != 0 {
		return false
	}
	for rest, more := whole[first+1:], true; more; {
		var group string
		group, rest, more = strings.Cut(rest, whole[first:first+1])
		if indian := more && len(group) == 2 && whole[first] == ','; !allDigits(group) || len(group) != 3 && !indian {
			return false
		}
	}
	return true
}

func allDigits(text string) bool {
	for i := range len(text) {
		if !isDigit(text[i]) {
			return false
		}
	}
	return true
}

// count returns the magnitude of a number that fits the mark. Digits past the
// 18th decimal place are dropped, which exact reports. ok is false from 10^18 on.
func (n number) count(mark DecimalMark) (c units.Count, exact, ok bool) {
	whole, _, _ := strings.Cut(n.digits, string(mark))
	wanted := units.Places + n.exponent // digits of the count still to come
	for i := range len(whole) {
		if isDigit(whole[i]) {
			wanted++
		}
	}
	exact = true
	for i := 0; i < len(n.digits) || wanted > 0; i++ {
		digit := byte('0')
		if i < len(n.digits) {
			digit = n.digits[i]
		}
		switch {
		case !isDigit(digit):
		case wanted <= 0:
			exact = exact && digit == '0'
		default:
			wanted--
			// Below the ceiling, ten times c is far from overflowing.
			carry, lo := bits.Mul64(c.Lo, 10)
			c, _ = units.Count{Hi: c.Hi*10 + carry, Lo: lo}.Add(units.Count{Lo: uint64(digit - '0')})
			if c.Cmp(units.Ceiling) >= 0 {
				return c, exact, false
			}
		}
	}
	return c, exact, true
}

// approximate returns a cell's number as a float, or NaN.
func approximate(text string, mark DecimalMark) float64 {
	n, ok := parseNumber(text)
	if !ok || !n.fits(mark) {
		return math.NaN()
	}
	c, _, _ := n.count(mark)
	if n.negative {
		return -floatOf(c)
	}
	return floatOf(c)
}

func floatOf(c units.Count) float64 { return (float64(c.Hi)*0x1p64 + float64(c.Lo)) / units.PerToken }

// near reports whether two numbers agree but for the rounding of an export.
func near(a, b float64) bool { return math.Abs(a-b) <= 0.02+0.005*math.Abs(b) }
