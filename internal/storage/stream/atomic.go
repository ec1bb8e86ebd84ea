package stream

import (
	"cmp"
	"context"
	"fmt"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/nats-io/nuid"
)

const (
	// MaxAtomic is within a server's default limit of 1,000 messages for a batch.
	MaxAtomic = 512
	// commitTimeout is short, since a batch that fills the store gets no answer.
	commitTimeout = 2 * TryTimeout
	// slowestLink is the time that each byte of a batch is given beyond that.
	slowestLink = time.Second / (128 << 10)
)

// Features are the settings of a stream that make it quicker and change nothing else.
type Features struct {
	// Atomic is for [Stream.NewAtomic]. A server before 2.12 never has it.
	Atomic bool
	// Direct is for [Stream.Peek] and [Stream.Batch].
	Direct bool
}

// SetFeatures changes them, and reports whether the stream then takes atomic batches.
func (s *Stream) SetFeatures(ctx context.Context, want Features) (atomic bool, err error) {
	info, err := s.Info(ctx)
	if err != nil {
		return false, err
	}
	config := info.Config
	if want == (Features{Atomic: config.AllowAtomicPublish, Direct: config.AllowDirect}) {
		return want.Atomic, nil
	}
	config.AllowAtomicPublish, config.AllowDirect = want.Atomic, want.Direct
	updated, err := s.js.UpdateStream(ctx, config)
	return err == nil && updated.CachedInfo().Config.AllowAtomicPublish, err
}

// Atomic is a batch of messages that are stored together, with one sync.
type Atomic struct {
	stream *Stream
	id     string
	count  int
}

// NewAtomic returns an empty batch. Its methods add to their messages' headers.
func (s *Stream) NewAtomic() *Atomic { return &Atomic{stream: s, id: nuid.Next()} }

func (a *Atomic) number(msg *nats.Msg) *nats.Msg {
	if msg.Header == nil {
		msg.Header = nats.Header{}
	}
	a.count++
	msg.Header["Nats-Batch-Id"], msg.Header["Nats-Batch-Sequence"] = []string{a.id}, []string{strconv.Itoa(a.count)}
	return msg
}

// Begin sends the first message ahead, and waits until the server is ready for the
// rest. A single server takes about as long over that as over all the rest.
func (a *Atomic) Begin(ctx context.Context, first *nats.Msg) error {
	ctx, cancel := context.WithTimeout(ctx, TryTimeout)
	defer cancel()
	reply, err := a.stream.ask(ctx, a.number(first))
	if err == nil && len(reply) > 0 {
		err = cmp.Or(replyError(reply), fmt.Errorf("stream %s stored a batch's first message by itself", a.stream.name))
	}
	return err
}

// Commit adds the messages and stores the batch, and returns the last one's sequence.
// If any one's condition fails it stores none, and the error satisfies [IsConflict].
func (a *Atomic) Commit(ctx context.Context, msgs []*nats.Msg) (uint64, error) {
	nc := a.stream.Conn()
	if nc.IsReconnecting() {
		return 0, nats.ErrDisconnected
	}
	last, patience := msgs[len(msgs)-1], commitTimeout
	for _, msg := range msgs {
		patience += time.Duration(len(a.number(msg).Data)) * slowestLink
		if msg == last {
			break
		}
		if err := nc.PublishMsg(msg); err != nil {
			return 0, err
		}
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	last.Header.Set("Nats-Batch-Commit", "1")
	return a.stream.publish(ctx, last, a.count)
}

// After returns a message that is stored only if the stream's last sequence is last.
func After(subject string, data []byte, last uint64) *nats.Msg {
	return &nats.Msg{Subject: subject, Data: data, Header: nats.Header{jetstream.ExpectedLastSeqHeader: {strconv.FormatUint(last, 10)}}}
}

// Replacing returns a message that is stored only if its subject's last message
// has the sequence expect, with 0 for none.
func Replacing(subject string, data []byte, expect uint64) *nats.Msg {
	return &nats.Msg{Subject: subject, Data: data, Header: nats.Header{jetstream.ExpectedLastSubjSeqHeader: {strconv.FormatUint(expect, 10)}}}
}
