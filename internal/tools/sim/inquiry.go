package sim

import (
	"time"

	"github.com/crosspool/crosspool/internal/core/peer"
)

// inquire ends a hold without its coordinator, by the steps of [peer.Inquiry]. If a
// message is lost, the ledger asks again.
func (n *node) inquire(q *peer.Inquiry) {
	if n.now < n.pool.blindUntil {
		return
	}
	apply := func(request *peer.Request) {
		n.step(func(now time.Time) { n.ledger.Peer(now, "", request) })
	}
	n.decide(q.Abort, func(standing *peer.Decision) {
		open := n.pool.books.holds[q.Attempt] != nil
		n.count(open && standing.Commits(q.Attempt), deadlineMetCommit)
		n.count(open && standing.Refusal != nil, poolAbortedAlone)
		if q.Commits(standing) {
			apply(&peer.Request{Finish: standing})
			return
		}
		question, replies := q.Question(standing), make([]*peer.Reply, len(q.Others()))
		ended := false
		judge := func() {
			verdict, _ := q.Verdict(question, replies)
			if verdict == nil || ended {
				return
			}
			ended = true
			commits := verdict.Finish.Commits(q.Attempt)
			n.count(open && commits && !standing.Commits(q.Attempt), commitLearnt)
			n.count(open && !commits && standing.Commits(q.Attempt), commitOverruled)
			apply(verdict)
		}
		for i, name := range q.Others() {
			n.askPool(name, question, func(reply *peer.Reply) {
				if reply.HasForgotten() {
					reply = &peer.Reply{Decision: n.poolNamed(name).recall(q, question)}
				}
				replies[i] = reply
				judge()
			})
		}
		judge()
		if !standing.Commits(q.Attempt) && !n.losesDecisions {
			n.later(time.Second, func() {
				if !ended {
					ended = true
					apply(q.Follows(standing))
				}
			})
		}
	})
}

// recall stands in for a search of the journal of a pool that has forgotten the id.
func (p *pool) recall(q *peer.Inquiry, question *peer.Request) *peer.Decision {
	p.count(true, journalSearched)
	if e := p.books.finishes[q.Abort.Key]; e != nil && e.Decision.Commits(q.Attempt) {
		return e.Decision
	}
	return question.Finish
}
