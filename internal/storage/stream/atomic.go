package stream

import (
	"context"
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
	// Atomic is for [Stream.PublishAtomic]. A server before 2.12 never has it.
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

// PublishAtomic stores all the messages with one sync, and returns the last one's
// sequence. If any one's condition fails it stores none, and the error satisfies
// [IsConflict]. It adds to their headers.
func (s *Stream) PublishAtomic(ctx context.Context, msgs []*nats.Msg) (uint64, error) {
	if s.Conn().IsReconnecting() {
		return 0, nats.ErrDisconnected
	}
	id, last, patience := nuid.Next(), msgs[len(msgs)-1], commitTimeout
	for i, msg := range msgs {
		if msg.Header == nil {
			msg.Header = nats.Header{}
		}
		msg.Header["Nats-Batch-Id"], msg.Header["Nats-Batch-Sequence"] = []string{id}, []string{strconv.Itoa(i + 1)}
		patience += time.Duration(len(msg.Data)) * slowestLink
		if msg == last {
			break
		}
		if err := s.Conn().PublishMsg(msg); err != nil {
			return 0, err
		}
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	last.Header.Set("Nats-Batch-Commit", "1")
	return s.publish(ctx, last, len(msgs))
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
