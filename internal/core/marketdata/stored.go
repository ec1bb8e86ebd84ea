package marketdata

import (
	"errors"
	"fmt"
	"math"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/messages"
)

// storedVersion changes with the meaning or the layout of the stored types.
const storedVersion = 1

// storedHeader starts a stored series: a sequence of CBOR values, the header
// and then each bucket, oldest first.
type storedHeader struct {
	Version int   `cbor:"1,keyasint"`
	Buckets int   `cbor:"2,keyasint"`
	Minutes int   `cbor:"3,keyasint"`
	Trimmed bool  `cbor:"4,keyasint"`
	Doubted int64 `cbor:"5,keyasint"`
}

type storedBucket struct {
	_     struct{} `cbor:",toarray"`
	First int64
	Span  int64
	Cells []storedCell
}

type storedCell struct {
	_ struct{} `cbor:",toarray"`
	// Figures is open, high, low, close, area and logArea, or just the price if
	// the others follow from it.
	Figures []float64
	Live    bool
	// Unpriced is the part of the bucket's span without a price.
	Unpriced     int64
	Volume, Fees messages.Amount
}

// MarshalBinary returns the history, without the weights and the quote token.
func (s *Series) MarshalBinary() ([]byte, error) {
	out := codec.Encode(&storedHeader{
		Version: storedVersion, Buckets: len(s.buckets), Minutes: s.minutes, Trimmed: s.trimmed, Doubted: s.doubted,
	})
	stored := storedBucket{Cells: make([]storedCell, len(s.weights))}
	for _, b := range s.buckets {
		stored.First, stored.Span = b.first, b.last-b.first
		for i := range b.cells {
			stored.Cells[i].set(&b.cells[i], stored.Span)
		}
		out = append(out, codec.Encode(&stored)...)
	}
	return out, nil
}

func (s *storedCell) set(c *cell, span int64) {
	s.Live, s.Unpriced, s.Volume, s.Fees = c.live, span-c.priced, c.volume, c.fees
	s.Figures = append(s.Figures[:0], c.open)
	if c.high != c.low || c.area != c.open*float64(c.priced) {
		s.Figures = append(s.Figures, c.high, c.low, c.close, c.area, c.logArea)
	}
}

// UnmarshalBinary replaces the history of a series made by [New] for the same
// pool. On an error it leaves the series as it was.
func (s *Series) UnmarshalBinary(data []byte) error {
	var header storedHeader
	data, err := codec.DecodeFirst(data, &header)
	if err == nil {
		err = header.check()
	}
	if err != nil {
		return fmt.Errorf("read market data: %w", err)
	}
	buckets := make([]*bucket, header.Buckets)
	for i, earliest := 0, int64(0); i < len(buckets); i++ {
		width := second
		if i < header.Minutes {
			width = minute
		}
		var stored storedBucket
		if data, err = codec.DecodeFirst(data, &stored); err == nil {
			buckets[i], err = stored.bucket(len(s.weights), earliest, width)
		}
		if err != nil {
			return fmt.Errorf("read market data: bucket %d: %w", i, err)
		}
		earliest = buckets[i].last
	}
	if len(data) > 0 {
		return fmt.Errorf("read market data: %d bytes follow the last bucket", len(data))
	}
	s.buckets, s.minutes, s.trimmed, s.doubted = buckets, header.Minutes, header.Trimmed, header.Doubted
	return nil
}

func (h *storedHeader) check() error {
	seconds := h.Buckets - h.Minutes
	switch {
	case h.Version != storedVersion:
		return fmt.Errorf("the format is version %d, and this release reads version %d", h.Version, storedVersion)
	case h.Buckets < 0, h.Minutes < 0, h.Minutes > maxMinutes, seconds < min(1, h.Buckets), seconds > maxSeconds:
		return fmt.Errorf("%d buckets, %d of them minutes, is out of range", h.Buckets, h.Minutes)
	case h.Doubted < noDoubt:
		return errors.New("a time is out of range")
	}
	return nil
}

func (s *storedBucket) bucket(tokens int, earliest, width int64) (*bucket, error) {
	if len(s.Cells) != tokens {
		return nil, fmt.Errorf("has %d tokens, and the pool has %d", len(s.Cells), tokens)
	}
	if s.First < earliest || s.First > lastSecond*second || s.Span < 0 || s.Span >= width-s.First%width {
		return nil, errors.New("its times are out of order or out of range")
	}
	b := &bucket{first: s.First, last: s.First + s.Span, cells: make([]cell, tokens)}
	for i := range s.Cells {
		var ok bool
		if b.cells[i], ok = s.Cells[i].cell(s.Span); !ok {
			return nil, fmt.Errorf("the figures of token %d are impossible", i)
		}
	}
	return b, nil
}

// Reserves of 10^-18 to 10^18 and weights of 1% or more keep prices well
// within these, and within these no sum overflows.
const minPrice, maxPrice = 1e-40, 1e40

func (s *storedCell) cell(span int64) (c cell, ok bool) {
	c = cell{live: s.Live, priced: span - s.Unpriced, volume: s.Volume, fees: s.Fees}
	switch f := s.Figures; len(f) {
	case 1:
		c.open, c.high, c.low, c.close, c.area = f[0], f[0], f[0], f[0], f[0]*float64(c.priced)
	case 6:
		c.open, c.high, c.low, c.close, c.area, c.logArea = f[0], f[1], f[2], f[3], f[4], f[5]
	default:
		return c, false
	}
	// Each comparison is false for a NaN.
	none := len(s.Figures) == 1 && c.open == 0 && !c.live && c.priced == 0
	ordered := minPrice <= c.low && c.low <= min(c.open, c.close) && max(c.open, c.close) <= c.high && c.high <= maxPrice
	finite := 0 <= c.area && c.area <= maxPrice*float64(span) && math.Abs(c.logArea) <= math.Log(maxPrice/minPrice)*float64(span)
	return c, (none || ordered) && finite && 0 <= s.Unpriced && s.Unpriced <= span && c.volume.Sign() >= 0
}
