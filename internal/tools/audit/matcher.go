package audit

import (
	"fmt"
	"maps"
	"slices"

	"github.com/google/uuid"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/messages"
)

// matcher brings together the commits of each attempt, and forgets the attempt
// once every pool of its decision has made one.
type matcher struct {
	open map[uuid.UUID]*attempt
	// awaited counts, for each pool, the open attempts that lack its commit.
	awaited map[string]int
	whole   uint64
	// mostOpen measures the memory needed.
	mostOpen int
}

// attempt is one that some pool has committed.
type attempt struct {
	first part
	// missing are the pools whose part has not been seen, and carried is the sum
	// of the others' carries.
	missing []string
	carried messages.Amounts
}

func newMatcher() *matcher {
	return &matcher{open: map[uuid.UUID]*attempt{}, awaited: map[string]int{}}
}

func (m *matcher) add(commit part) error {
	id := commit.decision.Attempt
	a := m.open[id]
	if a == nil {
		a = &attempt{first: commit, missing: slices.Clone(commit.decision.Pools), carried: messages.Amounts{}}
		m.open[id] = a
		m.mostOpen = max(m.mostOpen, len(m.open))
		for _, pool := range a.missing {
			m.awaited[pool]++
		}
	}
	if err := a.add(commit); err != nil {
		return err
	}
	m.awaited[commit.at.pool]--
	if len(a.missing) == 0 {
		delete(m.open, id)
		m.whole++
	}
	return nil
}

// add counts a commit, or a hold that has yet to commit.
func (a *attempt) add(p part) error {
	decided, first := a.first.decision, a.first.at
	agrees := func(key peer.Key, digest codec.Digest, pools []string) bool {
		return key == decided.Key && digest == decided.Digest && slices.Equal(pools, decided.Pools)
	}
	if d := p.decision; d != nil && !agrees(d.Key, d.Digest, d.Pools) || !agrees(p.hold.Attempt.Key, p.hold.Digest, p.hold.Pools) {
		return p.at.faultf("its part of %s is of another request than the one decided in pool %s, record %d", a, first.pool, first.record)
	}
	i := slices.Index(a.missing, p.at.pool)
	if i < 0 {
		return p.at.faultf("it commits %s, whose decision has no part left for this pool", a)
	}
	a.missing = slices.Delete(a.missing, i, i+1)
	for token, amount := range p.hold.Carry {
		a.carried[token] = a.carried[token].Add(amount)
	}
	if len(a.missing) > 0 {
		return nil
	}
	for _, token := range slices.Sorted(maps.Keys(a.carried)) {
		if sum := a.carried[token]; !sum.IsZero() {
			return p.at.faultf("the carries of %s add up to %s %s and not to 0; it is committed in pool %s, record %d", a, sum, token, first.pool, first.record)
		}
	}
	return nil
}

func (a *attempt) String() string {
	key := a.first.decision.Key
	return fmt.Sprintf("workflow %q of %s", key.ID, key.Account)
}
