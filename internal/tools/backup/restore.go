package backup

import (
	"context"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/internal/host/access"
	"github.com/crosspool/crosspool/internal/host/market"
	"github.com/crosspool/crosspool/internal/host/natsserver"
	"github.com/crosspool/crosspool/internal/storage/decisions"
	"github.com/crosspool/crosspool/internal/storage/journal"
	"github.com/crosspool/crosspool/internal/storage/roster"
	"github.com/crosspool/crosspool/internal/storage/stream"
)

// ErrNotEmpty means that a target holds or runs a market, and was left as it is.
var ErrNotEmpty = errors.New("restore needs an empty target")

// Restore rebuilds the market on a server that has none. No node can start there
// until it has succeeded, and after an error it can be run again. A target that
// already has exactly the backup's journals is left as it is.
func (f *File) Restore(ctx context.Context, js jetstream.JetStream, replicas int) error {
	unfinished, err := journal.Restoring(ctx, js)
	if err != nil {
		return err
	}
	if err := f.checkIdle(ctx, js); err != nil {
		return err
	}
	fresh := unfinished == ""
	if fresh {
		if done, err := f.isRestored(ctx, js); done || err != nil {
			return err
		}
		if err := checkEmpty(ctx, js); err != nil {
			return err
		}
	}
	restoration, err := journal.BeginRestoration(ctx, js, fmt.Sprintf("backup %.16s", f.SHA256), replicas)
	if err != nil {
		return err
	}
	// Only now are nodes kept out, and one may have started since the first look.
	if fresh {
		if err := checkEmpty(ctx, js); err != nil {
			return errors.Join(err, restoration.Finish(ctx))
		}
	}
	if err := f.decide(ctx, js, replicas); err != nil {
		return err
	}
	if err := f.pass(func(r *reader, e extent) error { return load(ctx, restoration, r, e) }); err != nil {
		return err
	}
	// A roster that outlived its journals may know of nodes younger than the backup.
	restored := roster.Roster{JS: js, Replicas: replicas}
	if err := restored.Replace(ctx, f.roster); err != nil {
		return err
	}
	if err := restored.Adopt(ctx, ""); err != nil {
		return err
	}
	return restoration.Finish(ctx)
}

// RestoreFolder is [File.Restore] for the data folder of an embedded server,
// which is created if it is absent.
func (f *File) RestoreFolder(ctx context.Context, dir string) error {
	// The server lets in only a key that nobody else has.
	key, err := access.NewKey()
	if err != nil {
		return err
	}
	users, err := access.Policy{Operators: []string{key.Public}}.Users()
	if err != nil {
		return err
	}
	server, err := natsserver.Start(natsserver.Options{DataDir: dir, Users: users})
	if err != nil {
		return err
	}
	defer server.Shutdown()
	nc, err := server.Connect(key.Login())
	if err != nil {
		return err
	}
	defer nc.Close()
	js, err := jetstream.New(nc)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	go func() {
		select {
		case err := <-server.Failed():
			cancel(err)
		case <-ctx.Done():
		}
	}()
	if err = f.Restore(ctx, js, 1); err != nil && ctx.Err() != nil {
		return context.Cause(ctx)
	} else if err != nil {
		return err
	}
	return market.Remember(ctx, js, dir)
}

// decide writes the decisions that open holds need. Without one, a pool would
// abort its part of a workflow that another has committed.
func (f *File) decide(ctx context.Context, js jetstream.JetStream, replicas int) error {
	records, err := decisions.Open(ctx, js, replicas)
	if err != nil {
		return err
	}
	for attempt, decision := range f.decisions {
		var standing *peer.Decision
		for backoff := (stream.Backoff{}); ; {
			if standing, err = records.Decide(ctx, decision); !stream.IsTransient(err) || backoff.Wait(ctx) != nil {
				break
			}
		}
		if err != nil {
			return err
		}
		if !standing.Commits(attempt) {
			return fmt.Errorf("%w, and this one has another decision for workflow %q of %s", ErrNotEmpty, decision.Key.ID, decision.Key.Account)
		}
	}
	return nil
}

func load(ctx context.Context, restoration *journal.Restoration, r *reader, e extent) error {
	loader, err := restoration.Load(ctx, e.Pool)
	if err != nil {
		return err
	}
	if err = r.pool(e, func(record journal.Record) error { return loader.Add(ctx, record) }); err == nil {
		err = loader.Close(ctx)
	}
	if errors.Is(err, journal.ErrFenced) {
		return fmt.Errorf("%w, and this one has other records of pool %s", ErrNotEmpty, e.Pool)
	}
	return err
}
