// Package site is the rules of the bridge between chargers and a calendar: which
// vehicle may charge, at what power, and what its meter makes it owe. It does no
// I/O, reads no clock and starts no goroutine.
//
// Times that are numbers are Unix milliseconds by the bridge's clock. Power is in
// watts, and energy in Wh.
package site

import (
	"cmp"
	"encoding/json"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/crosspool/crosspool/internal/gateway/chargers/chargersfile"
	"github.com/crosspool/crosspool/messages"
)

const (
	second int64 = 1000
	minute       = 60 * second
	hour         = 60 * minute
	day          = 24 * hour
)

// Site is one calendar's chargers. It is not safe for concurrent use.
//
// It never raises a limit so that, at any time to come, the limits that may be in
// force add up to more than the capacity last seen. And each session's metered
// energy is always the sum of what is owed, pending and delivered.
type Site struct {
	file  *chargersfile.File
	terms messages.CalendarTerms
	zone  *time.Location
	// slot is the length of one.
	slot  int64
	newID func() string

	now int64
	// chargers is in order of name. It includes those that have left the file.
	chargers    []*charger
	lastSession int64
	lastCall    int64
	market      marketView
	// planned is when power was last shared out, and replan is set if that is out of date.
	planned int64
	replan  bool

	out     Output
	changed map[*charger]bool
	totals  Totals
}

// Output is what the inputs so far ask for. Records must be on disk before any
// frame is sent or any job begun.
type Output struct {
	// Records are by a charger's name, and are what [New] takes.
	Records map[string][]byte
	Frames  []Frame
	Jobs    []Job
	Notes   []Note
}

// Frame is for the connection with that number. With no data it asks to hang up.
type Frame struct {
	Link uint64
	Data []byte
}

// Note is a line for the log.
type Note struct {
	Level slog.Level
	Text  string
	Attrs []slog.Attr
}

// New returns a site as its records left it, with no charger connected. newID must
// return a fresh UUIDv7 each time.
func New(file *chargersfile.File, terms messages.CalendarTerms, records map[string][]byte, newID func() string) (*Site, error) {
	if !strings.EqualFold(terms.Unit, "kWh") {
		return nil, fmt.Errorf("calendar %s has the unit %q, and chargers need one with unit: kWh", file.Calendar, terms.Unit)
	}
	s := &Site{
		terms: terms, zone: terms.Location(), slot: time.Duration(terms.Slot).Milliseconds(), newID: newID,
		market: marketView{slots: map[int64]slotView{}}, changed: map[*charger]bool{},
	}
	for _, name := range slices.Sorted(maps.Keys(records)) {
		c := &charger{name: name}
		reader := json.NewDecoder(strings.NewReader(string(records[name])))
		reader.DisallowUnknownFields()
		err := reader.Decode(c)
		if err != nil {
			return nil, fmt.Errorf("read the record of charger %s: %w", name, err)
		}
		for _, x := range c.Sessions {
			x.charger = c
		}
		s.chargers, s.lastSession = append(s.chargers, c), max(s.lastSession, c.LastSession)
	}
	s.Reload(file)
	return s, nil
}

// Reload takes new chargers and tags. A session under way keeps its tag's terms.
func (s *Site) Reload(file *chargersfile.File) {
	s.file, s.replan = file, true
	for name, listed := range file.Chargers {
		i, found := s.place(name)
		if !found {
			s.chargers = slices.Insert(s.chargers, i, &charger{name: name})
		}
		s.chargers[i].Rating = listed.Rating
	}
}

func (s *Site) place(name string) (int, bool) {
	return slices.BinarySearchFunc(s.chargers, name, func(c *charger, name string) int { return cmp.Compare(c.name, name) })
}

// charger returns one that is or was in the file.
func (s *Site) charger(name string) *charger {
	i, _ := s.place(name)
	return s.chargers[i]
}

// Tick does what has become due. Call it about ten times a second.
func (s *Site) Tick(now time.Time) {
	s.now = now.UnixMilli()
	for _, c := range s.chargers {
		for _, x := range slices.Clone(c.Sessions) {
			s.expire(x)
			s.settle(x)
		}
		s.talk(c)
	}
	if s.replan || s.now/second != s.planned/second {
		s.plan()
	}
}

// Take returns the output since it was last called.
func (s *Site) Take() Output {
	out := s.out
	out.Records = make(map[string][]byte, len(s.changed))
	for c := range s.changed {
		record, err := json.Marshal(c)
		if err != nil {
			panic(err) // No field can fail.
		}
		out.Records[c.name] = record
	}
	s.out = Output{}
	clear(s.changed)
	return out
}

// store has the charger's record written before anything else is done.
func (s *Site) store(c *charger) { s.changed[c] = true }

func (s *Site) note(level slog.Level, c *charger, text string, attrs ...slog.Attr) {
	s.out.Notes = append(s.out.Notes, Note{level, text, append([]slog.Attr{slog.String("charger", c.name)}, attrs...)})
}

func (s *Site) noteOf(level slog.Level, x *session, text string, attrs ...slog.Attr) {
	if x.Tag.Vehicle != "" {
		attrs = append([]slog.Attr{slog.String("vehicle", x.Tag.Vehicle)}, attrs...)
	}
	if x.Connector != 0 {
		attrs = append([]slog.Attr{slog.Int("connector", x.Connector)}, attrs...)
	}
	s.note(level, x.charger, text, attrs...)
}

// startOf returns the start of the slot that is running at a time.
func (s *Site) startOf(t int64) int64 { return t - t%s.slot }

// sampleEvery is how often chargers are asked to read their meters.
func (s *Site) sampleEvery() int64 { return min(max(s.slot/2/second, 1), 30) * second }

func timeOf(t int64) time.Time { return time.UnixMilli(t).UTC() }
