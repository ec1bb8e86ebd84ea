package backup

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/nats-io/nats.go/micro"

	"github.com/crosspool/crosspool/internal/storage/blobs"
	"github.com/crosspool/crosspool/internal/storage/decisions"
	"github.com/crosspool/crosspool/internal/storage/decisions/cas"
	"github.com/crosspool/crosspool/internal/storage/journal"
	"github.com/crosspool/crosspool/internal/storage/stream"
)

// checkIdle finds services that have outlived their streams, or have none.
func (f *File) checkIdle(ctx context.Context, js jetstream.JetStream) error {
	services := []string{"crosspool-coordinator"}
	for _, p := range f.Pools {
		services = append(services, "crosspool-pool-"+p.Pool)
	}
	for _, name := range services {
		// The server says at once that nobody listens, unless a mere observer does.
		ctx, cancel := context.WithTimeout(ctx, stream.TryTimeout)
		_, err := js.Conn().RequestWithContext(ctx, micro.APIPrefix+"."+micro.PingVerb.String()+"."+name, nil)
		cancel()
		if err == nil {
			return fmt.Errorf("%w, and %s is running on this one", ErrNotEmpty, name)
		}
	}
	return ctx.Err()
}

// isRestored lets a restore be repeated whose success was never heard of.
func (f *File) isRestored(ctx context.Context, js jetstream.JetStream) (bool, error) {
	have, err := ends(ctx, js)
	if err != nil || len(have) != len(f.Pools) {
		return false, err
	}
	for _, p := range f.Pools {
		if end, found := have[p.Pool]; !found || end != p.Records {
			return false, nil
		}
		j, err := journal.Find(ctx, js, p.Pool)
		if err != nil {
			return false, err
		}
		head, err := j.Replay(ctx, journal.Head{}, p.Records, func(journal.Record) error { return nil })
		if _, damaged := errors.AsType[*journal.DamageError](err); !damaged && err != nil {
			return false, err
		}
		if head.Hash.String() != p.Hash {
			return false, nil
		}
	}
	// A copy of the journals that lacks a decision would abort a committed leg.
	if len(f.decisions) > 0 {
		return f.hasDecisions(ctx, js)
	}
	return true, nil
}

func (f *File) hasDecisions(ctx context.Context, js jetstream.JetStream) (bool, error) {
	if used, err := hasMessages(ctx, js, cas.StreamName); !used {
		return false, err
	}
	records, err := decisions.Open(ctx, js, 0)
	if err != nil {
		return false, err
	}
	for attempt, want := range f.decisions {
		if got, err := records.Lookup(ctx, want.Key); got == nil || !got.Commits(attempt) {
			return false, err
		}
	}
	return true, nil
}

// checkEmpty also refuses what is left of a market whose journals were deleted.
// Its snapshots would be ahead of the backup, and its decisions could commit a
// hold whose fellows the backup lacks.
func checkEmpty(ctx context.Context, js jetstream.JetStream) error {
	pools, err := journal.Pools(ctx, js)
	if err != nil {
		return err
	}
	if len(pools) > 0 {
		return fmt.Errorf("%w, and this one has the journals of %s", ErrNotEmpty, strings.Join(pools, ", "))
	}
	for _, name := range []string{cas.StreamName, blobs.StreamName} {
		if used, err := hasMessages(ctx, js, name); err != nil {
			return err
		} else if used {
			return fmt.Errorf("%w, and this one has the stream %s of an earlier market", ErrNotEmpty, name)
		}
	}
	return nil
}

func hasMessages(ctx context.Context, js jetstream.JetStream, name string) (bool, error) {
	opened, err := stream.Find(ctx, js, name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	info, err := stream.Retry(ctx, func(ctx context.Context) (*jetstream.StreamInfo, error) { return opened.Info(ctx) })
	return err == nil && info.State.Msgs > 0, err
}
