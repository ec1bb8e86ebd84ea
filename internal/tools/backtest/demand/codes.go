package demand

import (
	"math"
	"strconv"
	"strings"
	"time"
)

// code is a way to write a time as a plain number.
type code struct {
	name string
	// distinctive is set if a column of such numbers is a time whatever its name.
	distinctive bool
	read        func(text string) (stamp, bool)
}

// codes are in order of preference, for a column that fits several.
var codes = []code{
	{name: "years", read: compact("2006")},
	{name: "year and month (202401)", read: compact("200601")},
	{name: "year and month (2024.01)", read: compact("2006.01")},
	{name: "month and year (01.2024)", read: compact("01.2006")},
	{name: "compact dates (20240131)", distinctive: true, read: compact("20060102")},
	{name: "compact times (2024013109)", distinctive: true, read: compact("2006010215")},
	{name: "compact times (202401310930)", distinctive: true, read: compact("200601021504")},
	{name: "compact times (20240131093000)", distinctive: true, read: compact("20060102150405")},
	{name: "Unix seconds", distinctive: true, read: unix(1)},
	{name: "Unix milliseconds", distinctive: true, read: unix(1e3)},
	{name: "Unix microseconds", distinctive: true, read: unix(1e6)},
	{name: "Unix nanoseconds", distinctive: true, read: unix(1e9)},
	{name: "spreadsheet day numbers (from 1900)", read: serial},
}

// codeOf returns the first code that reads a cell, or nil.
func codeOf(text string) *code {
	if len(text) < 4 || !isDigit(text[0]) || strings.Trim(text, "0123456789.,") != "" {
		return nil
	}
	for i := range codes {
		if _, ok := codes[i].read(text); ok {
			return &codes[i]
		}
	}
	return nil
}

func compact(layout string) func(string) (stamp, bool) {
	return func(text string) (stamp, bool) {
		if text = strings.TrimSuffix(text, ".0"); len(text) != len(layout) {
			return stamp{}, false
		}
		t, err := time.Parse(layout, text)
		s := stampOf(t, len(layout) > 8)
		if len(layout) < 8 {
			s.numbers[2], s.widths[2], s.parts = 0, 0, 2
		}
		return s, err == nil && t.Year() >= 1900 && t.Year() <= 2100
	}
}

// unix reads times from 1985 to 2100, a range in which the units cannot be confused.
func unix(perSecond float64) func(string) (stamp, bool) {
	return func(text string) (stamp, bool) {
		seconds := parseFloat(text) / perSecond
		if !(seconds >= 5e8 && seconds < 4.1e9) {
			return stamp{}, false
		}
		s := stampOf(time.UnixMilli(int64(math.Round(seconds*1e3))).UTC(), true)
		s.hasOffset = true
		return s, true
	}
}

// serialEpoch is day zero in Excel, LibreOffice and Google Sheets.
var serialEpoch = time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)

// serial reads day numbers from 1970 to 2099, to the nearest second.
func serial(text string) (stamp, bool) {
	days := parseFloat(text)
	if !(days >= 25569 && days < 73051) {
		return stamp{}, false
	}
	return stampOf(serialEpoch.Add(time.Duration(math.Round(days*86400))*time.Second), days != math.Floor(days)), true
}

// parseFloat returns zero for what is not a number.
func parseFloat(text string) float64 {
	f, _ := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
	return f
}

func stampOf(t time.Time, hasClock bool) stamp {
	year, month, day := t.Date()
	return stamp{
		numbers: [3]int{year, int(month), day}, widths: [3]int{4, 2, 2}, parts: 3,
		hasClock: hasClock, clock: t.Sub(t.Truncate(24 * time.Hour)),
	}
}
