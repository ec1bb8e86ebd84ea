package bench

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/internal/storage/decisions/cas"
	"github.com/crosspool/crosspool/internal/storage/journal"
	"github.com/crosspool/crosspool/internal/storage/stream"
)

// close leaves the server as the run found it.
func (s *site) close() error {
	if s.embedded != nil {
		return s.release()
	}
	err := s.tidy()
	if err == nil {
		err = s.dropCommon()
	}
	if err != nil {
		err = fmt.Errorf("streams and subjects with %s in their names may be left on the server: %w", s.name, err)
	}
	return errors.Join(err, s.release())
}

// tidy removes the streams and pools made so far. Their services must have stopped.
func (s *site) tidy() error {
	for _, name := range s.streams {
		if err := s.deleteStream(name); err != nil {
			return err
		}
	}
	for _, name := range commonStreams {
		if err := s.purge(name); err != nil {
			return fmt.Errorf("purge stream %s: %w", name, err)
		}
	}
	s.streams, s.pools = nil, nil
	return nil
}

// purge takes the run's messages out of a common stream. There, a subject's
// first free token is a pool or, for a decision, an account.
func (s *site) purge(name string) error {
	stream, err := s.findStream(name)
	if stream == nil {
		return err
	}
	subject, owners := strings.Join(stream.CachedInfo().Config.Subjects, " "), s.pools
	if name == cas.StreamName {
		owners = []string{s.name}
	}
	for _, owner := range owners {
		filter := strings.NewReplacer("*", owner, ">", owner+".>").Replace(subject)
		if !strings.Contains(filter, s.name) {
			return fmt.Errorf("it takes %q, which is not a subject of Crosspool's", subject)
		}
		if err := insist(func(ctx context.Context) error { return stream.Purge(ctx, jetstream.WithPurgeSubject(filter)) }); err != nil {
			return err
		}
	}
	return nil
}

// dropCommon deletes the common streams that the run brought about, unless
// someone else has begun to use them.
func (s *site) dropCommon() error {
	var pools []string
	err := insist(func(ctx context.Context) (err error) {
		pools, err = journal.Pools(ctx, s.js)
		return err
	})
	if err != nil || len(pools) > 0 {
		return err
	}
	for _, name := range s.absent {
		stream, err := s.findStream(name)
		if stream != nil && stream.CachedInfo().State.Msgs == 0 {
			err = s.deleteStream(name)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// findStream returns nil and no error for a stream that does not exist.
func (s *site) findStream(name string) (stream jetstream.Stream, err error) {
	err = insist(func(ctx context.Context) (err error) {
		stream, err = s.js.Stream(ctx, name)
		return err
	})
	return stream, err
}

func (s *site) deleteStream(name string) error {
	if err := insist(func(ctx context.Context) error { return s.js.DeleteStream(ctx, name) }); err != nil {
		return fmt.Errorf("delete stream %s: %w", name, err)
	}
	return nil
}

// insist takes one step of cleaning up, through an election if need be, and
// whether or not the run was interrupted. A stream that is gone is no error.
func insist(step func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(context.Background(), 15*time.Second)
	defer cancel()
	_, err := stream.Retry(ctx, func(ctx context.Context) (struct{}, error) { return struct{}{}, step(ctx) })
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return nil
	}
	return err
}
