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
	// MaxMessage bounds the data of any message that a store has ever written. It
	// leaves room for headers within NATS's default payload limit of 1 MiB.
	MaxMessage = 768 << 10

	maxReplicas = 5 // JetStream's own limit

	// noPeersGrace is for a cluster whose servers are starting with the market.
	noPeersGrace = 10 * time.Second
	// copyGrace outlasts the moment for which a new replica is reported as current
	// before it has asked for its messages.
	copyGrace = 2 * time.Second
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
// its settings, unless they would lose data, which is an error. Open returns only
// once the replicas have their copies.
func Open(ctx context.Context, js jetstream.JetStream, cfg jetstream.StreamConfig) (*Stream, error) {
	if cfg.Replicas < 0 || cfg.Replicas > maxReplicas {
		return nil, fmt.Errorf("replicas must be 1 to %d, not %d", maxReplicas, cfg.Replicas)
	}
	cfg.Replicas = max(cfg.Replicas, 1)
	cfg.Storage = jetstream.FileStorage
	cfg.Discard = jetstream.DiscardNew // A size limit added later must refuse, not forget.
	o := opening{js: js, cfg: cfg, noPeers: Doubt{Patience: noPeersGrace}, copied: Doubt{Patience: copyGrace}}
	stream, err := Setup(ctx, js, o.try)
	switch {
	case hasCode(err, codeNeedsCluster):
		return nil, fmt.Errorf("%d replicas need a cluster, but this is a single NATS server", cfg.Replicas)
	case hasCode(err, codeNeedsMaxBytes):
		return nil, fmt.Errorf("the NATS account requires max_bytes of stream %s, and Crosspool sets none, since a journal is never trimmed; "+
			"turn max_bytes_required off, and limit the account with max_file instead", cfg.Name)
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

// opening is what the tries of one [Open] share.
type opening struct {
	js      jetstream.JetStream
	cfg     jetstream.StreamConfig
	noPeers Doubt
	// raised is set once the replicas are seen to be raised, by whomever.
	raised bool
	copied Doubt
}

var errCopying = errors.New("it is being copied to its replicas")

func (o *opening) try(ctx context.Context) (*Stream, error) {
	domain, err := domainOf(ctx, o.js)
	if err != nil {
		return nil, err
	}
	if err := checkPayload(o.js.Conn()); err != nil {
		return nil, err
	}
	handle, err := o.ensure(ctx)
	if hasCode(err, codeNoPeers) && o.noPeers.Confirmed() {
		return nil, fmt.Errorf("%d replicas need %[1]d running JetStream servers with room for them, and the cluster has fewer (%s)", o.cfg.Replicas, err.Error())
	} else if err != nil {
		return nil, err
	}
	copied := o.noteCopies(handle.CachedInfo())
	if !copied {
		return nil, fmt.Errorf("stream %s: %w", o.cfg.Name, errCopying)
	}
	stream := newStream(o.js, handle)
	stream.domain = domain
	return stream, nil
}

// domainOf spares the embedded server a question for which it goes through all its streams.
func domainOf(ctx context.Context, js jetstream.JetStream) (string, error) {
	if EmbeddedIn(js.Conn()) != nil {
		return "", nil
	}
	account, err := js.AccountInfo(ctx)
	if err != nil {
		return "", err
	}
	return account.Domain, nil
}

func (o *opening) ensure(ctx context.Context) (jetstream.Stream, error) {
	handle, err := o.js.Stream(ctx, o.cfg.Name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		handle, err = o.create(ctx)
	}
	if err != nil {
		return nil, err
	}
	have := handle.CachedInfo().Config
	if fault := Unfit(have, o.cfg); fault != "" {
		return nil, fmt.Errorf("stream %s exists, but %s", o.cfg.Name, fault)
	}
	if have.Replicas >= o.cfg.Replicas {
		return handle, nil
	}
	have.Replicas, o.raised = o.cfg.Replicas, true
	if _, err = o.js.UpdateStream(ctx, have); err != nil {
		return nil, err
	}
	return o.js.Stream(ctx, o.cfg.Name)
}

// create refuses to make the twin of a stream that lies beyond a leaf link. Each
// would store what is published for the other.
func (o *opening) create(ctx context.Context) (jetstream.Stream, error) {
	if takers := takersOf(ctx, o.js.Conn(), o.cfg.Subjects[0], 1); len(takers) > 0 {
		// It may be the very stream, which a rival has just made.
		handle, err := o.js.Stream(ctx, o.cfg.Name)
		if errors.Is(err, jetstream.ErrStreamNotFound) {
			return nil, takenError(o.cfg, takers[0])
		}
		return handle, err
	}
	handle, err := o.js.CreateStream(ctx, o.cfg)
	if hasCode(err, jetstream.JSErrCodeStreamNameInUse) {
		// A rival is creating it with other replicas: look again.
		return nil, errNoLeader
	}
	return handle, err
}

// noteCopies reports whether most replicas have the stream's messages, which is
// what an acknowledgement promises. A cluster acknowledges new replicas before
// they have any, so after a raise all that are running must stay current for a while.
func (o *opening) noteCopies(info *jetstream.StreamInfo) bool {
	if info.Config.Replicas == 1 {
		return true
	}
	if info.Cluster == nil || info.Cluster.Leader == "" {
		return false
	}
	copies, offline := 1, 0
	for _, peer := range info.Cluster.Replicas {
		if peer.Offline {
			offline++
		} else if peer.Current {
			copies++
		}
	}
	most, all := copies > info.Config.Replicas/2, copies+offline >= info.Config.Replicas
	o.raised = o.raised || info.Cluster.Desired != nil
	if !o.raised || info.State.Msgs == 0 {
		return most
	}
	if !most || !all {
		o.copied.Clear()
		return false
	}
	return o.copied.Confirmed()
}

// Unfit says why an existing stream cannot stand in for the wanted one, or is empty.
func Unfit(have, want jetstream.StreamConfig) string {
	switch {
	case !slices.Equal(have.Subjects, want.Subjects):
		return fmt.Sprintf("it takes the subjects %v, not %v", have.Subjects, want.Subjects)
	case have.Storage != jetstream.FileStorage:
		return "it is kept in memory"
	case have.PersistMode == jetstream.AsyncPersistMode:
		return "it acknowledges messages before it writes them (persist_mode)"
	case have.NoAck:
		return "it acknowledges nothing (no_ack)"
	case len(have.Sources) > 0 || have.SubjectTransform != nil:
		return "it has sources or a subject transform"
	case have.MaxAge > 0:
		return fmt.Sprintf("its max_age of %v would drop messages that must be kept", have.MaxAge)
	case have.Retention != jetstream.LimitsPolicy,
		have.Discard == jetstream.DiscardOld && (have.MaxMsgs > 0 || have.MaxBytes > 0),
		max(have.MaxMsgsPerSubject, 0) != want.MaxMsgsPerSubject:
		return "its retention policy or limits would drop messages that must be kept"
	}
	return ""
}
