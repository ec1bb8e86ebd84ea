package ledger

import (
	"cmp"
	"errors"
	"math/bits"
	"slices"

	"github.com/crosspool/crosspool/messages"
)

// trail is the head of an account's history. The history itself is a skip list
// threaded through the journal: the account's nth entry links back to its
// entries n-1, n-2, n-4 and so on, for each power of two that divides n. That is
// two links an entry on average, needs no index that could disagree with the
// journal, and reaches any entry in a number of reads that grows as log n.
type trail struct {
	Count uint64 `cbor:"1,keyasint,omitempty"`
	// Latest[k] is the latest entry whose number 2^k divides.
	Latest []Location `cbor:"2,keyasint,omitempty"`
}

// links returns those of the next entry.
func (t *trail) links() []Location {
	levels := bits.TrailingZeros64(t.Count+1) + 1
	return slices.Clone(t.Latest[:min(levels, len(t.Latest))])
}

func (t *trail) clone() trail { return trail{Count: t.Count, Latest: slices.Clone(t.Latest)} }

func (t *trail) push(at Location) {
	t.Count++
	for level := range bits.TrailingZeros64(t.Count) + 1 {
		if level == len(t.Latest) {
			t.Latest = append(t.Latest, at)
		}
		t.Latest[level] = at
	}
}

// parties returns the accounts in whose histories an entry stands: its own, the one
// that it pays or acts for, and a calendar's owner that earns by it. None is named twice.
func (e *Entry) parties() (parties [3]string) {
	if e.Seq == 0 {
		return parties
	}
	parties = [3]string{e.Account, e.recipient()}
	if e.Effect != nil {
		parties[1], parties[2] = cmp.Or(parties[1], e.Effect.Holder), e.Effect.Owner
	}
	for i := range parties {
		if slices.Contains(parties[:i], parties[i]) {
			parties[i] = ""
		}
	}
	return parties
}

// links returns those of each of the parties.
func (e *Entry) links() [3][]Location { return [3][]Location{e.Links, e.ToLinks, e.OwnerLinks} }

// linksOf returns what the links of the next entry must be.
func (l *Ledger) linksOf(e *Entry) (links [3][]Location) {
	for i, name := range e.parties() {
		if name == "" {
			continue
		}
		if a := l.accounts.find(name); a != nil {
			links[i] = a.Trail.links()
		}
	}
	return links
}

// cursor stands just after the entries that it can step back to. It starts
// after an account's last entry.
type cursor struct {
	reader *Reader
	// linksOf returns an entry's links in this trail, if it is in it.
	linksOf func(*Entry) ([]Location, bool)
	// number is that of the entry it is on.
	number uint64
	// links[k] is the latest earlier entry whose number 2^k divides.
	links []Location
	entry *Entry
}

func (t *trail) cursor(reader *Reader, linksOf func(*Entry) ([]Location, bool)) cursor {
	return cursor{reader: reader, linksOf: linksOf, number: t.Count + 1, links: t.Latest}
}

// target returns the number of the entry that a link leads to, or 0.
func (c cursor) target(level int) uint64 { return (c.number - 1) >> level << level }

func (c cursor) follow(level int) (cursor, error) {
	if level >= len(c.links) {
		return c, errors.New("an account's history lacks a link")
	}
	e, err := c.reader.Entry(c.links[level])
	if err != nil {
		return c, err
	}
	links, found := c.linksOf(e)
	if !found {
		return c, errors.New("an account's history links to another's entry")
	}
	c.number, c.entry, c.links = c.target(level), e, links
	return c, nil
}

// rewind moves to the earliest entry that is wanted, given that all later ones
// are too. It stays where it is if there is none. early, which needs no read,
// rules out entries by their number.
func (c cursor) rewind(early uint64, wanted func(*Entry) bool) (cursor, error) {
	for level := len(c.links) - 1; level >= 0; {
		if c.target(level) <= early {
			level--
			continue
		}
		back, err := c.follow(level)
		switch {
		case err != nil:
			return c, err
		case wanted(back.entry):
			c = back
		default:
			early = back.number
		}
	}
	return c, nil
}

// maxPassedOver is about how many entries a query reads in vain before it ends its
// page early, so that it cannot hold up the others.
const maxPassedOver = 5000

// A receipt's slot takes at least 56 bytes, so maxPageSlots of them fill a page. A
// calendar's entries are read in short runs, since a few may have that many.
const (
	maxPageSlots = maxPageBytes / 56
	calendarRun  = 50
)

// page returns, from a cursor at the end of its trail, the receipts of the first
// entries that are wanted. They are sought from the first entry that is reached;
// all later ones must be reached too. next is the seq at which it stopped, or 0 if
// nothing more is wanted.
func (c cursor) page(limit int, reached, wanted func(*Entry) bool) (receipts []messages.Receipt, next uint64, err error) {
	first, err := c.rewind(0, reached)
	passedOver, slots := 0, 0
	// One more than a page tells whether there is another.
	for from, count := first.number, limit+1; err == nil && from < c.number; from, count = from+uint64(count), max(count, 100) {
		if c.reader.Listing.Calendar {
			count = min(count, calendarRun)
		}
		var run []*Entry
		run, err = c.run(from, count)
		for _, e := range run {
			switch {
			case !wanted(e):
				passedOver++
			case len(receipts) == limit || slots > maxPageSlots:
				return receipts, receipts[len(receipts)-1].Seq, nil
			default:
				receipts = append(receipts, *e.Receipt(&c.reader.Listing))
				slots += len(receipts[len(receipts)-1].Slots)
			}
			if passedOver > maxPassedOver {
				return receipts, e.Seq, nil
			}
		}
	}
	return receipts, 0, err
}

// run returns up to count entries from the one with that number on. Links lead
// backwards, so it finds the run's end and walks to its start.
func (c cursor) run(from uint64, count int) (entries []*Entry, err error) {
	c, err = c.rewind(from+uint64(count)-1, func(*Entry) bool { return true })
	for err == nil && c.number > from {
		c, err = c.follow(0)
		entries = append(entries, c.entry)
	}
	if err != nil {
		return nil, err
	}
	slices.Reverse(entries)
	return entries, nil
}
