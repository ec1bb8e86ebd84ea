package ledger

import (
	"cmp"
	"slices"

	"github.com/crosspool/crosspool/messages"
)

// upgrade is where the part of a journal that format 1 wrote ends. It is zero if
// that part has no operation.
type upgrade struct {
	Seq    uint64 `cbor:"1,keyasint"`
	Record uint64 `cbor:"2,keyasint"`
	// Redeemed is set if that part has a redemption.
	Redeemed bool `cbor:"3,keyasint,omitzero"`
}

// Past is an index of the part of a journal that format 1 wrote, whose entries and
// snapshots say neither where its redemptions are nor where its clock went back.
// That part never changes, so a node reads it once. Once built, a Past is only read.
type Past struct {
	// Through is the last record to pass to Add.
	Through uint64

	seq     uint64
	issuers map[string]string
	clock   clock
	// redemptions has for each issuer the spans that hold its redemptions.
	redemptions map[string]*spans
}

// NewPast returns the index to build, or nil if the journal needs none.
func (l *Ledger) NewPast() *Past {
	if l.upgrade.Seq == 0 {
		return nil
	}
	p := &Past{Through: l.upgrade.Record, seq: l.upgrade.Seq, issuers: map[string]string{}, redemptions: map[string]*spans{}}
	for _, token := range l.genesis.Tokens {
		p.issuers[token.Token] = token.Issuer
		p.redemptions[token.Issuer] = new(spans)
	}
	return p
}

// Add takes the journal's next record.
func (p *Past) Add(record uint64, body []byte) error {
	for e, err := range Entries(body) {
		if err != nil {
			return err
		}
		if e.Seq == 0 || e.Seq > p.seq {
			continue
		}
		p.clock.observe(stamp{e.Seq, e.Time})
		if e.isRedemption() {
			for token := range e.Op.Amounts {
				p.redemptions[p.issuers[token]].add(record, e.Seq)
			}
		}
	}
	return nil
}

// orderedUntil is that of [clock]. A nil Past is still being built, and promises nothing.
func (p *Past) orderedUntil(micros int64) uint64 {
	switch {
	case p == nil:
		return 0
	case p.clock.Last.Time >= micros:
		// The clock may have gone back between the two parts of the journal.
		return min(p.seq, p.clock.orderedUntil(micros))
	}
	return p.clock.orderedUntil(micros)
}

// span is a run of records, and the seq of the last redemption in it.
type span struct{ first, last, seq uint64 }

// spans cover an issuer's redemptions, in order. Each is one record until there are
// too many; from then on one covers those of 2^shift neighbouring records.
type spans struct {
	list  []span
	shift int
}

// maxSpans keeps an issuer's index under 2 MiB.
const maxSpans = 1 << 16

func (s *spans) add(record, seq uint64) {
	s.join(span{record, record, seq})
	for len(s.list) > maxSpans {
		finer := s.list
		s.list, s.shift = finer[:0], s.shift+1
		for _, next := range finer {
			s.join(next)
		}
	}
}

func (s *spans) join(next span) {
	if i := len(s.list) - 1; i >= 0 && s.list[i].first>>s.shift == next.first>>s.shift {
		s.list[i].last, s.list[i].seq = next.last, next.seq
		return
	}
	s.list = append(s.list, next)
}

// read returns an issuer's first old redemptions after a seq, up to a page of them,
// and the seq at which it stopped, or 0 if it read them all.
func (p *Past) read(reader *Reader, issuer string, after uint64, limit int) (receipts []messages.Receipt, next uint64, err error) {
	list := p.redemptions[issuer].list
	start, _ := slices.BinarySearchFunc(list, after+1, func(s span, seq uint64) int { return cmp.Compare(s.seq, seq) })
	seen := 0
	for i := start; i < len(list); i++ {
		if seen > maxPassedOver {
			return receipts, list[i-1].seq, nil
		}
		for record := list[i].first; record <= list[i].last; record++ {
			body, err := reader.Body(record)
			if err != nil {
				return nil, 0, err
			}
			for e, err := range Entries(body) {
				if err != nil {
					return nil, 0, err
				}
				seen++
				if e.Seq <= after || e.Seq > p.seq || !p.redeems(e, issuer) {
					continue
				}
				if len(receipts) == limit {
					return receipts, receipts[limit-1].Seq, nil
				}
				receipts = append(receipts, *e.Receipt(&reader.Listing))
			}
		}
	}
	return receipts, 0, nil
}

func (p *Past) redeems(e *Entry, issuer string) bool {
	return e.isRedemption() && slices.ContainsFunc(e.Op.Amounts.Tokens(), func(token string) bool { return p.issuers[token] == issuer })
}
