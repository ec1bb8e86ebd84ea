package ledger

import (
	"cmp"
	"errors"
	"math/bits"
	"slices"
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
	account string
	reader  *Reader
	// number is that of the entry it is on.
	number uint64
	// links[k] is the latest earlier entry whose number 2^k divides.
	links []Location
	entry *Entry
}

func (t *trail) cursor(account string, reader *Reader) cursor {
	return cursor{account: account, reader: reader, number: t.Count + 1, links: t.Latest}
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
	parties := e.parties()
	party := slices.Index(parties[:], c.account)
	if party < 0 {
		return c, errors.New("an account's history links to another's entry")
	}
	c.number, c.entry, c.links = c.target(level), e, e.links()[party]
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
