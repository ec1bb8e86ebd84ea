// Package marketdata keeps a pool's recent prices, volume and fees in bounded
// memory, and answers requests for time-weighted means and candles from them.
// It does no I/O and reads no clock.
package marketdata

import (
	"slices"
	"time"

	"github.com/crosspool/crosspool/messages"
)

// Series is the recent history of one pool. It is not safe for concurrent use,
// but a clone may be used on another goroutine.
//
// The history is a list of buckets in order of time, one for each second in
// which something happened. Older ones are merged into one for each minute. A
// price holds from one bucket to the next, however far apart they are. Only the
// last bucket is ever modified, so clones share the others.
type Series struct {
	weights []float64
	quote   int

	buckets []*bucket
	// minutes counts the buckets, at the front, that have been merged.
	minutes int
	// trimmed is set once the oldest bucket is no longer the pool's first.
	trimmed bool
	// doubted is the first of the clock's current run of readings that are
	// earlier than the whole history, or noDoubt.
	doubted int64
}

// Buckets are dropped by count and never by age, so a clock that jumps forward
// erases nothing.
const (
	// maxSeconds leaves over an hour once its oldest minute has been merged.
	maxSeconds = 62 * 60
	// maxMinutes covers 48 hours and the start of the longest candle before them.
	maxMinutes = (48 + 24) * 60
)

// New returns an empty history for a pool with these weights, whose prices are
// in the token at index quote.
func New(weights []float64, quote int) *Series {
	return &Series{weights: slices.Clone(weights), quote: quote, doubted: noDoubt}
}

// Record notes the reserves at genesis or after a change. If they are all zero
// the pool has no price from then on. The signed amounts traded and the fees
// paid have one entry a token, or are nil. Record keeps none of the slices, and
// allocates only for the first call in a second.
func (s *Series) Record(at time.Time, reserves, traded, fees []messages.Amount) {
	value := reserves[s.quote].Float64() / s.weights[s.quote]
	if value == 0 && (len(s.buckets) == 0 || !s.newest().cells[s.quote].live) {
		return
	}
	cells := s.bucketAt(s.accept(nanos(at))).cells
	for i := range cells {
		price := 0.0
		switch {
		case value == 0:
		case i == s.quote:
			price = 1
		case !reserves[i].IsZero():
			price = value * s.weights[i] / reserves[i].Float64()
		}
		cells[i].observe(price)
	}
	for i := range traded {
		if !traded[i].IsZero() {
			cells[i].volume = cells[i].volume.Add(traded[i].Abs())
		}
	}
	for i := range fees {
		if !fees[i].IsZero() {
			cells[i].fees = cells[i].fees.Add(fees[i])
		}
	}
}

// Clone returns a copy that later calls of Record on either do not affect.
func (s *Series) Clone() *Series {
	clone := *s
	clone.buckets = slices.Clone(s.buckets)
	if n := len(s.buckets); n > 0 {
		clone.buckets[n-1] = s.newest().clone()
	}
	return &clone
}

func (s *Series) newest() *bucket { return s.buckets[len(s.buckets)-1] }

// bucketAt returns the newest bucket, brought up to t, which is not before it.
func (s *Series) bucketAt(t int64) *bucket {
	if len(s.buckets) > 0 && s.newest().last/second == t/second {
		s.newest().holdUntil(t)
		return s.newest()
	}
	s.push(&bucket{first: t, last: t, cells: make([]cell, len(s.weights))})
	return s.newest()
}

func (s *Series) push(b *bucket) {
	s.buckets = append(s.buckets, b)
	if len(s.buckets)-s.minutes > maxSeconds {
		s.mergeOldestMinute()
	}
	if s.minutes > maxMinutes {
		s.buckets = slices.Delete(s.buckets, 0, 1)
		s.minutes--
		s.trimmed = true
	}
}

func (s *Series) mergeOldestMinute() {
	start, end := s.minutes, s.minutes
	oldest := s.buckets[start].first / minute
	// A clock that went back may have left a part of this minute merged already.
	if start > 0 && s.buckets[start-1].first/minute == oldest {
		start--
	}
	for end < len(s.buckets)-1 && s.buckets[end].first/minute == oldest {
		end++
	}
	s.buckets = slices.Replace(s.buckets, start, end, merged(s.buckets[start:end]))
	s.minutes = start + 1
}
