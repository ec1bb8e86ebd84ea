// Package roster keeps a market's identity and the genesis of every node that it
// has had. It is how a journal that was lost is told from one that never was, and
// how a token keeps to one issuer.
//
// The journals rule. The roster only remembers what was found in them, so it
// adopts those written without it, and can be made again from those that are left.
//
//	crosspool.store.market.id                 the identity, written once
//	crosspool.store.market.node.NAME.claim    the issuers of a genesis about to be stored
//	crosspool.store.market.node.NAME.genesis  a genesis that is stored, written once
package roster

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"

	"github.com/google/uuid"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/storage/journal"
	"github.com/crosspool/crosspool/internal/storage/stream"
)

const (
	// StreamName is the name of the roster's stream.
	StreamName = stream.StreamPrefix + "MARKET"

	subjectPrefix = stream.SubjectPrefix + "market."
	idSubject     = subjectPrefix + "id"
	nodePrefix    = subjectPrefix + "node."
	claimSuffix   = ".claim"
	genesisSuffix = ".genesis"
)

// Roster is a server's roster. It holds no state, and its calls wait through a
// server's death or an election until their context ends.
type Roster struct {
	JS jetstream.JetStream
	// Replicas is how many servers keep it. They are raised, and never lowered.
	Replicas int
}

// Market is what a roster holds. It is zero for one that has never been written.
type Market struct {
	ID    string          `json:"id" cbor:"1,keyasint"`
	Nodes map[string]Node `json:"nodes" cbor:"2,keyasint"`
}

// Check refuses a copy of a roster that no roster could have given.
func (m Market) Check() error {
	if uuid.Validate(m.ID) != nil {
		return errors.New("it has no identity")
	}
	for name, node := range m.Nodes {
		if stream.CheckPool(name) != nil || node.Record == 0 || len(node.Hash) != 2*len(journal.Hash{}) {
			return fmt.Errorf("its entry for %.80q is malformed", name)
		}
	}
	return nil
}

// throwAway matches the names of the bench's pools, which are deleted after a run
// and so are never recorded. The bench of every release names them so.
var throwAway = regexp.MustCompile(`^bench-[a-z2-7]{10}-[a-z-]+-[0-9]+$`)

// Enter adds what was remembered elsewhere, and refuses it if the roster is that
// of another market.
func (r Roster) Enter(ctx context.Context, m Market) error {
	s, err := r.open(ctx)
	if err != nil {
		return err
	}
	return enter(ctx, s, m)
}

// Replace makes the roster that of a backup, while its journals are restored.
func (r Roster) Replace(ctx context.Context, m Market) error {
	err := stream.Do(ctx, func(ctx context.Context) error { return r.JS.DeleteStream(ctx, StreamName) })
	if err != nil && !errors.Is(err, jetstream.ErrStreamNotFound) {
		return fmt.Errorf("replace the roster: %w", err)
	}
	return r.Enter(ctx, m)
}

// Record enters the genesis that a node's journal has.
func (r Roster) Record(ctx context.Context, name string) error {
	if throwAway.MatchString(name) {
		return nil
	}
	node, err := r.inJournal(ctx, name)
	if err != nil {
		return err
	}
	return r.Enter(ctx, Market{Nodes: map[string]Node{name: node}})
}

// Adopt is [Roster.Record] for every journal that has a genesis and no entry,
// beginning with that of the node first, if one is named. A journal that cannot
// be read is an error, and keeps out no other.
func (r Roster) Adopt(ctx context.Context, first string) error {
	adopted := &surveyOf(ctx).adopted
	if throwAway.MatchString(first) || adopted.Load() {
		return nil
	}
	names, err := journal.Pools(ctx, r.JS)
	if err != nil {
		return err
	}
	if i := slices.Index(names, first); i > 0 {
		names[0], names[i] = first, names[0]
	}
	s, err := r.open(ctx)
	if err != nil {
		return err
	}
	info, err := stream.Retry(ctx, func(ctx context.Context) (*jetstream.StreamInfo, error) {
		return s.Info(ctx, jetstream.WithSubjectFilter(nodePrefix+"*"+genesisSuffix))
	})
	if err != nil {
		return fmt.Errorf("read the roster: %w", err)
	}
	var errs []error
	for _, name := range names {
		if info.State.Subjects[nodePrefix+name+genesisSuffix] > 0 {
			continue
		}
		if err := r.Record(ctx, name); !errors.Is(err, journal.ErrNotFound) {
			errs = append(errs, err)
		}
	}
	err = errors.Join(errs...)
	if err == nil {
		adopted.Store(true)
	}
	return err
}

func (r Roster) open(ctx context.Context) (*stream.Stream, error) {
	s, err := stream.Open(ctx, r.JS, jetstream.StreamConfig{
		Name:        StreamName,
		Description: "Crosspool: the market's identity, and the nodes that it has had",
		Subjects:    []string{subjectPrefix + ">"},
		Replicas:    r.Replicas,
		AllowDirect: true,
	})
	if err != nil {
		return nil, fmt.Errorf("open the roster: %w", err)
	}
	return s, nil
}

// enter gives the market an identity with its first node, unless it comes with one.
func enter(ctx context.Context, s *stream.Stream, m Market) error {
	if m.ID == "" && len(m.Nodes) == 0 {
		return nil
	}
	proposed := m.ID
	if proposed == "" {
		proposed = uuid.NewString()
	}
	id, err := putOnce(ctx, s, idSubject, []byte(proposed))
	if err != nil {
		return err
	}
	if m.ID != "" && string(id) != m.ID {
		return fmt.Errorf("the journals are those of market %s, not of market %s", id, m.ID)
	}
	for _, name := range slices.Sorted(maps.Keys(m.Nodes)) {
		node := m.Nodes[name]
		data, err := putOnce(ctx, s, nodePrefix+name+genesisSuffix, codec.Encode(&node))
		if err != nil {
			return err
		}
		standing, err := decodeNode(name, data)
		if err != nil {
			return err
		}
		if standing.Hash != node.Hash {
			return lost(name, standing, replaced)
		}
	}
	return nil
}

// putOnce stores data unless the subject has a message, and returns what stands.
func putOnce(ctx context.Context, s *stream.Stream, subject string, data []byte) ([]byte, error) {
	for backoff := (stream.Backoff{}); ; {
		standing, err := stream.Retry(ctx, func(ctx context.Context) ([]byte, error) {
			msg, err := s.Last(ctx, subject)
			if !errors.Is(err, stream.ErrNoMessage) {
				return msg.Data, err
			}
			_, err = s.CompareAndSet(ctx, subject, data, 0)
			return data, err
		})
		if err == nil {
			return standing, nil
		}
		if !stream.IsConflict(err) || backoff.Wait(ctx) != nil {
			return nil, fmt.Errorf("write the roster: %w", err)
		}
	}
}
