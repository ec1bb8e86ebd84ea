package roster

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/internal/storage/stream"
)

// Read returns what the roster holds, and changes nothing.
func (r Roster) Read(ctx context.Context) (Market, error) {
	var v view
	err := r.readOn(ctx, &v, 0)
	if v.ID == "" {
		return Market{}, err
	}
	return v.Market, err
}

// view is the roster's messages up to some sequence.
type view struct {
	Market
	claims []claim // in order
	last   uint64
	// unrecorded are those of the nodes that a survey found in journals alone.
	unrecorded map[string]Node
}

type claim struct {
	Node
	name     string
	sequence uint64
}

// find returns nil and no error if the roster has no stream.
func (r Roster) find(ctx context.Context) (*stream.Stream, error) {
	s, err := stream.Find(ctx, r.JS, StreamName)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return nil, nil
	} else if err != nil {
		return nil, fmt.Errorf("find the roster: %w", err)
	}
	return s, nil
}

// readOn takes a view to the end, which is at least the sequence through. Replicas give
// runs of messages quickly, and only the leader is believed about a hole.
func (r Roster) readOn(ctx context.Context, v *view, through uint64) error {
	const run = 4096
	if v.Nodes == nil {
		v.Nodes, v.unrecorded = map[string]Node{}, map[string]Node{}
	}
	s, err := r.find(ctx)
	if s == nil {
		return err
	}
	for backoff := (stream.Backoff{}); err == nil; {
		var next stream.Message
		next, err = stream.Retry(ctx, func(ctx context.Context) (stream.Message, error) { return s.Next(ctx, v.last+1) })
		switch {
		case errors.Is(err, stream.ErrNoMessage) && v.last >= through:
			return nil
		case errors.Is(err, stream.ErrNoMessage):
			err = backoff.Wait(ctx) // A leader that has been replaced is behind.
		case err == nil:
			err = v.add(next)
			for msg := range s.Batch(ctx, v.last+1, run) {
				if err != nil || msg.Sequence != v.last+1 {
					break
				}
				err = v.add(msg)
			}
		}
	}
	return fmt.Errorf("read the roster: %w", err)
}

func (v *view) add(msg stream.Message) (err error) {
	v.last = msg.Sequence
	rest := strings.TrimPrefix(msg.Subject, nodePrefix)
	if msg.Subject == idSubject {
		v.ID = string(msg.Data)
	} else if name, ok := strings.CutSuffix(rest, genesisSuffix); ok {
		v.Nodes[name], err = decodeNode(name, msg.Data)
	} else if name, ok := strings.CutSuffix(rest, claimSuffix); ok {
		c := claim{name: name, sequence: msg.Sequence}
		c.Node, err = decodeNode(name, msg.Data)
		v.claims = append(v.claims, c)
	}
	return err
}

// lookUp returns one node's entry, if it has one.
func (r Roster) lookUp(ctx context.Context, name string) (node Node, found bool, err error) {
	s, err := r.find(ctx)
	if s == nil {
		return node, false, err
	}
	msg, err := stream.Retry(ctx, func(ctx context.Context) (stream.Message, error) {
		return s.Last(ctx, nodePrefix+name+genesisSuffix)
	})
	if errors.Is(err, stream.ErrNoMessage) {
		return node, false, nil
	} else if err != nil {
		return node, false, fmt.Errorf("read the roster: %w", err)
	}
	node, err = decodeNode(name, msg.Data)
	return node, true, err
}
