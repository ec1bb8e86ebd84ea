package backtest

import (
	"math"
	"strconv"
	"strings"
)

// figure writes a statistic with at least four significant digits.
func figure(x float64) string {
	size := math.Abs(x)
	switch {
	case size == 0:
		return "0"
	case size >= 1e12 || size < 1e-6:
		return strconv.FormatFloat(x, 'e', 3, 64)
	}
	return grouped(strconv.FormatFloat(x, 'f', max(0, 3-int(math.Floor(math.Log10(size)))), 64))
}

// quantity is figure without trailing zeros.
func quantity(x float64) string {
	text := figure(x)
	if strings.Contains(text, ".") && !strings.Contains(text, "e") {
		text = strings.TrimSuffix(strings.TrimRight(text, "0"), ".")
	}
	return text
}

// price writes a dash where nothing was bought.
func price(p *Number) string {
	if p == nil {
		return "-"
	}
	return figure(float64(*p))
}

func percent(x float64) string { return quantity(100*x) + "%" }

func count(n int) string { return grouped(strconv.Itoa(n)) }

// counted writes a number of things, such as "1 row" or "2 rows".
func counted(n int, thing string) string {
	if n == 1 {
		return "1 " + thing
	}
	return count(n) + " " + thing + "s"
}

// grouped puts commas between the thousands of a plain decimal.
func grouped(decimal string) string {
	if size, negative := strings.CutPrefix(decimal, "-"); negative {
		return "-" + grouped(size)
	}
	end := strings.IndexByte(decimal, '.')
	if end < 0 {
		end = len(decimal)
	}
	for i := end - 3; i > 0; i -= 3 {
		decimal = decimal[:i] + "," + decimal[i:]
	}
	return decimal
}
