// Package fair shares something bounded among owners, so that none can take it all
// and one that is alone is not held back. Nothing here is safe for concurrent use.
package fair

// Fits reports whether an owner that has own of what is taken may take more: it
// may while it has less than is still free. So one owner gets half of the limit,
// the next half of the rest, and a newcomer finds room until the limit is reached.
func Fits(own, taken, limit int) bool { return own < limit-taken }

// Tally counts what each owner has taken. The zero value is empty.
type Tally struct {
	own   map[string]int
	total int
}

// Add changes an owner's count.
func (t *Tally) Add(owner string, n int) {
	if t.own == nil {
		t.own = map[string]int{}
	}
	t.own[owner] += n
	t.total += n
	if t.own[owner] == 0 {
		delete(t.own, owner)
	}
}

// Of returns an owner's count.
func (t *Tally) Of(owner string) int { return t.own[owner] }

// Total adds up the counts.
func (t *Tally) Total() int { return t.total }

// Fits is [Fits] for one of the owners.
func (t *Tally) Fits(owner string, limit int) bool { return Fits(t.own[owner], t.total, limit) }
