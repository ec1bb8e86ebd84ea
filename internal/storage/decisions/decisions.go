// Package decisions reads and writes workflows' decision records in JetStream.
package decisions

import (
	"context"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/internal/storage/decisions/cas"
	"github.com/crosspool/crosspool/internal/storage/stream"
)

// Store holds the records. It is safe for concurrent use.
type Store struct{ *cas.Store }

// Open returns the store, which it creates if it is absent.
func Open(ctx context.Context, js jetstream.JetStream, replicas int) (Store, error) {
	records, err := cas.Open(ctx, js, replicas)
	return Store{records}, err
}

// Decide merges a proposal into its record by [peer.Merge], and returns what
// then stands there. After an error the proposal may yet be stored.
func (s Store) Decide(ctx context.Context, proposal *peer.Decision) (*peer.Decision, error) {
	var (
		standing *peer.Decision
		revision uint64
		backoff  stream.Backoff
	)
	for try := 0; ; try++ {
		result, write := peer.Merge(standing, *proposal)
		if !write {
			return &result, nil
		}
		if try > 1 {
			if err := backoff.Wait(ctx); err != nil {
				return nil, err
			}
		}
		_, err := s.Put(ctx, proposal.Key.String(), codec.Encode(&result), revision)
		if err == nil {
			return &result, nil
		}
		if !errors.Is(err, cas.ErrConflict) {
			return nil, fmt.Errorf("write decision: %w", err)
		}
		if standing, revision, err = s.read(ctx, proposal.Key); err != nil {
			return nil, err
		}
	}
}

// DecideNew stores together those of the proposals that are the first for their
// workflows, and reports which now stand. The others are for [Store.Decide]. It may
// ask for more, as [cas.Store.PutNew] does.
func (s Store) DecideNew(ctx context.Context, proposals []*peer.Decision, more func() []*peer.Decision) (standing []bool) {
	return s.PutNew(ctx, entriesOf(proposals), func() []cas.Entry { return entriesOf(more()) })
}

func entriesOf(proposals []*peer.Decision) []cas.Entry {
	entries := make([]cas.Entry, len(proposals))
	for i, proposal := range proposals {
		entries[i] = cas.Entry{Key: proposal.Key.String(), Value: codec.Encode(proposal)}
	}
	return entries
}

// Lookup returns a workflow's decision, or nil. On a cluster nil is no proof
// that there is none.
func (s Store) Lookup(ctx context.Context, key peer.Key) (*peer.Decision, error) {
	decision, _, err := s.read(ctx, key)
	return decision, err
}

func (s Store) read(ctx context.Context, key peer.Key) (*peer.Decision, uint64, error) {
	entry, err := s.Get(ctx, key.String())
	if errors.Is(err, cas.ErrNotFound) {
		return nil, 0, nil
	}
	if err != nil {
		return nil, 0, fmt.Errorf("read decision: %w", err)
	}
	decision, err := Decode(entry)
	return decision, entry.Revision, err
}

// Decode returns the decision that an entry holds.
func Decode(entry cas.Entry) (*peer.Decision, error) {
	decision := new(peer.Decision)
	err := codec.Decode(entry.Value, decision)
	if err == nil {
		err = decision.Check()
	}
	if err == nil && decision.Key.String() != entry.Key {
		err = errors.New("it is that of another workflow")
	}
	if err != nil {
		return nil, fmt.Errorf("decision %s at revision %d is damaged: %w", entry.Key, entry.Revision, err)
	}
	return decision, nil
}
