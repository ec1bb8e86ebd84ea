package stream

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

const (
	// MaxMessage bounds the data of any message that a store writes. It leaves
	// room for headers within NATS's default payload limit of 1 MiB.
	MaxMessage = 768 << 10

	maxHeaders  = 1 << 10
	maxReplicas = 5 // JetStream's own limit

	// A server that is stopping ends JetStream just before its connections.
	noJetStreamGrace = 300 * time.Millisecond
)

var poolName = regexp.MustCompile(`^[a-z0-9_-]{1,64}$`)

// CheckPool refuses a pool name that cannot be part of a subject and a stream's name.
func CheckPool(pool string) error {
	if !poolName.MatchString(pool) {
		return fmt.Errorf("pool name %.80q must be 1 to 64 lower-case letters, digits, _ or -", pool)
	}
	return nil
}

// Open returns the stream that cfg names, and creates it on disk if it is
// absent. Any number of processes may race to do so. Replicas are raised to
// cfg's and never lowered, with 0 meaning 1; an existing stream otherwise keeps
// its settings, unless they would lose data, which is an error.
func Open(ctx context.Context, js jetstream.JetStream, cfg jetstream.StreamConfig) (*Stream, error) {
	if cfg.Replicas < 0 || cfg.Replicas > maxReplicas {
		return nil, fmt.Errorf("replicas must be 1 to %d, not %d", maxReplicas, cfg.Replicas)
	}
	if limit := js.Conn().MaxPayload(); limit > 0 && limit < MaxMessage+maxHeaders {
		return nil, fmt.Errorf("the NATS server's max_payload is %d bytes: raise it to 1MB, its default", limit)
	}
	cfg.Replicas = max(cfg.Replicas, 1)
	cfg.Storage = jetstream.FileStorage
	cfg.Discard = jetstream.DiscardNew // A size limit added later must refuse, not forget.
	stream, err := Setup(ctx, js, func(ctx context.Context) (*Stream, error) { return ensure(ctx, js, cfg) })
	if hasCode(err, codeNeedsCluster) {
		return nil, fmt.Errorf("%d replicas need a cluster, but this is a single NATS server", cfg.Replicas)
	}
	return stream, err
}

// Find returns an existing stream, or jetstream.ErrStreamNotFound.
func Find(ctx context.Context, js jetstream.JetStream, name string) (*Stream, error) {
	return Setup(ctx, js, func(ctx context.Context) (*Stream, error) {
		handle, err := js.Stream(ctx, name)
		if err != nil {
			return nil, err
		}
		return newStream(js, handle), nil
	})
}

// Setup is [Retry] for a process's first calls. It also gives up on two faults
// of configuration that look like an outage: no JetStream, and no permission.
func Setup[T any](ctx context.Context, js jetstream.JetStream, try func(context.Context) (T, error)) (T, error) {
	var lackingSince time.Time
	return Retry(ctx, func(ctx context.Context) (T, error) {
		before := js.Conn().LastError()
		result, err := try(ctx)
		if !lacksJetStream(err) {
			lackingSince = time.Time{}
		} else if lackingSince.IsZero() {
			lackingSince = time.Now()
		} else if time.Since(lackingSince) > noJetStreamGrace {
			return result, ErrNoJetStream
		}
		if errors.Is(err, context.DeadlineExceeded) {
			if denial := deniedSince(js.Conn(), before, "$JS.", "Subscription"); denial != nil {
				return result, denial
			}
		}
		return result, err
	})
}

func ensure(ctx context.Context, js jetstream.JetStream, cfg jetstream.StreamConfig) (*Stream, error) {
	handle, err := js.Stream(ctx, cfg.Name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		handle, err = js.CreateStream(ctx, cfg)
		if hasCode(err, jetstream.JSErrCodeStreamNameInUse) {
			// A rival is creating it with other replicas: look again.
			return nil, errNoLeader
		}
	}
	if err != nil {
		return nil, err
	}
	have := handle.CachedInfo().Config
	if fault := unfit(have, cfg); fault != "" {
		return nil, fmt.Errorf("stream %s exists, but %s", cfg.Name, fault)
	}
	if have.Replicas < cfg.Replicas {
		have.Replicas = cfg.Replicas
		if handle, err = js.UpdateStream(ctx, have); err != nil {
			return nil, err
		}
	}
	return newStream(js, handle), nil
}

// unfit says why an existing stream cannot stand in for the wanted one.
func unfit(have, want jetstream.StreamConfig) string {
	switch {
	case !slices.Equal(have.Subjects, want.Subjects):
		return fmt.Sprintf("it takes the subjects %v, not %v", have.Subjects, want.Subjects)
	case have.Storage != jetstream.FileStorage:
		return "it is kept in memory"
	case have.PersistMode == jetstream.AsyncPersistMode:
		return "it acknowledges messages before it writes them (persist_mode)"
	case have.Retention != jetstream.LimitsPolicy, have.MaxAge > 0,
		have.Discard == jetstream.DiscardOld && (have.MaxMsgs > 0 || have.MaxBytes > 0),
		max(have.MaxMsgsPerSubject, 0) != want.MaxMsgsPerSubject:
		return "its retention policy or limits would drop messages that must be kept"
	}
	return ""
}
