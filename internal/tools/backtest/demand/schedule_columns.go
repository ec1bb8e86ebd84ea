package demand

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// The figures that a schedule's row may have.
const (
	capacity = iota
	kilowatts
	emptyPrice
	fullPrice
	figures
)

// absent stands for a column that a file does not have.
const absent = -1

// scheduleColumns says where a schedule has what. It has from, and a figure.
type scheduleColumns struct {
	names             []string
	date, from, until int
	figure            [figures]int
	unused            []string
}

var errNoScheduleHeader = errors.New("no line names the columns; the first should be like from,price or from,until,capacity,empty,full")

var (
	priceWords    = vocabulary(`price* *price tariff tarif rate cost *preis prix precio preco prezzo prijs pris`)
	capacityWords = vocabulary(`capacity *kapazitat capacite capacidad capacidade kapasitet capaciteit`)
	dateWords     = slices.Concat(dayWords, vocabulary(`date datum dato data fecha`))
	// hoursWords name a column whose times may be bare hours.
	hoursWords = slices.Concat(hourWords, startWords, vocabulary(`hours`))
	slotWords  = slices.Concat(hoursWords, timeWords, clockWords, vocabulary(`slot interval`))
	// currencyWords are those that show a price to be in other money than a calendar's.
	currencyWords = vocabulary(`eur usd gbp chf nok sek dkk pln czk cad aud jpy cent cents ct c pence p ore øre rp`)
	currencySigns = map[rune]string{'€': "EUR", '£': "GBP", '$': "USD", '¢': "cents"}
)

// scheduleColumnsOf returns nil if the names are not those of a header.
func scheduleColumnsOf(names []string, money, unit string) (*scheduleColumns, error) {
	c := &scheduleColumns{names: names, date: absent, from: absent, until: absent, figure: [figures]int{absent, absent, absent, absent}}
	var fault error
	for i, name := range names {
		switch role := c.roleOf(name, money); {
		case name == "":
		case role == nil:
			c.unused = append(c.unused, name)
		case *role != absent:
			fault = fmt.Errorf("the columns %q and %q say the same thing; remove or rename one", names[*role], name)
		default:
			*role = i
		}
	}
	if c.from == absent {
		c.from, c.date = c.date, absent
	}
	if c.from == absent || slices.Max(c.figure[:]) == absent {
		return nil, nil
	}
	empty, full := c.figure[emptyPrice], c.figure[fullPrice]
	lacksFull := empty != absent && full == absent && slices.Contains(words(names[empty]), "empty")
	if lacksFull || empty == absent && full != absent {
		fault = errors.New(`give the columns "empty" and "full" together, or one "price"`)
	}
	return c, cmp.Or(fault, c.checkUnits(record{fields: names}, money, unit))
}

func (c *scheduleColumns) roleOf(name, money string) *int {
	says := func(word string) bool { return slices.Contains(words(name), word) }
	switch {
	case says("full") || says("max") && mentions(name, priceWords):
		return &c.figure[fullPrice]
	case says("empty") || mentions(name, priceWords) || says(strings.ToLower(money)):
		return &c.figure[emptyPrice]
	case says("power") || quantityOf(unitIn(name)) == "W":
		return &c.figure[kilowatts]
	case mentions(name, capacityWords) || quantityOf(unitIn(name)) == "Wh":
		return &c.figure[capacity]
	case mentions(name, endWords):
		return &c.until
	case mentions(name, dateWords) && !mentions(name, clockWords):
		return &c.date
	case mentions(name, slotWords):
		return &c.from
	}
	return nil
}

// checkUnits refuses a header, or a line below it, that gives other units than the calendar's, such as EUR/MWh.
func (c *scheduleColumns) checkUnits(r record, money, unit string) error {
	for figure, column := range c.figure {
		if column == absent {
			continue
		}
		name, want, whole := r.field(column), unit, unit
		if figure == kilowatts {
			want, whole = "kW", "kW"
		} else if figure != capacity {
			whole = money + "/" + unit
		}
		if stated := unitIn(name); stated != "" && !strings.EqualFold(stated, want) || otherMoney(name, money) != "" {
			return fmt.Errorf("column %q is not in %s; convert its figures, and rename it", name, whole)
		}
	}
	return nil
}

// otherMoney returns the currency that a text names, unless that is money.
func otherMoney(text, money string) string {
	named := slices.DeleteFunc(words(text), func(word string) bool { return !listed(word, currencyWords) })
	for _, r := range text {
		isOwnDollar := r == '$' && strings.HasSuffix(money, "D")
		if currency := currencySigns[r]; currency != "" && !isOwnDollar {
			named = append(named, currency)
		}
	}
	if i := slices.IndexFunc(named, func(currency string) bool { return !strings.EqualFold(currency, money) }); i >= 0 {
		return named[i]
	}
	return ""
}

func fieldAt(r record, column int) string {
	if column == absent {
		return ""
	}
	return r.field(column)
}

func (c *scheduleColumns) figuresOf(r record) (texts [figures]string) {
	for figure, column := range c.figure {
		texts[figure] = fieldAt(r, column)
	}
	return texts
}

// span matches a period in one cell. After a date, 08:00-09:00 is a time with an offset.
var span = regexp.MustCompile(`^(.*\d:\d\d.*?) (?:-|to) (.+)$|^(\d\d?:\d\d)-(\d\d?:\d\d)$`)

// timesOf returns a record's start, with its date if that has a column, and its end or "".
func (c *scheduleColumns) timesOf(r record) (from, until string) {
	from, until = r.field(c.from), fieldAt(r, c.until)
	if match := span.FindStringSubmatch(from); match != nil && until == "" {
		from, until = match[1]+match[3], match[2]+match[4]
	}
	if date := fieldAt(r, c.date); isDate(date) && !isDate(from) {
		date, _ = cutClock(date)
		from = date + " " + from
	}
	if isUTC := strings.Contains(strings.ToUpper(c.names[c.from]), "UTC"); isUTC {
		from, until = inUTC(from), inUTC(until)
	}
	return from, until
}

func inUTC(text string) string {
	if s, ok := parseStamp(text); ok && s.hasClock && !s.hasOffset {
		return text + " UTC"
	}
	return text
}

var summaryWords = slices.Concat(totalWords, vocabulary(`average mean avg min max`))

// isNote reports whether a record has no time, and either no figure or a summary of them.
func (c *scheduleColumns) isNote(r record) bool {
	from, _ := c.timesOf(r)
	if _, isClock := timeOfDayIn(from); isClock || isTime(from) {
		return false
	}
	texts := c.figuresOf(r)
	hasFigure := slices.ContainsFunc(texts[:], func(text string) bool { return isNumber(withoutCurrency(text)) })
	return !hasFigure || mentions(strings.Join(r.fields, " "), summaryWords)
}
