package ledger

import (
	"math"
	"slices"
)

// clock remembers where the times in a journal go back, so that a history can
// still be searched by time.
type clock struct {
	// Last is the latest operation's stamp.
	Last stamp `cbor:"1,keyasint"`
	// Peaks are the operations after which the time went back from a height that
	// it had not reached before. Their times and seqs both rise.
	Peaks []stamp `cbor:"2,keyasint,omitempty"`
}

const maxPeaks = 256

// observe takes each operation in turn. It never modifies Peaks in place, so a copy
// of a clock stays as it was.
func (c *clock) observe(now stamp) {
	last, count := c.Last, len(c.Peaks)
	c.Last = now
	newHeight := count == 0 || last.Time > c.Peaks[count-1].Time
	if now.Time >= last.Time || !newHeight {
		return
	}
	c.Peaks = append(slices.Clip(c.Peaks), last)
	if len(c.Peaks) > maxPeaks {
		// Joining the oldest two only makes a search of those days start earlier.
		c.Peaks[1].Seq = c.Peaks[0].Seq
		c.Peaks = c.Peaks[1:]
	}
}

// orderedUntil returns the seq up to which no operation dated before a time
// follows one dated at or after it.
func (c *clock) orderedUntil(micros int64) uint64 {
	for _, peak := range c.Peaks {
		if peak.Time >= micros {
			return peak.Seq
		}
	}
	return math.MaxUint64
}
