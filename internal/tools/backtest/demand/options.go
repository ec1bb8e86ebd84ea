package demand

import (
	"errors"
	"strings"
	"time"
)

// Options settle what a file leaves open. A zero field is decided from the file.
type Options struct {
	// Time names a column, or several joined by commas, such as a date and a
	// time of day. A name is a header's text or a position from 1.
	Time string
	// Amount names a column in the same way, or several joined by plus and
	// minus signs. "one" counts each row as 1.
	Amount string
	// FindEnd asks for each row's [Row.Stay]. Read then fails if no column tells it.
	FindEnd bool
	// End names the end's columns as Time does, or a column of durations, to
	// which ":h", ":min", ":s" or ":ms" gives a unit. It implies FindEnd.
	End string
	// Unit is that of the file's amounts, whatever the file says.
	Unit Unit
	// TokenUnit is the unit that amounts are wanted in. Those of another unit
	// of the same quantity are converted to it.
	TokenUnit string
	// Sheet names a workbook's sheet or a list in JSON.
	Sheet     string
	Encoding  Encoding
	Separator Separator
	Decimal   DecimalMark
	DateOrder DateOrder
	// SwapDayMonth exchanges the day and the month wherever the day is 12 or less.
	SwapDayMonth bool
	// Zone is the clock to report on. Times with an offset are moved to it,
	// and times without one are taken to be on it already.
	Zone *time.Location
}

// Separator is the character between fields.
type Separator byte

// separators are in order of preference: a comma is the likeliest to occur
// inside the fields of a file that has another separator.
const separators = "\t;|,"

func separatorName(s Separator) string {
	return map[Separator]string{'\t': "tab", ';': "semicolon", '|': "pipe", ',': "comma"}[s]
}

// ParseSeparator reads a separator's name, or the character itself.
func ParseSeparator(text string) (Separator, error) {
	for _, s := range []Separator(separators) {
		if text == string(s) || strings.EqualFold(text, separatorName(s)) || text == `\t` && s == '\t' {
			return s, nil
		}
	}
	return 0, errors.New("want comma, semicolon, tab or pipe")
}

// DecimalMark is the character before a number's fraction.
type DecimalMark byte

// The decimal marks. Whichever is not the mark may separate thousands.
const (
	Point DecimalMark = '.'
	Comma DecimalMark = ','
)

// ParseDecimalMark reads a mark's name, or the character itself.
func ParseDecimalMark(text string) (DecimalMark, error) {
	switch strings.ToLower(text) {
	case "point", "dot", ".":
		return Point, nil
	case "comma", ",":
		return Comma, nil
	}
	return 0, errors.New("want point or comma")
}

// DateOrder is the order of day, month and year in a date of three numbers.
type DateOrder string

// The date orders.
const (
	DMY DateOrder = "dmy"
	MDY DateOrder = "mdy"
	YMD DateOrder = "ymd"
)

// ParseDateOrder reads dmy, mdy or ymd.
func ParseDateOrder(text string) (DateOrder, error) {
	switch order := DateOrder(strings.ToLower(text)); order {
	case DMY, MDY, YMD:
		return order, nil
	}
	return "", errors.New("want dmy, mdy or ymd")
}

func (o DateOrder) describe() string {
	return map[DateOrder]string{DMY: "day-month-year", MDY: "month-day-year", YMD: "year-month-day"}[o]
}
