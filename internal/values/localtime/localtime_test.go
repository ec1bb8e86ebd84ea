package localtime

import (
	"strings"
	"testing"
	"time"
	_ "time/tzdata"
)

func at(t *testing.T, zone, moment string) time.Time {
	t.Helper()
	location, err := time.LoadLocation(zone)
	if err != nil {
		t.Fatal(err)
	}
	parsed, err := time.Parse("2006-01-02T15:04Z07:00", moment)
	if err != nil {
		t.Fatal(err)
	}
	return parsed.In(location)
}

func TestWhatAPhraseMeans(t *testing.T) {
	const sunday, beforeAutumn, beforeSpring = "2026-12-20T10:00+01:00", "2026-10-24T12:00+02:00", "2027-03-27T12:00+01:00"
	for _, c := range []struct {
		now, said, want string
		past            bool
	}{
		{now: sunday, said: "07:00", want: "2026-12-21T07:00+01:00"},
		{now: sunday, said: "10:00", want: "2026-12-21T10:00+01:00"},
		{now: sunday, said: "6:30 PM", want: "2026-12-20T18:30+01:00"},
		{now: sunday, said: "12am", want: "2026-12-21T00:00+01:00"},
		{now: sunday, said: "24:00", want: "2026-12-21T00:00+01:00"},
		{now: sunday, said: "09:00  Tomorrow", want: "2026-12-21T09:00+01:00"},
		{now: sunday, said: "today 07:00", want: "2026-12-20T07:00+01:00"},
		{now: sunday, said: "sun", want: "2026-12-20T00:00+01:00"},
		{now: sunday, said: "sunday 09:00", want: "2026-12-27T09:00+01:00"},
		{now: sunday, said: "Mon 2026-12-21 07:00", want: "2026-12-21T07:00+01:00"},
		{now: sunday, said: "2026-12-21T17:00:00Z", want: "2026-12-21T18:00+01:00"},
		{now: sunday, said: "in 1d2h", want: "2026-12-21T12:00+01:00"},
		{now: sunday, said: "10:00", past: true, want: sunday},
		{now: sunday, said: "fri 18:00", past: true, want: "2026-12-18T18:00+01:00"},
		{now: "2026-12-20T00:30+01:00", said: "tomorrow 09:00", want: "2026-12-21T09:00+01:00"},
		{now: "2026-12-20T00:30+01:00", said: "23:45Z", want: "2026-12-20T00:45+01:00"},

		{now: beforeAutumn, said: "07:00", want: "2026-10-25T07:00+01:00"},
		{now: beforeAutumn, said: "02:30", want: "happens twice in Europe/Oslo, as the clocks go back; write 2026-10-25T02:30+02:00 or 2026-10-25T02:30+01:00"},
		{now: beforeAutumn, said: "2026-10-25T02:30+01:00", want: "2026-10-25T02:30+01:00"},
		{now: beforeAutumn, said: "03:00", want: "2026-10-25T03:00+01:00"},
		{now: "2026-10-25T02:45+02:00", said: "02:30", want: "2026-10-25T02:30+01:00"},
		{now: "2026-10-25T02:45+02:00", said: "02:30", past: true, want: "2026-10-25T02:30+02:00"},
		{now: "2026-10-25T12:00+01:00", said: "02:30", want: "2026-10-26T02:30+01:00"},
		{now: beforeSpring, said: "tomorrow 02:30", want: "does not happen in Europe/Oslo, as the clocks go forward; write 2027-03-28T01:30+01:00 or 2027-03-28T03:30+02:00"},
		{now: beforeSpring, said: "03:00", want: "2027-03-28T03:00+02:00"},
	} {
		now := at(t, "Europe/Oslo", c.now)
		phrase, err := Parse(c.said)
		if err != nil {
			t.Fatalf("%q: %v", c.said, err)
		}
		moment, unclear := phrase.Next(now, now)
		if c.past {
			moment, unclear = phrase.Last(now)
		}
		got := Exact(moment)
		if unclear != nil {
			got = unclear.Error()
		}
		if !strings.HasSuffix(got, c.want) {
			t.Errorf("%q at %s: got %s, want %s", c.said, c.now, got, c.want)
		}
	}
}

func TestWhatIsNoTime(t *testing.T) {
	for _, text := range []string{
		"", "7", "in", "25:00", "07:60", "13pm", "07:00 08:00", "today tomorrow", "tomorrow fri", "2026-02-30", "21/12/2026",
		"tue 2026-12-21", "07:00+99:00", "in 9999999999h", "0001-01-01",
	} {
		if _, err := Parse(text); err == nil {
			t.Errorf("%q: got no error", text)
		}
	}
}

func TestEveryQuarterOfAClockChangeDayReadsBack(t *testing.T) {
	for _, c := range []struct {
		zone, noon string
		quarters   int
	}{
		{zone: "Europe/Oslo", noon: "2027-03-28T12:00+02:00", quarters: 92},
		{zone: "Europe/Oslo", noon: "2026-10-25T12:00+01:00", quarters: 100},
		{zone: "America/Havana", noon: "2027-03-14T12:00-04:00", quarters: 92}, // it has no midnight
		{zone: "America/Havana", noon: "2026-11-01T12:00-05:00", quarters: 100},
		{zone: "Australia/Lord_Howe", noon: "2027-04-04T12:00+10:30", quarters: 98},
	} {
		noon, quarters := at(t, c.zone, c.noon), 0
		for start := DayStart(noon, 0); start.Before(DayStart(noon, 1)); start = start.Add(15 * time.Minute) {
			quarters++
			phrase, err := Parse(Text(start))
			if got, unclear := phrase.Next(noon, noon); err != nil || unclear != nil || !got.Equal(start) {
				t.Errorf("%s in %s: got %v, %v and %v", Text(start), c.zone, got, unclear, err)
			}
		}
		if quarters != c.quarters {
			t.Errorf("%s in %s: got %d quarters of an hour, want %d", c.noon, c.zone, quarters, c.quarters)
		}
	}
}
