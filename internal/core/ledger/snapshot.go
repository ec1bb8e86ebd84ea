package ledger

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/crosspool/crosspool/internal/core/calendar"
	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/marketdata"
	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

// Snapshot is a ledger's state at the end of a record. Later changes to the
// ledger do not touch it, so it can be encoded on another goroutine.
type Snapshot struct {
	// Record is the last record that it covers. Store the snapshot only once
	// that record is stored.
	Record uint64
	// Segments are the full segments of the id table, from the one numbered
	// FirstSegment on. A segment is the same in every snapshot of one journal.
	Segments     [][]byte
	FirstSegment uint64

	state  storedState
	series *marketdata.Series
}

type storedState struct {
	// Version is the ledger's format.
	Version  int              `cbor:"1,keyasint"`
	Record   uint64           `cbor:"2,keyasint"`
	Seq      uint64           `cbor:"3,keyasint"`
	Genesis  messages.Genesis `cbor:"4,keyasint"`
	Status   messages.Status  `cbor:"5,keyasint"`
	Point    pricing.Vector   `cbor:"6,keyasint"`
	Flows    Flows            `cbor:"7,keyasint"`
	Settled  stamp            `cbor:"8,keyasint"`
	Accounts []*account       `cbor:"9,keyasint"`
	// Open has the entries of the open holds and their pledges, and of the releases remembered.
	Open    []*Entry `cbor:"10,keyasint"`
	FirstID uint64   `cbor:"11,keyasint"`
	NextID  uint64   `cbor:"12,keyasint"`
	// IDTail is the segment that is not yet full.
	IDTail []byte `cbor:"13,keyasint"`
	// A pool has Series, and a calendar Calendar.
	Series   []byte          `cbor:"14,keyasint"`
	Calendar *calendar.State `cbor:"15,keyasint,omitempty"`
	// What follows is absent from format 1.
	MinSupply messages.Amount `cbor:"16,keyasint,omitzero"`
	Upgrade   upgrade         `cbor:"17,keyasint,omitzero"`
	Clock     clock           `cbor:"18,keyasint,omitzero"`
	Spared    storedIDs       `cbor:"19,keyasint,omitzero"`
}

// storedIDs is an [idTable] without its index. Its last segment may not be full.
type storedIDs struct {
	First    uint64   `cbor:"1,keyasint"`
	Next     uint64   `cbor:"2,keyasint"`
	Segments [][]byte `cbor:"3,keyasint,omitempty"`
}

// Snapshot closes the open record of a started ledger and captures its state. It
// copies little more than a pointer for each account.
func (l *Ledger) Snapshot() *Snapshot {
	l.batches.close()
	s := &Snapshot{
		Record: l.batches.number - 1, Segments: slices.Clone(l.ids.segments), FirstSegment: l.ids.first / idsPerSegment,
		state: storedState{
			Version: l.format, Record: l.batches.number - 1, Seq: l.seq, Genesis: l.genesis,
			Point: slices.Clone(l.Point()), Flows: l.Flows(), Accounts: l.accounts.freeze(),
			Open: slices.Clone(l.released.entries), FirstID: l.ids.first, NextID: l.ids.next,
			Upgrade: l.upgrade, Clock: l.clock,
			Spared: storedIDs{l.spared.ids.first, l.spared.ids.next, slices.Clone(l.spared.ids.segments)},
		},
	}
	l.rules.save(s)
	for _, h := range l.holds.open {
		s.state.Open = append(s.state.Open, h.entry)
		if h.pledge != nil {
			s.state.Open = append(s.state.Open, h.pledge)
		}
	}
	if last := len(s.Segments) - 1; l.ids.next%idsPerSegment != 0 {
		s.Segments, s.state.IDTail = s.Segments[:last], s.Segments[last]
	}
	return s
}

// State returns everything but the full segments, in its stored form.
func (s *Snapshot) State() ([]byte, error) {
	state := s.state
	if s.series != nil {
		var err error
		if state.Series, err = s.series.MarshalBinary(); err != nil {
			return nil, err
		}
	}
	return codec.Encode(&state), nil
}

