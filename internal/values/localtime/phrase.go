package localtime

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// Forms says what [Parse] reads.
const Forms = `07:00, "tomorrow 09:00", "fri 18:30", "2026-12-21 09:00", now or "in 4h"`

// Phrase is a time as it was said. Which moment it means depends on when and where.
type Phrase struct {
	text string

	// Either fromNow is set, or a day, a clock or both are.
	fromNow *time.Duration
	// The day is a date, some days from today, or a weekday.
	date    time.Time
	days    *int
	weekday *time.Weekday
	clock   *time.Duration
	offset  *time.Location
}

var (
	lengthWords = regexp.MustCompile(`^(?:in |\+)?(?:(\d{1,4})d)?((?:\d+(?:\.\d+)?[hms])*)$`)
	joinedDate  = regexp.MustCompile(`(\d{4}-\d\d-\d\d)t`)
	clockWord   = regexp.MustCompile(`^(\d\d?)(?:[:.](\d\d)(?::(\d\d)(?:\.0+)?)?)?(am|pm)?(z|utc|[+-]\d\d:\d\d)?$`)
	suffixes    = strings.NewReplacer(" am", "am", " pm", "pm", " utc", "utc", " +", "+", " -", "-")
	namedDays   = map[string]int{"yesterday": -1, "today": 0, "tomorrow": 1}

	errForm = errors.New("give a time such as " + Forms)
)

// Parse reads one of the [Forms]. A time of day may end in am, pm or an offset,
// and a day alone means its start.
func Parse(text string) (Phrase, error) {
	p := Phrase{text: strings.Join(strings.Fields(strings.ToLower(text)), " ")}
	if p.text == "now" {
		p.fromNow = new(time.Duration)
		return p, nil
	}
	if match := lengthWords.FindStringSubmatch(p.text); match != nil && match[1]+match[2] != "" {
		length, err := time.ParseDuration("0s" + match[2])
		p.fromNow = new(length + time.Duration(number(match[1]))*day)
		return p, err
	}
	for word := range strings.FieldsSeq(suffixes.Replace(joinedDate.ReplaceAllString(p.text, "$1 "))) {
		understood := p.readDay(word) || p.readClock(word)
		if !understood {
			return p, errForm
		}
	}
	switch {
	case p.text == "", p.days != nil && (p.weekday != nil || !p.date.IsZero()):
		return p, errForm
	case p.weekday != nil && !p.date.IsZero() && p.date.Weekday() != *p.weekday:
		return p, fmt.Errorf("%s is a %s", p.date.Format(time.DateOnly), p.date.Weekday())
	}
	return p, nil
}

// number reads the few digits that a pattern matched, or none as 0.
func number(digits string) int {
	n, _ := strconv.Atoi(digits)
	return n
}

func (p *Phrase) readDay(word string) bool {
	if days, named := namedDays[word]; named && p.days == nil {
		p.days = &days
		return true
	}
	if date, err := time.Parse(time.DateOnly, word); err == nil && p.date.IsZero() && date.Year() > 1970 {
		p.date = date
		return true
	}
	for weekday := range time.Weekday(7) {
		if len(word) >= 3 && p.weekday == nil && strings.HasPrefix(strings.ToLower(weekday.String()), word) {
			p.weekday = &weekday
			return true
		}
	}
	return false
}

func (p *Phrase) readClock(word string) bool {
	match := clockWord.FindStringSubmatch(word)
	if match == nil || p.clock != nil || match[2]+match[4] == "" {
		return false
	}
	hour, minute, second := number(match[1]), number(match[2]), number(match[3])
	if half := match[4]; half != "" {
		if hour < 1 || hour > 12 {
			return false
		}
		if hour %= 12; half == "pm" {
			hour += 12
		}
	}
	if offset := match[5]; offset == "z" || offset == "utc" {
		p.offset = time.UTC
	} else if offset != "" {
		t, err := time.Parse("-07:00", offset)
		if err != nil {
			return false
		}
		_, seconds := t.Zone()
		p.offset = time.FixedZone(offset, seconds)
	}
	p.clock = new(time.Duration(hour*3600+minute*60+second) * time.Second)
	return minute < 60 && second < 60 && *p.clock <= day
}

// String returns the words in lower case. It is empty for the zero Phrase.
func (p Phrase) String() string { return p.text }

// IsDay reports whether the phrase is a day alone.
func (p Phrase) IsDay() bool { return p.text != "" && p.clock == nil && p.fromNow == nil }

// IsClock reports whether the phrase is a time of day alone.
func (p Phrase) IsClock() bool {
	return p.clock != nil && p.days == nil && p.weekday == nil && p.date.IsZero()
}

// Next returns the moment meant, in now's zone. A time of day or a weekday, with no
// date, means the first after since.
func (p Phrase) Next(now, since time.Time) (time.Time, *Unclear) {
	return p.find(now, since, 1, func(t time.Time) bool { return t.After(since) })
}

// Last is Next for what has happened: the latest that is not after now.
func (p Phrase) Last(now time.Time) (time.Time, *Unclear) {
	return p.find(now, now, -1, func(t time.Time) bool { return !t.After(now) })
}

// find steps a day at a time from that of since, to the first that suits.
func (p Phrase) find(now, since time.Time, step int, suits func(time.Time) bool) (time.Time, *Unclear) {
	zone := now.Location()
	switch {
	case p.fromNow != nil:
		return now.Add(*p.fromNow), nil
	case !p.date.IsZero():
		return p.on(p.date, zone)
	case p.days != nil:
		return p.on(Wall(now).Truncate(day).AddDate(0, 0, *p.days), zone)
	}
	first := Wall(since.In(zone))
	if p.offset != nil {
		first = Wall(since.In(p.offset))
	}
	for date := first.Truncate(day); ; date = date.AddDate(0, 0, step) {
		if p.weekday != nil && date.Weekday() != *p.weekday {
			continue
		}
		t, unclear := p.on(date, zone)
		if unclear == nil {
			if p.clock == nil || suits(t) { // on a Monday, "mon" is today
				return t, nil
			}
			continue
		}
		switch earlier, later := suits(unclear.Earlier), suits(unclear.Later); {
		case earlier && later, unclear.Skipped && earlier != later:
			return time.Time{}, unclear
		case earlier:
			return unclear.Earlier, nil
		case later:
			return unclear.Later, nil
		}
	}
}

func (p Phrase) on(date time.Time, zone *time.Location) (time.Time, *Unclear) {
	switch {
	case p.clock == nil:
		return firstOf(date, zone), nil
	case p.offset != nil:
		return firstOf(date, p.offset).Add(*p.clock).In(zone), nil
	case *p.clock == day:
		return firstOf(date.Add(day), zone), nil
	}
	return Place(date.Add(*p.clock), zone)
}
