package sim

import (
	"slices"
	"time"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/peer"
)

// decisionStore stands in for the stream of decisions: one value a key, written
// by compare-and-set, with revisions that rise across all keys.
type decisionStore struct {
	*world
	// records are in order of revision.
	records  []version
	revision uint64
	// past has all that a key has ever held, for reads that are out of date.
	past map[peer.Key][]version
}

// version is a key's value. The zero version is an absent one.
type version struct {
	key      peer.Key
	revision uint64
	value    []byte
	written  time.Duration
}

func newDecisionStore(w *world) decisionStore {
	return decisionStore{world: w, past: map[peer.Key][]version{}}
}

func (s *decisionStore) decision(v version) *peer.Decision {
	if v.revision == 0 {
		return nil
	}
	d := decode[peer.Decision](s.world, v.value)
	s.must(d.Check(), wellFormed, "a stored decision")
	return d
}

func (s *decisionStore) current(key peer.Key) version {
	if i := slices.IndexFunc(s.records, func(v version) bool { return v.key == key }); i >= 0 {
		return s.records[i]
	}
	return version{}
}

// get may be out of date, as a read on a cluster is just after an election.
func (s *decisionStore) get(key peer.Key) version {
	if s.chance(s.climate.staleReads) {
		return pick(s.world, append([]version{{}}, s.past[key]...)...)
	}
	return s.current(key)
}

func (s *decisionStore) put(key peer.Key, value []byte, expect uint64) (stored bool) {
	old := s.current(key)
	if old.revision != expect {
		return false
	}
	s.revision++
	v := version{key, s.revision, value, s.now}
	decision := s.decision(v)
	show(s.world, "decisions", "stores", decision)
	s.workflows.decided(s.decision(old), decision)
	s.records = append(slices.DeleteFunc(s.records, func(v version) bool { return v.key == key }), v)
	s.past[key] = append(s.past[key], v)
	for _, c := range s.coordinators {
		c.sweepSoon()
	}
	if s.chance(s.climate.lostDecisions) {
		s.after(pick(s.world, s.latency(), s.between(0, 3*time.Second)), func() { s.lose(pick(s.world, 1, 0.5)) })
	}
	return true
}

func (s *decisionStore) scan(after uint64) []version {
	return slices.DeleteFunc(slices.Clone(s.records), func(v version) bool { return v.revision <= after })
}

// remove deletes the revisions under below, and the singles.
func (s *decisionStore) remove(below uint64, singles []uint64) {
	s.records = slices.DeleteFunc(s.records, func(v version) bool {
		if v.revision >= below && !slices.Contains(singles, v.revision) {
			return false
		}
		s.note("decisions", "sweeps", []byte(v.key.ID))
		s.count(v.revision >= below, sweptSingly)
		s.workflows.swept(s.decision(v), v.written)
		return true
	})
}

// decide takes the steps of decisions.Store.Decide. It never calls then if one of
// them is lost; the state machines ask again.
func (a *actor) decide(proposal *peer.Decision, then func(standing *peer.Decision)) {
	show(a.world, a.name, "proposes", proposal)
	s, key := &a.store, proposal.Key
	var merge func(read version)
	merge = func(read version) {
		result, write := peer.Merge(s.decision(read), *proposal)
		if !write {
			then(&result)
			return
		}
		value := codec.Encode(&result)
		a.absorb(a.name, "puts", value)
		ask(a, func() bool { return s.put(key, value, read.revision) }, func(stored bool) {
			if stored {
				then(&result)
			} else {
				ask(a, func() version { return s.get(key) }, merge)
			}
		})
	}
	merge(version{})
}
