package demand

import (
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// stamp is a cell taken apart, before the order of its date is known.
type stamp struct {
	// numbers are those of the date as written, and widths their digits.
	numbers, widths [3]int
	// parts counts the numbers and the month's name: 0 for a time of day alone.
	parts     int
	month     int  // if it is named
	monthLead bool // its name stands first
	separator byte // after the date's first part

	hasClock  bool
	clock     time.Duration
	hasOffset bool
	offset    int // seconds east of UTC
}

// isDate reports whether a cell is written as a date. A plain number is not,
// though it may be a code for one.
func isDate(text string) bool {
	s, ok := parseStamp(plain(text))
	if !ok || isNumber(text) && s.month == 0 {
		return false
	}
	for _, order := range dateOrders {
		if _, ok := s.date(order); ok {
			return true
		}
	}
	return false
}

// isTime reports whether a cell is a date or could be a code for one.
func isTime(text string) bool { return isDate(text) || codeOf(plain(text)) != nil }

// stampParser reads dates of every spelling in one pass. Trying the layouts of
// package time in turn would take dozens of passes and still miss most.
type stampParser struct {
	stamp
	rest  string
	count int // of numbers
	// clockFollows is set by a time of day that comes after its date.
	clockFollows bool
}

func parseStamp(text string) (stamp, bool) {
	p := stampParser{rest: text}
	for p.rest != "" {
		r, size := utf8.DecodeRuneInString(p.rest)
		ok := true
		switch {
		case isDigit(p.rest[0]):
			ok = p.number()
		case (r == '+' || r == '-') && p.clockFollows && len(p.rest) > 1 && isDigit(p.rest[1]):
			ok = p.zoneOffset()
		case (r == '[' || r == '(') && p.hasClock:
			p.rest = "" // a zone's name, after its offset
		case p.clockFollows && strings.HasPrefix(p.rest, " - "):
			p.rest = "" // the end of a period
		case strings.ContainsRune(" -/.,:_'@年月日", r):
			if p.parts == 1 && p.separator == 0 {
				p.separator = p.rest[0]
			}
			p.rest = p.rest[size:]
		default:
			ok = p.word()
		}
		if !ok {
			return stamp{}, false
		}
	}
	return p.stamp, p.parts >= 2 || p.parts == 0 && p.hasClock
}

// digits takes a run of digits. Its value is of use only for a short run.
func (p *stampParser) digits() (value, width int) {
	for width < len(p.rest) && isDigit(p.rest[width]) {
		value = value*10 + int(p.rest[width]-'0')
		width++
	}
	p.rest = p.rest[width:]
	return value, width
}

// skipBeforeDigit takes one of some characters if a digit follows it.
func (p *stampParser) skipBeforeDigit(characters string) bool {
	if len(p.rest) < 2 || strings.IndexByte(characters, p.rest[0]) < 0 || !isDigit(p.rest[1]) {
		return false
	}
	p.rest = p.rest[1:]
	return true
}

func (p *stampParser) number() bool {
	value, width := p.digits()
	switch {
	case width <= 2 && len(p.rest) > 1 && (p.rest[0] == ':' || p.rest[0] == 'h') && isDigit(p.rest[1]), p.parts == 3:
		return !p.hasClock && p.timeOfDay(value, width)
	case p.parts == 0 && width == 8 && p.rest != "" && p.rest[0] != '.':
		p.setDate(value/10000, value/100%100, value%100)
	case p.parts == 0 && width == 5 && strings.HasPrefix(p.rest, " ") && strings.Contains(p.rest, ":"):
		year, month, day := serialEpoch.AddDate(0, 0, value).Date()
		p.setDate(year, int(month), day)
	case width == 3 || width > 4:
		return false
	default:
		p.numbers[p.count], p.widths[p.count] = value, width
		p.count++
		p.parts++
	}
	return true
}

func (p *stampParser) setDate(year, month, day int) {
	p.numbers, p.widths, p.count, p.parts = [3]int{year, month, day}, [3]int{4, 2, 2}, 3, 3
}

// timeOfDay reads on from the first number of 9, 9:30, 9h30, 9.30.15 or 093015.
func (p *stampParser) timeOfDay(first, width int) bool {
	hour, minute, second := first, 0, 0
	switch {
	case width == 6:
		hour, minute, second = first/10000, first/100%100, first%100
	case width == 3 || width == 4:
		hour, minute = first/100, first%100
	case width > 2:
		return false
	case p.skipBeforeDigit(":h."):
		if minute, width = p.digits(); width != 2 {
			return false
		}
		if p.skipBeforeDigit(":.") {
			if second, width = p.digits(); width != 2 {
				return false
			}
		}
	}
	p.hasClock, p.clockFollows = true, p.parts >= 2
	p.clock = time.Duration(hour*3600+minute*60+second) * time.Second
	if p.skipBeforeDigit(".,") {
		for place := time.Second / 10; p.rest != "" && isDigit(p.rest[0]); place /= 10 {
			p.clock += time.Duration(p.rest[0]-'0') * place
			p.rest = p.rest[1:]
		}
	}
	return minute < 60 && second <= 60 && p.clock <= 24*time.Hour
}

func (p *stampParser) zoneOffset() bool {
	west := p.rest[0] == '-'
	p.rest = p.rest[1:]
	hours, width := p.digits()
	minutes := 0
	if width == 4 {
		hours, minutes = hours/100, hours%100
	} else if p.skipBeforeDigit(":") {
		minutes, _ = p.digits()
	}
	p.hasOffset, p.offset = true, hours*3600+minutes*60
	if west {
		p.offset = -p.offset
	}
	return width <= 4 && hours <= 14 && minutes >= 0 && minutes < 60
}

func (p *stampParser) word() bool {
	end := strings.IndexFunc(p.rest, func(r rune) bool { return !unicode.IsLetter(r) })
	if end < 0 {
		end = len(p.rest)
	}
	if p.hasClock && end == 1 && len(p.rest) >= 3 && strings.EqualFold(p.rest[1:3], ".m") {
		end = 3 // a.m.
	}
	written := p.rest[:end]
	if p.rest = p.rest[end:]; written == "T" {
		return p.parts == 3
	}
	word := fold(written)
	switch month := months[word]; {
	case word == "":
		return false
	case p.hasClock && (word == "am" || word == "pm"):
		return p.halfDay(word == "pm")
	case p.hasClock && (word == "z" || word == "utc" || word == "gmt"):
		p.hasOffset = true
	case month > 0 && p.month == 0 && p.parts < 3:
		p.month, p.monthLead = month, p.parts == 0
		p.parts++
	case word == "q" && p.month == 0 && p.parts < 2:
		quarter, width := p.digits()
		p.month = 3*quarter - 2
		p.parts++
		return width == 1 && quarter >= 1 && quarter <= 4
	default:
		// A zone's abbreviation, such as CEST, leaves the clock as it is written.
		zone := p.hasClock && len(written) <= 5 && strings.HasSuffix(written, "T")
		return zone || fillers[word]
	}
	return true
}

func (p *stampParser) halfDay(afternoon bool) bool {
	const noon = 12 * time.Hour
	if p.clock >= noon+time.Hour {
		return afternoon
	}
	if p.clock %= noon; afternoon {
		p.clock += noon
	}
	return true
}

var dateOrders = []DateOrder{DMY, MDY, YMD}

// ordered reports whether the date's meaning depends on the column's order.
func (s stamp) ordered() bool {
	return s.parts == 3 && s.widths[0] != 4 && (s.month == 0 || !s.monthLead && s.widths[1] != 4)
}

// date returns the stamp's day at midnight, if there is such a day in that order.
func (s stamp) date(order DateOrder) (time.Time, bool) {
	year, month, day := s.positions(order)
	if year < 0 || s.widths[year] == 1 {
		return time.Time{}, false
	}
	y, m, d := s.numbers[year], s.month, 1
	if month >= 0 {
		m = s.numbers[month]
	}
	if day >= 0 {
		d = s.numbers[day]
	}
	if s.widths[year] == 2 { // as POSIX reads it
		if y += 1900; y < 1969 {
			y += 100
		}
	}
	t := time.Date(y, time.Month(m), d, 0, 0, 0, 0, time.UTC)
	return t, m >= 1 && m <= 12 && d >= 1 && d <= 31 && t.Day() == d
}

// positions says which of the numbers is the year, the month and the day: -1
// for none. Without a year there is no date.
func (s stamp) positions(order DateOrder) (year, month, day int) {
	yearFirst := s.widths[0] == 4
	switch {
	case s.parts == 2 && s.month > 0 && (yearFirst || s.monthLead && s.separator != ' '):
		return 0, -1, -1 // Jan 2024, Jan-24
	case s.parts == 2 && s.month == 0 && yearFirst && (s.separator != '.' || s.widths[1] == 2):
		return 0, 1, -1
	case s.parts == 2 && s.month == 0 && s.widths[1] == 4:
		return 1, 0, -1
	case s.parts < 3:
		return -1, -1, -1
	case s.month > 0 && (yearFirst || s.ordered() && order == YMD):
		return 0, -1, 1
	case s.month > 0:
		return 1, -1, 0
	case yearFirst || order == YMD:
		return 0, 1, 2
	case order == MDY:
		return 2, 0, 1
	}
	return 2, 1, 0
}

// onNoDay reports whether the stamp is a time of day on the day zero of a
// spreadsheet, a database or Unix, which is how they export a time alone.
func (s stamp) onNoDay() bool {
	day, ok := s.date(MDY)
	if !ok {
		day, ok = s.date(DMY)
	}
	zeros := []string{"0001-01-01", "1899-12-30", "1899-12-31", "1900-01-01", "1970-01-01"}
	return ok && s.hasClock && slices.Contains(zeros, day.Format(time.DateOnly))
}
