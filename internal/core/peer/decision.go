package peer

import (
	"slices"

	"github.com/google/uuid"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/messages"
)

// Decision is the one record that ends a workflow. It commits one attempt, or,
// if Refusal is set, aborts them all.
type Decision struct {
	Key    Key          `cbor:"1,keyasint"`
	Digest codec.Digest `cbor:"2,keyasint"`
	// Attempt is the one that commits. It is zero in an abort.
	Attempt uuid.UUID       `cbor:"3,keyasint,omitzero"`
	Refusal *messages.Error `cbor:"4,keyasint,omitempty"`
	// Pools are those of the request that was decided, its legs' first.
	Pools []string `cbor:"5,keyasint"`
	// Others are the pools of other requests with this key that met the record.
	Others []string `cbor:"6,keyasint,omitempty"`
}

// Commits reports whether the decision commits that attempt.
func (d *Decision) Commits(attempt uuid.UUID) bool { return d.Refusal == nil && d.Attempt == attempt }

// SameEnding reports whether two decisions give a request the same answer.
func (d *Decision) SameEnding(other *Decision) bool {
	if a, b := d.Refusal, other.Refusal; a != nil && b != nil && (a.Code != b.Code || a.Message != b.Message) {
		return false
	}
	return d.Attempt == other.Attempt && d.Digest == other.Digest
}

// Concerned returns every pool that must have applied the decision before its
// record may be swept.
func (d *Decision) Concerned() []string { return slices.Concat(d.Pools, d.Others) }

// Merge is the rule for writing a proposal where a record may already stand. It
// returns what must stand before the proposer may act, and whether that has to
// be written, by compare-and-set on the record that was read.
//
// The first writer's outcome always wins. A later proposer only adds its pools,
// so that the record outlives every hold that could be judged by it: a pool that
// has applied a decision never holds for that key again, and a commit written
// after the sweep, by a coordinator that slept through it, finds nothing to
// commit. No clock takes part.
func Merge(standing *Decision, proposal Decision) (result Decision, write bool) {
	if standing == nil {
		return proposal, true
	}
	result = *standing
	for _, pool := range proposal.Pools {
		if !slices.Contains(result.Concerned(), pool) {
			result.Others, write = append(slices.Clip(result.Others), pool), true
		}
	}
	return result, write
}

// TimedOut is the refusal of a workflow that ran out of time on a pool.
func TimedOut(pool string) *messages.Error {
	refusal := messages.ErrAborted.Errorf("ran out of time on pool %s; nothing happened, and a new try needs a new id", pool)
	refusal.Pool = pool
	return refusal
}
