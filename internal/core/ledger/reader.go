package ledger

import (
	"fmt"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/pricing"
)

// Reader finds single entries in a pool's journal. It keeps the last record that
// it read, and is not safe for concurrent use.
type Reader struct {
	// Listing is the pool's, and Body returns the body of one of its records.
	Listing pricing.Listing
	Body    func(record uint64) ([]byte, error)
	// Past is nil until it has been built.
	Past *Past

	record uint64
	// tails[i] is that record's body from entry i on.
	tails [][]byte
}

// Entry returns the entry at a location.
func (r *Reader) Entry(at Location) (*Entry, error) {
	if at.Record() != r.record || len(r.tails) == 0 {
		body, err := r.Body(at.Record())
		if err == nil {
			body, err = Unpack(body)
		}
		if err != nil {
			return nil, err
		}
		r.record, r.tails = at.Record(), append(r.tails[:0], body)
	}
	e, err := r.decode(at.index())
	if err != nil {
		return nil, fmt.Errorf("pool %s, record %d, entry %d: %w", r.Listing.Name, at.Record(), at.index()+1, err)
	}
	return e, nil
}

func (r *Reader) decode(index int) (*Entry, error) {
	for len(r.tails) <= index {
		rest, err := codec.Skip(r.tails[len(r.tails)-1])
		if err != nil {
			return nil, err
		}
		r.tails = append(r.tails, rest)
	}
	e := new(Entry)
	if _, err := codec.DecodeFirst(r.tails[index], e); err != nil {
		return nil, err
	}
	return e, e.checkShape(len(r.Listing.Tokens) + 1)
}
