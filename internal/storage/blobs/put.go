package blobs

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/internal/storage/stream"
)

// Put stores a snapshot, which appears whole or not at all. Putting the same
// contents again is no error, and a damaged snapshot is replaced; otherwise a
// name in use gives [ErrExists]. A full store is an error at once. Put also
// removes what interrupted calls left behind more than a minute ago.
func (s *Store) Put(ctx context.Context, name string, data []byte) error {
	if err := checkName(name); err != nil {
		return err
	}
	if len(data) > MaxSize {
		return s.failed("store", name, fmt.Errorf("its %d bytes are over the limit of %d", len(data), MaxSize))
	}
	return s.failed("store", name, s.put(ctx, name, data))
}

func (s *Store) put(ctx context.Context, name string, data []byte) error {
	if err := s.sweep(ctx); err != nil {
		return err
	}
	m := manifest{Upload: rand.Text(), Size: len(data), Digest: s.digest(name, data)}
	old, err := s.manifest(ctx, name)
	if err == nil {
		if _, err = s.download(ctx, name, old); err == nil {
			return agree(old, m)
		}
	}
	if !errors.Is(err, ErrNotFound) && !errors.Is(err, ErrDamaged) {
		return err
	}
	chunks := s.subject(name, "chunk."+m.Upload)
	if m.Chunks, err = s.upload(ctx, chunks, data); err != nil {
		s.discard(ctx, chunks)
		return err
	}
	winner, err := s.commit(ctx, name, m, old.sequence)
	if stream.IsFull(err) || (err == nil && winner.Upload != m.Upload) {
		s.discard(ctx, chunks)
	}
	if err != nil {
		return err
	}
	if winner.Upload != m.Upload {
		return agree(winner, m)
	}
	return s.checkUnswept(ctx, name, m)
}

func agree(stored, wanted manifest) error {
	if stored.Digest != wanted.Digest {
		return ErrExists
	}
	return nil
}

// upload returns the chunks' sequences. A chunk that is stored twice because its
// answer was lost is harmless: only the acknowledged copy is named.
func (s *Store) upload(ctx context.Context, subject string, data []byte) ([]uint64, error) {
	var sequences []uint64
	for chunk := range slices.Chunk(data, chunkSize) {
		sequence, err := stream.Retry(ctx, func(ctx context.Context) (uint64, error) {
			sequence, err := s.stream.Publish(ctx, subject, chunk)
			return sequence, s.explain(ctx, err)
		})
		if err != nil {
			return nil, err
		}
		sequences = append(sequences, sequence)
	}
	return sequences, nil
}

// commit writes a manifest over the one at sequence old, unless a rival is
// first. It returns the manifest that stands.
func (s *Store) commit(ctx context.Context, name string, m manifest, old uint64) (manifest, error) {
	encoded, err := json.Marshal(m)
	if err != nil {
		return manifest{}, err
	}
	for backoff := (stream.Backoff{}); ; {
		err := stream.Do(ctx, func(ctx context.Context) error {
			_, err := s.stream.CompareAndSet(ctx, s.subject(name, "manifest"), encoded, old)
			return s.explain(ctx, err)
		})
		if !stream.IsConflict(err) {
			return m, err
		}
		standing, err := s.manifest(ctx, name)
		switch {
		case errors.Is(err, ErrNotFound), errors.Is(err, ErrDamaged):
			old = standing.sequence
		case err != nil || standing.sequence != old:
			return standing, err
		}
		if err := backoff.Wait(ctx); err != nil {
			return manifest{}, err
		}
	}
}

// checkUnswept catches an upload that stalled for so long that another process
// took it for abandoned. A sweep always takes the first chunk.
func (s *Store) checkUnswept(ctx context.Context, name string, m manifest) error {
	if len(m.Chunks) == 0 {
		return nil
	}
	_, err := s.get(ctx, m.Chunks[0])
	if errors.Is(err, stream.ErrNoMessage) {
		s.discard(ctx, s.subject(name, "manifest"))
		return errors.New("its chunks were removed before it was complete")
	}
	return err
}

// sweep removes old chunks that no manifest names. Both times that it compares
// are the server's.
func (s *Store) sweep(ctx context.Context) error {
	info, err := s.subjects(ctx, "*.chunk.*")
	if err != nil {
		return err
	}
	for subject := range info.State.Subjects {
		name, _ := s.nameIn(subject)
		m, err := s.manifest(ctx, name)
		if err != nil && !errors.Is(err, ErrNotFound) && !errors.Is(err, ErrDamaged) {
			return err
		}
		if subject == s.subject(name, "chunk."+m.Upload) {
			continue
		}
		// The leader's copy of a large chunk would not cross a leaf link.
		newest, found := s.stream.PeekLast(ctx, subject)
		if !found || info.TimeStamp.Sub(newest.Time) <= s.abandoned {
			continue
		}
		if err := s.purge(ctx, subject); err != nil {
			return err
		}
	}
	return nil
}

// discard makes one brief try, even after ctx has ended, to free what a failed
// Put stored. A later sweep makes up for a failure.
func (s *Store) discard(ctx context.Context, subject string) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), stream.TryTimeout)
	defer cancel()
	_ = s.purge(ctx, subject)
}

// explain tells a deleted stream from one without a leader. To a write they
// look the same, but only the second is worth waiting for.
func (s *Store) explain(ctx context.Context, err error) error {
	if errors.Is(err, nats.ErrNoResponders) {
		if _, infoErr := s.stream.Info(ctx); errors.Is(infoErr, jetstream.ErrStreamNotFound) {
			return infoErr
		}
	}
	return err
}
