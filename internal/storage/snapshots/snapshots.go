// Package snapshots stores a ledger's snapshots and reads the newest sound one
// back. A snapshot is one blob of state, which names the blobs of the id table's
// full segments; those are written once and shared between snapshots.
package snapshots

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"log/slog"
	"slices"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/ledger"
	"github.com/crosspool/crosspool/internal/storage/blobs"
	"github.com/crosspool/crosspool/internal/storage/journal"
)

// Keeper saves and loads one pool's snapshots. It is not safe for concurrent use.
type Keeper struct {
	Store *blobs.Store
	Log   *slog.Logger

	// sound has the names, by number, of the segments that this process has
	// written or read. One that is merely listed may be damaged.
	sound map[uint64]string
}

// Names sort by age. That of a state also says which segments it still needs.
const (
	stateName   = "state-%020d-%020d" // record, first segment
	segmentName = "ids-%020d-%x"      // number, digest
	// kept snapshots leave one to fall back on.
	kept = 2
)

type stored struct {
	Record   uint64       `cbor:"1,keyasint"`
	Hash     journal.Hash `cbor:"2,keyasint"`
	Segments []string     `cbor:"3,keyasint"`
	State    []byte       `cbor:"4,keyasint"`
}

// Save stores a snapshot whose last record has the given hash, and deletes what
// is no longer needed.
func (k *Keeper) Save(ctx context.Context, snapshot *ledger.Snapshot, hash journal.Hash) error {
	names, err := k.Store.List(ctx)
	if err != nil {
		return err
	}
	blob := stored{Record: snapshot.Record, Hash: hash}
	sound := map[uint64]string{}
	for i, segment := range snapshot.Segments {
		number := snapshot.FirstSegment + uint64(i)
		name := k.sound[number]
		if _, listed := slices.BinarySearch(names, name); !listed {
			digest := sha256.Sum256(segment)
			name = fmt.Sprintf(segmentName, number, digest[:8])
			if err := k.Store.Put(ctx, name, segment); err != nil {
				return err
			}
		}
		sound[number], blob.Segments = name, append(blob.Segments, name)
	}
	k.sound = sound
	if blob.State, err = snapshot.State(); err != nil {
		return err
	}
	name := fmt.Sprintf(stateName, snapshot.Record, snapshot.FirstSegment)
	if err := k.Store.Put(ctx, name, codec.Encode(&blob)); err != nil {
		return err
	}
	return k.prune(ctx, append(names, name))
}

type state struct {
	name                 string
	record, firstSegment uint64
}

// statesOf returns the snapshots among the names, newest first.
func statesOf(names []string) (states []state) {
	for _, name := range slices.Backward(slices.Compact(slices.Sorted(slices.Values(names)))) {
		s := state{name: name}
		if _, err := fmt.Sscanf(name, stateName, &s.record, &s.firstSegment); err == nil {
			states = append(states, s)
		}
	}
	return states
}

func (k *Keeper) prune(ctx context.Context, names []string) error {
	states := statesOf(names)
	keep := min(kept, len(states))
	var errs []error
	for _, old := range states[keep:] {
		errs = append(errs, k.Store.Delete(ctx, old.name))
	}
	for _, name := range names {
		var number uint64
		var digest []byte
		if _, err := fmt.Sscanf(name, segmentName, &number, &digest); err == nil && number < states[keep-1].firstSegment {
			errs = append(errs, k.Store.Delete(ctx, name))
		}
	}
	return errors.Join(errs...)
}

// Load returns the ledger of the newest snapshot that is sound, and the record it
// ends at. With none it returns a new ledger, for the journal to be replayed from
// its start.
func (k *Keeper) Load(ctx context.Context, config ledger.Config) (*ledger.Ledger, journal.Head, error) {
	names, err := k.Store.List(ctx)
	if err != nil {
		return nil, journal.Head{}, fmt.Errorf("list snapshots: %w", err)
	}
	for _, s := range statesOf(names) {
		l, head, err := k.load(ctx, config, s)
		if err == nil || ctx.Err() != nil {
			return l, head, err
		}
		k.Log.Warn("a snapshot cannot be used; an older one or the journal serves instead", "snapshot", s.name, "error", err)
	}
	k.sound = nil
	return ledger.New(config), journal.Head{}, nil
}

func (k *Keeper) load(ctx context.Context, config ledger.Config, s state) (*ledger.Ledger, journal.Head, error) {
	data, err := k.Store.Get(ctx, s.name)
	var blob stored
	if err == nil {
		err = codec.Decode(data, &blob)
	}
	k.sound = map[uint64]string{}
	segments := make([][]byte, len(blob.Segments))
	for i := 0; err == nil && i < len(segments); i++ {
		segments[i], err = k.Store.Get(ctx, blob.Segments[i])
		k.sound[s.firstSegment+uint64(i)] = blob.Segments[i]
	}
	if err != nil {
		return nil, journal.Head{}, err
	}
	l, err := ledger.Restore(config, blob.State, segments)
	return l, journal.Head{Number: blob.Record, Hash: blob.Hash}, err
}
