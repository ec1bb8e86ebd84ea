package poolnode

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/google/uuid"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/internal/core/ledger"
	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/internal/service"
	"github.com/crosspool/crosspool/internal/storage/journal"
)

const (
	decidePatience = 2 * time.Second
	askPatience    = time.Second
)

// inquire ends a hold without its coordinator. The ledger asks again for as long
// as the hold is open, so one try is enough.
func (t *term) inquire(q *peer.Inquiry) {
	if _, running := t.inquiries.LoadOrStore(q.Attempt, true); running {
		return
	}
	defer t.inquiries.Delete(q.Attempt)
	verdict, err := t.node.verdict(t.ctx, q)
	if err == nil {
		t.step(func(now time.Time) { t.ledger.Peer(now, "", verdict) })
	} else if t.ctx.Err() == nil && t.stall.mayWarn() {
		t.node.log.Warn("a hold stays open until its workflow's ending is certain", "account", q.Abort.Key.Account, "cause", err)
	}
}

// verdict takes the steps of a [peer.Inquiry].
func (n *Node) verdict(ctx context.Context, q *peer.Inquiry) (*peer.Request, error) {
	deciding, cancel := context.WithTimeout(ctx, decidePatience)
	defer cancel()
	standing, err := n.decisions.Decide(deciding, q.Abort)
	if err != nil {
		return nil, err
	}
	if q.Commits(standing) {
		return &peer.Request{Finish: standing}, nil
	}
	question, others := q.Question(standing), q.Others()
	replies := service.AskAll(ctx, n.out.Conn, others, question, askPatience)
	verdict, awaited := q.Verdict(question, replies)
	if verdict != nil {
		return verdict, nil
	}
	for i, pool := range others {
		if replies[i].HasForgotten() {
			commit, err := n.findCommit(ctx, pool, q.Attempt)
			if err != nil {
				return nil, err
			}
			replies[i] = &peer.Reply{Decision: cmp.Or(commit, question.Finish)}
			verdict, _ = q.Verdict(question, replies)
			return verdict, nil
		}
	}
	looking, cancel := context.WithTimeout(ctx, decidePatience)
	defer cancel()
	if !standing.Commits(q.Attempt) && n.decisions.IntactSince(looking, q.Since) {
		return q.Follows(standing), nil
	}
	return nil, fmt.Errorf("pool %s does not answer, and may have committed", awaited)
}

var errFound = errors.New("found")

// findCommit reads the whole journal of a pool that has forgotten a workflow's id.
// It returns the decision by which that pool committed the attempt, or nil.
func (n *Node) findCommit(ctx context.Context, pool string, attempt uuid.UUID) (commit *peer.Decision, err error) {
	js, err := jetstream.New(n.out.Conn)
	if err != nil {
		return nil, err
	}
	j, err := journal.Find(ctx, js, pool)
	if err != nil {
		return nil, err
	}
	end, err := j.End(ctx)
	if err != nil {
		return nil, err
	}
	_, err = j.Replay(ctx, journal.Head{}, end, func(record journal.Record) error {
		body, err := ledger.Unpack(record.Body)
		if err != nil || !bytes.Contains(body, attempt[:]) {
			return err
		}
		for e, err := range ledger.Entries(body) {
			if err != nil {
				return err
			}
			if e.Kind == ledger.KindFinish && e.Decision.Commits(attempt) {
				commit = e.Decision
				return errFound
			}
		}
		return nil
	})
	if errors.Is(err, errFound) {
		return commit, nil
	}
	return nil, err
}
