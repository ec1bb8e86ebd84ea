package stream

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	watchEvery         = 5 * time.Second
	watchEmbeddedEvery = 5 * time.Minute
	probeTimeout       = TryTimeout / 2

	// editPrefix and a stream's name are where a server says that it was edited.
	editPrefix = "$JS.EVENT.ADVISORY.STREAM.UPDATED."
	maxEdits   = 16
)

// Watch keeps checking what [Open] checked of a stream, since its settings can be
// edited and a leaf link can come up at any time. It returns the first fault that
// would lose messages, or nil when ctx ends. An outage is no such fault.
func Watch(ctx context.Context, js jetstream.JetStream, name string) error {
	var (
		first *jetstream.StreamConfig
		twin  Doubt
	)
	nc, every, edits := js.Conn(), watchEvery, make(chan *nats.Msg, maxEdits)
	// The embedded server may have a thousand streams. None can get a twin, and
	// it tells of each edit by itself.
	embedded := EmbeddedIn(nc) != nil
	if embedded {
		sub, err := nc.ChanSubscribe(editPrefix+name, edits)
		if err == nil {
			defer sub.Unsubscribe() //nolint:errcheck // It fails only on a closed connection.
			every = watchEmbeddedEvery
		}
	}
	var pause time.Duration
	for ; ctx.Err() == nil; next(ctx, edits, pause) {
		handle, err := js.Stream(ctx, name)
		if err != nil {
			twin.Clear()
			pause = watchEvery
			continue
		}
		have := handle.CachedInfo().Config
		if first == nil {
			first, twin = new(have), newStream(js, handle).Doubt()
			first.MaxMsgsPerSubject = max(first.MaxMsgsPerSubject, 0)
		}
		if fault := Unfit(have, *first); fault != "" {
			return fmt.Errorf("stream %s has been changed, and now %s; undo that at once, and then audit the market", name, fault)
		}
		pause = every
		if embedded {
			continue
		}
		// For a while a replaced leader answers beside its successor.
		if takers := takersOf(ctx, nc, have.Subjects[0], 2); len(takers) < 2 {
			twin.Clear()
		} else if twin.Confirmed() {
			return fmt.Errorf("stream %s and another both store %s, as when a market was also started in another JetStream domain; "+
				"stop that one and delete its streams, and then audit this one", name, have.Subjects[0])
		}
	}
	return nil
}

// takersOf returns the names of up to enough streams, in any domain, that store a
// subject. It finds them by a message that every stream refuses.
func takersOf(ctx context.Context, nc *nats.Conn, subject string, enough int) (names []string) {
	const mostAnswers = 64
	probe := &nats.Msg{
		Subject: strings.NewReplacer("*", "probe", ">", "probe").Replace(subject),
		Header:  nats.Header{jetstream.ExpectedStreamHeader: {"no.such.stream"}},
	}
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	for reply := range replies(ctx, nc, probe, mostAnswers, probeTimeout) {
		var ack jetstream.PubAck
		if json.Unmarshal(reply.Data, &ack) == nil && ack.Stream != "" {
			names = append(names, ack.Stream)
		}
		if len(names) == enough {
			break
		}
	}
	return names
}

func takenError(cfg jetstream.StreamConfig, taker string) error {
	if taker != cfg.Name {
		return fmt.Errorf("stream %s stores %s, which must go to stream %s alone", taker, cfg.Subjects[0], cfg.Name)
	}
	return fmt.Errorf("stream %s is in another JetStream domain, and a second one here would damage it; connect to a server of the market's own domain", cfg.Name)
}
