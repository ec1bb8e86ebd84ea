package marketdata

import (
	"slices"
	"sort"
	"time"
)

const (
	second = int64(time.Second)
	minute = int64(time.Minute)

	// maxStepBack is how far behind the history the clock may be and simply be
	// waited for.
	maxStepBack = minute
	// patience is how long the clock must stay before the whole history to be
	// believed. A clock that is briefly reset to 1970 then costs nothing.
	patience = 10 * minute
	noDoubt  = -1

	// lastSecond, in the year 2255, leaves room to add a day in nanoseconds.
	lastSecond = 9_000_000_000
)

// nanos returns t in nanoseconds since 1970, within the range that they can hold.
func nanos(t time.Time) int64 {
	switch seconds := t.Unix(); {
	case seconds < 0:
		return 0
	case seconds >= lastSecond:
		return lastSecond * second
	}
	return t.UnixNano()
}

func timeOf(t int64) time.Time { return time.Unix(0, t).UTC() }

// accept returns the time under which to record what happened when the clock
// read t. It is never before the newest bucket.
func (s *Series) accept(t int64) int64 {
	if len(s.buckets) == 0 {
		return t
	}
	doubted := s.doubted
	s.doubted = noDoubt
	switch {
	case t >= s.newest().last-maxStepBack:
	case t >= s.buckets[0].first, doubted != noDoubt && t-doubted >= patience:
		s.rewind(t)
	case doubted == noDoubt:
		s.doubted = t
	default:
		s.doubted = min(doubted, t)
	}
	return max(t, s.newest().last)
}

// asOf returns the history as a record at now would find it, and the time that
// the record would get. It leaves s as it is.
func (s *Series) asOf(now time.Time) (*Series, int64) {
	t := nanos(now)
	if len(s.buckets) == 0 || t >= s.newest().last {
		return s, t
	}
	view := s.Clone()
	return view, view.accept(t)
}

// rewind takes all that is dated after t to have happened at t. The newest
// price, the volume and the fees survive; only the time between them is lost.
func (s *Series) rewind(t int64) {
	keep := s.firstAfter(t)
	if keep == len(s.buckets) {
		return
	}
	if keep > 0 {
		t = max(t, s.buckets[keep-1].last)
	}
	future := merged(s.buckets[keep:])
	future.first, future.last = t, t
	for i := range future.cells {
		c := &future.cells[i]
		c.priced, c.area, c.logArea = 0, 0, 0
	}
	s.minutes = min(s.minutes, keep)
	if keep > s.minutes && s.buckets[keep-1].last/second == t/second {
		keep--
		future = merged([]*bucket{s.buckets[keep], future})
	}
	s.buckets = slices.Delete(s.buckets, keep, len(s.buckets))
	s.push(future)
}

// firstAfter returns the index of the first bucket that starts after t.
func (s *Series) firstAfter(t int64) int {
	return sort.Search(len(s.buckets), func(i int) bool { return s.buckets[i].first > t })
}
