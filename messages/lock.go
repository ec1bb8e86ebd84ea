package messages

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"
	_ "time/tzdata" // a lock must work on a machine with no zone files

	"github.com/crosspool/crosspool/internal/values/weekly"
)

// Lock is a rule of a pool: a time window or a floor, never both.
//
// While a window is open, withdrawals and rebalances that take one of Tokens
// are refused, and swaps go on. A floor refuses any operation that would take
// the reserve of one of Tokens under Below.
type Lock struct {
	Tokens []string `json:"tokens" cbor:"1,keyasint"`
	// From and To are times on the wall clock of Zone, such as "17:00". The
	// window includes From and not To, and crosses midnight if To is earlier.
	From string `json:"from,omitzero" cbor:"2,keyasint,omitzero"`
	To   string `json:"to,omitzero" cbor:"3,keyasint,omitzero"`
	// Days are those on which the window opens, "mon" to "sun"; by default all.
	Days []string `json:"days,omitzero" cbor:"4,keyasint,omitzero"`
	// Zone is an IANA name such as "Europe/Rome"; by default UTC.
	Zone  string  `json:"zone,omitzero" cbor:"5,keyasint,omitzero"`
	Below *Amount `json:"below,omitempty" cbor:"6,keyasint,omitempty"`
}

const day = 24 * time.Hour

// String describes the rule in words.
func (l Lock) String() string {
	tokens := strings.Join(l.Tokens, ", ")
	if l.Below != nil {
		return fmt.Sprintf("%s not below %s", tokens, l.Below)
	}
	days := "every day"
	if len(l.Days) > 0 {
		days = "on " + strings.Join(l.Days, ", ")
	}
	return fmt.Sprintf("%s from %s to %s %s %s", tokens, l.From, l.To, cmp.Or(l.Zone, "UTC"), days)
}

// Window reports whether the lock is a window that is open at t, and if so when
// it closes, in its zone. The end is zero for a window that never closes.
func (l Lock) Window(t time.Time) (end time.Time, open bool) {
	zone, err := loadZone(l.Zone)
	if l.Below != nil || err != nil {
		return time.Time{}, false
	}
	window := weekly.New(l.From, l.To, l.Days)
	// One day's window may run into the next, and the wall clock jumps at a
	// change of offset, so look again at each of those points.
	for end = t.In(zone); end.Sub(t) <= 8*day; open = true {
		left := window.Left(weekly.At(end))
		if left == 0 {
			return end, open
		}
		if _, change := end.ZoneBounds(); change.After(end) {
			left = min(left, change.Sub(end))
		}
		end = end.Add(left)
	}
	return time.Time{}, true
}

var (
	zoneName = regexp.MustCompile(`^[A-Z][\w+-]*(/[A-Z][\w+-]*){0,2}$`)
	zones    sync.Map // of name to *time.Location; only real zones get in
)

func loadZone(name string) (*time.Location, error) {
	if name == "" {
		return time.UTC, nil
	}
	if cached, ok := zones.Load(name); ok {
		return cached.(*time.Location), nil
	}
	// "Local" would mean another window on each machine.
	if name != "Local" && len(name) <= maxNameBytes && zoneName.MatchString(name) {
		if zone, err := time.LoadLocation(name); err == nil {
			zones.Store(name, zone)
			return zone, nil
		}
	}
	return nil, fmt.Errorf("%s is not a time zone; use a name such as Europe/Rome", quoted(name))
}

// Normalize checks the lock as [Request] describes.
func (l *Lock) Normalize() error { return asError(l.normalize()) }

func (l *Lock) normalize() (err *Error) {
	if l.Tokens == nil {
		return badRequest("tokens: is missing")
	}
	if l.Tokens, err = normalizedTokens("tokens", l.Tokens); err != nil {
		return err
	}
	if l.Below == nil {
		return l.normalizeWindow()
	}
	if l.From != "" || l.To != "" || l.Days != nil || l.Zone != "" {
		return badRequest("below: a floor has no from, to, days or zone; give the window as a lock of its own")
	}
	return positive.check("below", l.Below)
}

func (l *Lock) normalizeWindow() *Error {
	from, fromOK := weekly.ParseClock(l.From)
	to, toOK := weekly.ParseClock(l.To)
	switch {
	case l.From == "" && l.To == "":
		return badRequest("from: is missing; a lock needs from and to, or below")
	case !fromOK || from == day:
		return badRequest("from: %s is not a time from 00:00 to 23:59", quoted(l.From))
	case !toOK:
		return badRequest("to: %s is not a time from 00:00 to 24:00", quoted(l.To))
	case from == to:
		return badRequest("to: is the same as from; for whole days use 00:00 to 24:00")
	case l.Days != nil && (len(l.Days) == 0 || len(l.Days) > len(weekly.DayNames)):
		return badRequest("days: needs 1 to 7 days, and has %d; leave it out for every day", len(l.Days))
	}
	if _, err := loadZone(l.Zone); err != nil {
		return badRequest("zone: %v", err)
	}
	l.Days = slices.Clone(l.Days)
	for i, given := range l.Days {
		if l.Days[i] = strings.ToLower(given); !slices.Contains(weekly.DayNames, l.Days[i]) {
			return badRequest("days: %s is not one of mon, tue, wed, thu, fri, sat and sun", quoted(given))
		}
	}
	return nil
}

func normalizedLocks(locks []Lock) ([]Lock, *Error) {
	if len(locks) > maxLocks {
		return nil, badRequest("locks: has %d, and the most is %d", len(locks), maxLocks)
	}
	locks = slices.Clone(locks)
	for i := range locks {
		if err := locks[i].normalize(); err != nil {
			return nil, err.under("locks", i)
		}
	}
	return locks, nil
}
