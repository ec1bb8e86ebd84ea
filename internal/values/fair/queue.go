package fair

import "slices"

// Queue gives owners turns. Each one's items keep their order. The zero value is empty.
type Queue[T any] struct {
	lanes map[string]*lane[T]
	// turns has the lanes, none of them empty, with the next to be served first.
	turns []*lane[T]
	total Load
}

// Load measures what waits.
type Load struct{ Items, Bytes int }

type lane[T any] struct {
	owner string
	items []sized[T]
	bytes int
	// owed is how many turns it has yet to sit out.
	owed int
}

type sized[T any] struct {
	item  T
	bytes int
}

// Total returns what waits.
func (q *Queue[T]) Total() Load { return q.total }

// Owners counts those that wait.
func (q *Queue[T]) Owners() int { return len(q.turns) }

// Of returns what waits of one owner's.
func (q *Queue[T]) Of(owner string) Load {
	if l := q.lanes[owner]; l != nil {
		return Load{len(l.items), l.bytes}
	}
	return Load{}
}

// Push adds an item that takes so many bytes.
func (q *Queue[T]) Push(owner string, item T, bytes int) {
	l := q.lanes[owner]
	if l == nil {
		if q.lanes == nil {
			q.lanes = map[string]*lane[T]{}
		}
		l = &lane[T]{owner: owner}
		q.lanes[owner], q.turns = l, append(q.turns, l)
	}
	l.items, l.bytes = append(l.items, sized[T]{item, bytes}), l.bytes+bytes
	q.total = Load{q.total.Items + 1, q.total.Bytes + bytes}
}

// Pop removes the oldest item of the next owner that may be served. If may is
// nil, all may.
func (q *Queue[T]) Pop(may func(owner string) bool) (item T, owner string, ok bool) {
	for passed := 0; passed < len(q.turns); {
		l := q.turns[0]
		switch {
		case may != nil && !may(l.owner):
			passed++
		case l.owed > 0 && len(q.turns) > 1:
			l.owed, passed = l.owed-1, 0
		default:
			return q.serve(l), l.owner, true
		}
		q.rotate()
	}
	return item, "", false
}

func (q *Queue[T]) serve(l *lane[T]) T {
	first := l.items[0]
	l.items[0] = sized[T]{}
	l.items, l.bytes, l.owed = l.items[1:], l.bytes-first.bytes, 0
	q.total = Load{q.total.Items - 1, q.total.Bytes - first.bytes}
	if len(l.items) > 0 {
		q.rotate()
	} else {
		q.turns[0] = nil
		q.turns = q.turns[1:]
		delete(q.lanes, l.owner)
	}
	return first.item
}

func (q *Queue[T]) rotate() {
	if len(q.turns) > 1 {
		q.turns = append(q.turns[1:], q.turns[0])
	}
}

// Charge makes an owner whose last item was costly sit out some turns, for as
// long as others wait.
func (q *Queue[T]) Charge(owner string, turns int) {
	if l := q.lanes[owner]; l != nil {
		l.owed = turns
	}
}

// Remove takes out an owner's oldest item that matches, if there is one.
func (q *Queue[T]) Remove(owner string, matches func(T) bool) {
	l := q.lanes[owner]
	if l == nil {
		return
	}
	i := slices.IndexFunc(l.items, func(s sized[T]) bool { return matches(s.item) })
	if i < 0 {
		return
	}
	bytes := l.items[i].bytes
	l.items, l.bytes = slices.Delete(l.items, i, i+1), l.bytes-bytes
	q.total = Load{q.total.Items - 1, q.total.Bytes - bytes}
	if len(l.items) == 0 {
		q.turns = slices.DeleteFunc(q.turns, func(other *lane[T]) bool { return other == l })
		delete(q.lanes, owner)
	}
}
