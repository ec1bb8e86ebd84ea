package messages

import (
	"bytes"
	"errors"
	"fmt"
	"math/bits"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/crosspool/crosspool/internal/values/units"
)

// maxAmountText leaves room for padding zeros around the 36 digits that count.
const maxAmountText = 128

// ParseAmount reads a decimal such as "12.5", "-3" or "1e3". More than 18
// decimal places is an error, never rounded, and so is a size of 10^18 or more.
func ParseAmount(text string) (Amount, error) {
	a, problem := parseAmount(text)
	if problem != "" {
		return Amount{}, fmt.Errorf("%s %s", quoted(strings.Clone(text)), problem)
	}
	return a, nil
}

// MustAmount is ParseAmount for constants: it panics on an error.
func MustAmount(text string) Amount {
	a, err := ParseAmount(text)
	if err != nil {
		panic(err)
	}
	return a
}

// parseAmount does not go through apd, which would accept "NaN" and would work
// for as long as an exponent asks it to.
func parseAmount(text string) (a Amount, problem string) {
	const malformed = "is not a decimal number"
	if len(text) > maxAmountText {
		return a, "is too long for an amount"
	}
	negative := strings.HasPrefix(text, "-")
	if negative || strings.HasPrefix(text, "+") {
		text = text[1:]
	}
	if count, ok := parsePlain(text); ok {
		return fromCount(count, negative), ""
	}
	exponent := 0
	if at := strings.IndexAny(text, "eE"); at >= 0 {
		// Out of range gives the nearest int16, which is refused below. ParseInt
		// then stops reading, and does not see what follows.
		n, err := strconv.ParseInt(strings.Clone(text[at+1:]), 10, 16)
		if errors.Is(err, strconv.ErrSyntax) || !isDigits(strings.TrimLeft(text[at+1:], "+-")) {
			return a, malformed
		}
		text, exponent = text[:at], int(n)
	}
	whole, fraction, _ := strings.Cut(text, ".")
	if len(whole)+len(fraction) == 0 || !isDigits(whole) || !isDigits(fraction) {
		return a, malformed
	}
	var buf [maxAmountText]byte
	padded := bytes.TrimLeft(append(append(buf[:0], whole...), fraction...), "0")
	digits := bytes.TrimRight(padded, "0")
	zeros := units.Places + exponent - len(fraction) + len(padded) - len(digits)
	switch {
	case len(digits) == 0:
		return a, ""
	case zeros < 0:
		return a, "has more than 18 decimal places"
	case len(digits)+zeros > 2*units.Places:
		return a, "is not below 10^18"
	}
	var count units.Count
	for _, digit := range digits {
		count = shiftIn(count, uint64(digit-'0'))
	}
	for range zeros {
		count = shiftIn(count, 0)
	}
	return fromCount(count, negative), ""
}

// parsePlain reads the usual form in one pass: 1 to 18 digits, and up to 18
// more after a point.
func parsePlain(text string) (count units.Count, ok bool) {
	var parts [2]uint64 // whole tokens, and units
	part, digits := 0, 0
	for i := range len(text) {
		if digit := text[i] - '0'; digit <= 9 && digits < units.Places {
			parts[part], digits = parts[part]*10+uint64(digit), digits+1
		} else if text[i] == '.' && part == 0 && digits > 0 {
			part, digits = 1, 0
		} else {
			return count, false
		}
	}
	for ; part == 1 && digits < units.Places; digits++ {
		parts[1] *= 10
	}
	count, _ = units.Whole(parts[0]).Add(units.Count{Lo: parts[1]})
	return count, text != ""
}

// shiftIn returns 10c + digit.
func shiftIn(c units.Count, digit uint64) units.Count {
	hi, lo := bits.Mul64(c.Lo, 10)
	lo, carry := bits.Add64(lo, digit, 0)
	return units.Count{Hi: c.Hi*10 + hi + carry, Lo: lo}
}

func isDigits(s string) bool {
	for i := range len(s) {
		if s[i] < '0' || s[i] > '9' {
			return false
		}
	}
	return true
}

// String returns the amount with no exponent and no trailing zeros.
func (a Amount) String() string {
	var buf [40]byte
	return string(a.appendTo(buf[:0]))
}

func (a Amount) appendTo(out []byte) []byte {
	count, ok := units.Of(&a.dec)
	if !ok || count.Hi >= units.PerToken {
		d := a.Decimal()
		d.Reduce(&d)
		return append(out, d.Text('f')...)
	}
	if a.dec.Negative {
		out = append(out, '-')
	}
	whole, fraction := bits.Div64(count.Hi, count.Lo, units.PerToken)
	out = strconv.AppendUint(out, whole, 10)
	if fraction == 0 {
		return out
	}
	// A leading 1 keeps the fraction's zeros; the point then takes its place.
	point := len(out)
	out = strconv.AppendUint(out, units.PerToken+fraction, 10)
	out[point] = '.'
	return bytes.TrimRight(out, "0")
}

// AppendText appends what String returns.
func (a Amount) AppendText(out []byte) ([]byte, error) { return a.appendTo(out), nil }

// MarshalText returns what String returns.
func (a Amount) MarshalText() ([]byte, error) { return a.appendTo(nil), nil }

// UnmarshalText reads an amount as ParseAmount does.
func (a *Amount) UnmarshalText(text []byte) (err error) {
	*a, err = ParseAmount(string(text))
	return err
}

// UnmarshalJSON reads a JSON string, or a JSON number from its text.
func (a *Amount) UnmarshalJSON(data []byte) (err error) {
	if len(data) >= 2 && data[0] == '"' {
		if bytes.IndexByte(data, '\\') < 0 {
			data = data[1 : len(data)-1]
		} else if data, err = jsontext.AppendUnquote(nil, data); err != nil {
			return err
		}
	}
	return a.UnmarshalText(data)
}
