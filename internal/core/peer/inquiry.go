package peer

import (
	"slices"
	"time"

	"github.com/google/uuid"
)

// Inquiry is how a pool ends a hold without its coordinator. The stored decision
// is not enough to abort on, since a commit may have been stored before it, been
// applied somewhere, and then been lost. So the pool takes these steps:
//
//  1. It merges Abort into the decision record.
//  2. If what stands there [Inquiry.Commits], it applies that.
//  3. Otherwise it sends [Inquiry.Question] to the attempt's other pools, and
//     applies the [Inquiry.Verdict].
//  4. If one of them is silent, and the store has lost nothing since the hold was
//     given, it [Inquiry.Follows] an abort that stands there after all.
//
// A pool that is asked, and still holds, first stores a pledge: it will commit
// only if another pool has. Only step 4 rests on the record.
type Inquiry struct {
	// Pool is the one that holds, for Attempt, and has since Since.
	Pool    string
	Attempt uuid.UUID
	Since   time.Time
	// Abort is what it proposes.
	Abort *Decision
	// Pledged is set if it has given a pledge itself.
	Pledged bool
}

// Others returns the pools to ask.
func (q *Inquiry) Others() []string {
	return slices.DeleteFunc(slices.Clone(q.Abort.Pools), func(pool string) bool { return pool == q.Pool })
}

// Commits reports whether the standing decision commits the hold with no need to ask.
func (q *Inquiry) Commits(standing *Decision) bool { return standing.Commits(q.Attempt) && !q.Pledged }

// Question returns the request for the other pools: to finish without committing
// the attempt. It vouches for nothing, so it ends no hold of that attempt.
func (q *Inquiry) Question(standing *Decision) *Request {
	if standing.Commits(q.Attempt) {
		return &Request{Finish: q.Abort}
	}
	return &Request{Finish: standing}
}

// Verdict takes a reply for each of the other pools, nil for one that is silent.
// It returns the request that ends the hold, or else a pool that must answer first.
func (q *Inquiry) Verdict(question *Request, replies []*Reply) (verdict *Request, awaited string) {
	var ended *Decision
	for i, pool := range q.Others() {
		switch reply := replies[i]; {
		case reply != nil && reply.Busy: // It has pledged.
		case !q.showsEnding(reply):
			awaited = pool
		case reply.Decision.Commits(q.Attempt):
			return &Request{Finish: reply.Decision, For: q.Attempt}, ""
		default:
			ended = reply.Decision
		}
	}
	switch {
	case ended == nil && awaited != "":
		return nil, awaited
	case ended != nil && ended.Digest == q.Abort.Digest:
		// The pools then give a repeat the same refusal.
		return &Request{Finish: ended, For: q.Attempt}, ""
	}
	return &Request{Finish: question.Finish, For: q.Attempt}, ""
}

// Follows returns the request that ends the hold by the stored decision alone.
func (q *Inquiry) Follows(standing *Decision) *Request {
	return &Request{Finish: standing, For: q.Attempt}
}

// showsEnding reports whether a reply has a decision that the pool could store.
func (q *Inquiry) showsEnding(reply *Reply) bool {
	if reply == nil || reply.Decision == nil {
		return false
	}
	return reply.Decision.Key == q.Abort.Key && reply.Decision.Check() == nil
}
