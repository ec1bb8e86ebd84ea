package demand

import "hash/maphash"

// recordSet remembers records by a hash, so that its size does not grow with their width.
type recordSet map[uint64]struct{}

var recordSeed = maphash.MakeSeed()

// add reports whether no record with the same fields was added before.
func (s recordSet) add(r record) (isNew bool) {
	var hash uint64
	for _, field := range r.fields {
		hash = maphash.Comparable(recordSeed, [2]uint64{hash, maphash.String(recordSeed, field)})
	}
	before := len(s)
	s[hash] = struct{}{}
	return len(s) > before
}