// Restore returns the ledger that a snapshot was taken of, ready to replay the
// record after the snapshot's. It keeps the segments.
func Restore(config Config, state []byte, segments [][]byte) (*Ledger, error) {
	var s storedState
	if err := codec.Decode(state, &s); err != nil {
		return nil, err
	}
	if s.Version < 1 || s.Version > Format {
		return nil, fmt.Errorf("its format is version %d, and this build reads up to %d", s.Version, Format)
	}
	width := len(s.Genesis.Tokens) + 1
	for _, v := range []pricing.Vector{s.Point, s.Flows.Genesis, s.Flows.Issued, s.Flows.Redeemed, s.Flows.Adjusted, s.Flows.Carried} {
		if len(v) != width {
			return nil, errors.New("its totals do not match its tokens")
		}
	}
	l := New(config)
	l.format, l.batches.number, l.seq, l.flows = s.Version, s.Record+1, s.Seq, s.Flows
	l.upgrade, l.clock = s.Upgrade, s.Clock
	// Each step needs those before it.
	for _, step := range []func() error{
		func() error { return l.define(s.Genesis, time.Time{}, s.Point) },
		func() error { return l.rules.load(&s) },
		func() error { return l.restoreAccounts(s.Accounts) },
		func() error { return l.restoreOpen(s.Open) },
		func() error { return l.restoreIDs(&s, segments) },
		l.Check,
	} {
		err := step()
		if err != nil {
			return nil, err
		}
	}
	return l, nil
}

func (l *Ledger) restoreAccounts(accounts []*account) error {
	l.accounts = accountTable{list: accounts, byName: make(map[string]uint32, len(accounts))}
	width := l.width()
	for i, a := range accounts {
		if a == nil || len(a.Holdings) != width || a.Refund != nil && len(a.Refund) != width || l.accounts.find(a.Name) != nil {
			return fmt.Errorf("its account number %d is malformed", i)
		}
		l.accounts.byName[a.Name] = uint32(i)
	}
	return nil
}

func (l *Ledger) restoreOpen(entries []*Entry) error {
	for _, e := range entries {
		if e == nil || !slices.Contains([]Kind{KindHold, KindPledge, KindRelease}, e.Kind) {
			return errors.New("it lists a hold that is none")
		}
		if err := e.checkShape(l.width()); err != nil {
			return err
		}
		if e.Kind == KindRelease {
			l.released.keep(e)
			continue
		}
		err := l.applyKind(e, 0)
		if err != nil {
			return err
		}
	}
	return nil
}

func (l *Ledger) restoreIDs(s *storedState, segments [][]byte) (err error) {
	if len(s.IDTail) > 0 {
		segments = append(slices.Clip(segments), s.IDTail)
	}
	l.ids, err = l.restoreTable(storedIDs{s.FirstID, s.NextID, segments})
	if err != nil {
		return err
	}
	for number := s.FirstID; number < s.NextID; number++ {
		l.countID(l.ids.get(number).account)
	}
	l.spared.ids, err = l.restoreTable(s.Spared)
	return err
}

func (l *Ledger) restoreTable(s storedIDs) (idTable, error) {
	if !s.whole() {
		return idTable{}, errors.New("its ids are incomplete")
	}
	t := idTable{first: s.First, next: s.Next, segments: slices.Clone(s.Segments)}
	for number := s.First; number < s.Next; number++ {
		id := t.get(number)
		if int(id.account) >= len(l.accounts.list) || id.kind > workflowID {
			return idTable{}, fmt.Errorf("its id number %d is malformed", number)
		}
		t.index.add(id.key, uint32(number))
	}
	return t, nil
}

// whole reports whether the segments have exactly the ids that they should.
func (s *storedIDs) whole() bool {
	if s.First > s.Next {
		return false
	}
	left := s.Next - s.First/idsPerSegment*idsPerSegment
	for _, segment := range s.Segments {
		count := min(left, idsPerSegment)
		if count == 0 || uint64(len(segment)) != count*idBytes {
			return false
		}
		left -= count
	}
	return left == 0
}
