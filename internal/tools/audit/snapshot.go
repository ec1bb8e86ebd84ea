package audit

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"log/slog"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/internal/core/ledger"
	"github.com/crosspool/crosspool/internal/storage/blobs"
	"github.com/crosspool/crosspool/internal/storage/journal"
	"github.com/crosspool/crosspool/internal/storage/snapshots"
	"github.com/crosspool/crosspool/internal/storage/stream"
)

// snapshot stands for the one that a pool would start from now. Its head is
// zero if there is none.
type snapshot struct {
	head   journal.Head
	digest [sha256.Size]byte
	// warnings are of newer ones that cannot be read. They are no fault: a node
	// passes over them, and loses nothing.
	warnings []string
}

func loadSnapshot(ctx context.Context, js jetstream.JetStream, pool string) (s snapshot, err error) {
	// Opening the store would create a stream that is absent.
	if _, err := stream.Find(ctx, js, blobs.StreamName); errors.Is(err, jetstream.ErrStreamNotFound) {
		return s, nil
	} else if err != nil {
		return s, fmt.Errorf("find the snapshots: %w", err)
	}
	keeper := snapshots.Keeper{Log: slog.New(passedOver{slog.DiscardHandler, pool, &s.warnings})}
	if keeper.Store, err = blobs.Open(ctx, js, pool, 0); err != nil {
		return s, err
	}
	l, head, err := keeper.Load(ctx, ledger.Config{})
	if err == nil && head.Number > 0 {
		s.head, s.digest = head, l.Digest()
	}
	return s, err
}

func (s *snapshot) compare(at place, hash journal.Hash, replayed *ledger.Ledger) error {
	switch {
	case hash != s.head.Hash:
		return at.faultf("it has hash %.16s, but the snapshot taken at it names %.16s: the journal up to here has been replaced", hash, s.head.Hash)
	case !replayed.Started() || replayed.Digest() != s.digest:
		return at.faultf("the snapshot taken at it is not the state that the journal gives")
	}
	return nil
}

// passedOver turns what a keeper logs of unusable snapshots into warnings.
type passedOver struct {
	slog.Handler
	pool     string
	warnings *[]string
}

func (passedOver) Enabled(context.Context, slog.Level) bool { return true }

func (h passedOver) Handle(_ context.Context, r slog.Record) error {
	for attr := range r.Attrs {
		// One that is not found has just been replaced by a newer one.
		if err, ok := attr.Value.Any().(error); ok && !errors.Is(err, blobs.ErrNotFound) {
			*h.warnings = append(*h.warnings, fmt.Sprintf("pool %s has a snapshot that cannot be used: %v", h.pool, err))
		}
	}
	return nil
}
