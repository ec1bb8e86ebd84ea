package stream

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	// A server that is stopping ends JetStream just before its connections.
	noJetStreamGrace = 300 * time.Millisecond
	// minPayload is NATS's default, which records and answers are sized for.
	minPayload = 1 << 20
	// narrateEvery is longer than an election takes.
	narrateEvery = 10 * time.Second
)

// Setup is [Retry] for a process's first calls. It also gives up on the faults of
// configuration that look like an outage: an old server, no JetStream, no
// permission, and no subscription left.
func Setup[T any](ctx context.Context, js jetstream.JetStream, try func(context.Context) (T, error)) (result T, err error) {
	nc := js.Conn()
	if err := checkVersion(nc.ConnectedServerVersion()); err != nil {
		return result, err
	}
	lacking, waited := Doubt{Patience: noJetStreamGrace}, Doubt{Patience: narrateEvery}
	return Retry(ctx, func(ctx context.Context) (T, error) {
		before := nc.LastError()
		result, err := try(ctx)
		if !lacksJetStream(err) {
			lacking.Clear()
		} else if lacking.Confirmed() {
			return result, ErrNoJetStream
		}
		if errors.Is(err, context.DeadlineExceeded) {
			if denial := deniedSince(nc, before, "$JS.", "Subscription"); denial != nil {
				return result, denial
			}
			if errors.Is(nc.LastError(), nats.ErrMaxSubscriptionsExceeded) {
				return result, fmt.Errorf("no answer can arrive; raise max_subscriptions on the NATS server or account: %w", nc.LastError())
			}
		}
		if log, ok := ctx.Value(narrator{}).(*slog.Logger); ok && IsTransient(err) && waited.Confirmed() {
			log.Warn("still waiting for JetStream", "cause", err)
			waited.Clear()
		}
		return result, err
	})
}

type narrator struct{}

// Narrate returns a context under which a long [Setup] logs what it waits for.
func Narrate(ctx context.Context, log *slog.Logger) context.Context {
	return context.WithValue(ctx, narrator{}, log)
}

// checkVersion refuses a server that cannot read in batches, on which a replay
// would take a second for each record.
func checkVersion(version string) error {
	var major, minor int
	if _, err := fmt.Sscanf(version, "%d.%d", &major, &minor); err != nil {
		return nil // A connection that is down has no version.
	}
	if major < 2 || major == 2 && minor < 11 {
		return fmt.Errorf("the NATS server is version %s, and Crosspool needs 2.11 or later", version)
	}
	return nil
}

// checkPayload must follow a request: an account's own limit comes after the
// server's greeting.
func checkPayload(nc *nats.Conn) error {
	if limit := nc.MaxPayload(); limit > 0 && limit < minPayload {
		return fmt.Errorf("the max_payload of the NATS server or account is %d bytes: raise it to 1MB (%d), its default", limit, minPayload)
	}
	return nil
}
