package site

import (
	"math"
	"slices"
	"sort"
)

// schedule is power over time. Each step lasts until the next, and before the first
// there is none. A schedule is never modified once it is built.
type schedule []step

type step struct {
	From  int64 `json:"from"`
	Watts int64 `json:"watts"`
}

const forever = math.MaxInt64

// then adds a step that is later than all the others.
func (s schedule) then(from, watts int64) schedule {
	if len(s) > 0 && s[len(s)-1].Watts == watts {
		return s
	}
	return append(s, step{from, watts})
}

// after returns the index of the first step that begins after a time.
func (s schedule) after(t int64) int {
	return sort.Search(len(s), func(i int) bool { return s[i].From > t })
}

func (s schedule) at(t int64) int64 { return s.peak(t, t) }

func (s schedule) peak(from, until int64) (watts int64) {
	i := s.after(from)
	if i > 0 {
		watts = s[i-1].Watts
	}
	for ; i < len(s) && s[i].From < until; i++ {
		watts = max(watts, s[i].Watts)
	}
	return watts
}

func (s schedule) endOf(i int) int64 {
	if i+1 == len(s) {
		return forever
	}
	return s[i+1].From
}

// work is energy in watt-milliseconds, of which an hour's worth is 1 Wh.
func (s schedule) work(from, until int64) (work int64) {
	for i := max(s.after(from)-1, 0); i < len(s) && s[i].From < until; i++ {
		work += s[i].Watts * max(min(s.endOf(i), until)-max(s[i].From, from), 0)
	}
	return work
}

// stopAfter returns the schedule with no power from the whole second by which it
// has done some work, counted from a time.
func (s schedule) stopAfter(from, work int64) schedule {
	for i, p := range s {
		start := max(p.From, from)
		if p.Watts == 0 || s.endOf(i) <= start {
			continue
		}
		end := (start + work/p.Watts + second) / second * second
		if end < s.endOf(i) {
			return slices.Clone(s[:i+1]).then(end, 0)
		}
		work -= p.Watts * (s.endOf(i) - start)
		if work <= 0 {
			return slices.Clone(s[:i+1]).then(s.endOf(i), 0)
		}
	}
	return s
}

// within returns the schedule in at most that many steps, the last with no power.
func (s schedule) within(steps int) schedule {
	if len(s) <= steps {
		return s
	}
	return slices.Clone(s[:steps-1]).then(s[steps-1].From, 0)
}

// since leaves out the steps that were over by a time.
func (s schedule) since(t int64) schedule { return s[max(s.after(t)-1, 0):] }

// replaced returns s until a time, and other from then on.
func (s schedule) replaced(from int64, other schedule) schedule {
	result := slices.Clone(s[:s.after(from-1)]).then(from, other.at(from))
	for _, p := range other[other.after(from):] {
		result = result.then(p.From, p.Watts)
	}
	return result
}

// raised returns s until a time, and the higher of s and other from then on.
func (s schedule) raised(from int64, other schedule) schedule {
	times := []int64{from}
	for _, p := range slices.Concat(s[s.after(from):], other[other.after(from):]) {
		times = append(times, p.From)
	}
	slices.Sort(times)
	var higher schedule
	for _, t := range times {
		higher = higher.then(t, max(s.at(t), other.at(t)))
	}
	return s.replaced(from, higher)
}
