package messages_test

import (
	"testing"
	"time"

	"github.com/crosspool/crosspool/messages"
)

func TestLockWindow(t *testing.T) {
	rome := func(from, to string, days ...string) messages.Lock {
		return messages.Lock{Tokens: []string{"GRID"}, From: from, To: to, Days: days, Zone: "Europe/Rome"}
	}
	const shut, never = "shut", "never"
	// In 2026 Rome skips 02:00 to 03:00 on 29 March, and has it twice on 25 October.
	for name, c := range map[string]struct {
		lock    messages.Lock
		at, end string
	}{
		"before":                  {rome("17:00", "20:00"), "2026-12-21T15:59:59Z", shut},
		"at the start":            {rome("17:00", "20:00"), "2026-12-21T16:00:00Z", "2026-12-21T20:00:00+01:00"},
		"at the end":              {rome("17:00", "20:00"), "2026-12-21T19:00:00Z", shut},
		"in summer":               {rome("17:00", "20:00"), "2026-07-01T15:30:00Z", "2026-07-01T20:00:00+02:00"},
		"on another day":          {rome("17:00", "20:00", "tue"), "2026-12-21T17:00:00Z", shut},
		"before midnight":         {rome("22:00", "06:00", "mon"), "2026-12-21T22:00:00Z", "2026-12-22T06:00:00+01:00"},
		"after midnight":          {rome("22:00", "06:00", "mon"), "2026-12-22T03:00:00Z", "2026-12-22T06:00:00+01:00"},
		"the morning of its day":  {rome("22:00", "06:00", "mon"), "2026-12-21T03:00:00Z", shut},
		"over the short night":    {rome("22:00", "06:00"), "2026-03-28T22:00:00Z", "2026-03-29T06:00:00+02:00"},
		"over the long night":     {rome("22:00", "06:00"), "2026-10-24T21:00:00Z", "2026-10-25T06:00:00+01:00"},
		"to a skipped time":       {rome("01:00", "02:30"), "2026-03-29T00:30:00Z", "2026-03-29T03:00:00+02:00"},
		"from a skipped time":     {rome("02:30", "04:00"), "2026-03-29T01:00:00Z", "2026-03-29T04:00:00+02:00"},
		"in the repeated hour":    {rome("01:00", "02:30"), "2026-10-25T01:10:00Z", "2026-10-25T02:30:00+01:00"},
		"to the end of that hour": {rome("01:00", "03:00"), "2026-10-25T00:10:00Z", "2026-10-25T03:00:00+01:00"},
		"a whole weekend":         {rome("00:00", "24:00", "SAT", "sun"), "2026-12-19T10:00:00Z", "2026-12-21T00:00:00+01:00"},
		"always":                  {rome("00:00", "24:00"), "2026-12-19T10:00:00Z", never},
	} {
		at, err := time.Parse(time.RFC3339, c.at)
		if err != nil || c.lock.Normalize() != nil {
			t.Fatalf("%s: the case is malformed", name)
		}
		end, open := c.lock.Window(at)
		got := end.Format(time.RFC3339)
		if !open {
			got = shut
		} else if end.IsZero() {
			got = never
		}
		if got != c.end {
			t.Errorf("%s: got %s, want %s", name, got, c.end)
		}
	}
}
