package ledger

import (
	"math/big"
	"slices"

	"github.com/cockroachdb/apd/v3"

	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

// Course follows a pool's reserves, supply and fees through its journal, and
// nothing else, so that it is cheap to keep one for many places in the journal.
type Course struct {
	listing pricing.Listing
	seq     uint64
	point   pricing.Vector
	// feesPerShare is in units of 10^-perSharePlaces. No element is modified.
	feesPerShare []*big.Int
}

// perSharePlaces keeps 10^18 shares' part of 10^12 fees right to 18 places.
const perSharePlaces = 48

var perShareScale = new(big.Int).Exp(big.NewInt(10), big.NewInt(perSharePlaces), nil)

// NewCourse returns the course of a pool before its journal's first record.
func NewCourse(listing pricing.Listing) *Course {
	return &Course{listing: listing, point: listing.Zero(), feesPerShare: slices.Repeat([]*big.Int{new(big.Int)}, len(listing.Tokens))}
}

// Clone returns a copy that goes on by itself.
func (c *Course) Clone() *Course {
	return &Course{listing: c.listing, seq: c.seq, point: slices.Clone(c.point), feesPerShare: slices.Clone(c.feesPerShare)}
}

// Seq is that of the last operation followed.
func (c *Course) Seq() uint64 { return c.seq }

// Follow takes the body of the next record, and counts its entries. It calls
// reached after the genesis and after each operation.
func (c *Course) Follow(body []byte, reached func()) (entries int, err error) {
	for e, err := range Entries(body) {
		if err == nil {
			err = e.checkShape(len(c.point))
		}
		if err != nil {
			return entries, err
		}
		entries++
		if e.Kind == KindGenesis || e.Seq != 0 {
			c.apply(e)
			reached()
		}
	}
	return entries, nil
}

func (c *Course) apply(e *Entry) {
	c.seq = e.Seq
	governs := e.Op != nil && (e.Op.Op == messages.OpAdjust || e.Op.Op == messages.OpSettle)
	trades := e.Op != nil && e.Op.Op.IsTrade()
	if e.Kind == KindGenesis || governs || trades {
		c.point.Add(e.Delta)
	}
	supply := c.point.Shares()
	for i, fee := range e.Fees.Tokens() {
		if !fee.IsZero() && !supply.IsZero() {
			part := new(big.Int).Mul(fee.Units(), perShareScale)
			c.feesPerShare[i] = part.Add(part.Quo(part, supply.Units()), c.feesPerShare[i])
		}
	}
}

// Moment describes the pool after the last operation followed.
func (c *Course) Moment() messages.Moment {
	m := messages.Moment{Seq: c.seq, Reserves: c.listing.Amounts(c.point), Shares: c.point.Shares(), FeesPerShare: map[string]messages.Figure{}}
	for i, sum := range c.feesPerShare {
		if sum.Sign() != 0 {
			m.FeesPerShare[c.listing.Tokens[i]] = messages.FigureOf(apd.NewWithBigInt(new(apd.BigInt).SetMathBigInt(sum), -perSharePlaces))
		}
	}
	return m
}
