// Package stream holds what Crosspool's JetStream stores share: opening a
// stream, reading and writing its messages, and telling errors that pass from
// errors that stay.
package stream

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// Every storage subject and stream name starts with one of these, so that
// permissions can name them all.
const (
	SubjectPrefix = "crosspool.store."
	StreamPrefix  = "CROSSPOOL_"
)

// Stream is a handle on one stream, safe for concurrent use. Each of its
// methods makes a single try, bounded by the context; see [Retry].
type Stream struct {
	js        jetstream.JetStream
	handle    jetstream.Stream
	name      string
	api       string // the prefix of the JetStream API's subjects
	clustered bool
	domain    string // known only to a stream from [Open]
}

// Message is a stored message.
type Message struct {
	Subject  string    `json:"subject"`
	Sequence uint64    `json:"seq"`
	Data     []byte    `json:"data"`
	Time     time.Time `json:"time"` // by the server's clock; not set by [Stream.Batch]
}

func newStream(js jetstream.JetStream, handle jetstream.Stream) *Stream {
	info := handle.CachedInfo()
	api := jetstream.DefaultAPIPrefix
	if opts := js.Options(); opts.Domain != "" {
		api = "$JS." + opts.Domain + ".API."
	} else if opts.APIPrefix != "" {
		api = strings.TrimSuffix(opts.APIPrefix, ".") + "."
	}
	return &Stream{
		js: js, handle: handle, name: info.Config.Name, api: api,
		clustered: info.Config.Replicas > 1 || (info.Cluster != nil && info.Cluster.Name != ""),
	}
}

// Clustered reports whether the stream lives on a cluster, where a leader that
// has been replaced may for a while answer reads from old data.
func (s *Stream) Clustered() bool { return s.clustered }

// Conn returns the connection that the stream is reached by.
func (s *Stream) Conn() *nats.Conn { return s.js.Conn() }

// Info asks the stream's leader for its state.
func (s *Stream) Info(ctx context.Context, opts ...jetstream.StreamInfoOpt) (*jetstream.StreamInfo, error) {
	info, err := s.handle.Info(ctx, opts...)
	if err != nil {
		return nil, err
	}
	// Any replica answers for a stream without a leader, however far behind it is.
	if info.Config.Replicas > 1 && (info.Cluster == nil || info.Cluster.Leader == "") {
		return nil, errNoLeader
	}
	return info, nil
}

// Publish stores a message, whatever came before it, and returns its sequence.
func (s *Stream) Publish(ctx context.Context, subject string, data []byte) (uint64, error) {
	return s.publish(ctx, &nats.Msg{Subject: subject, Data: data}, 0)
}

// PublishAfter stores a message only if the stream's last sequence is last.
// Otherwise the error satisfies [IsConflict].
func (s *Stream) PublishAfter(ctx context.Context, subject string, data []byte, last uint64) (uint64, error) {
	return s.publish(ctx, After(subject, data, last), 0)
}

// CompareAndSet stores a message only if the subject's last message has the
// sequence expect, with 0 for none. Otherwise the error satisfies [IsConflict].
func (s *Stream) CompareAndSet(ctx context.Context, subject string, data []byte, expect uint64) (uint64, error) {
	return s.publish(ctx, Replacing(subject, data, expect), 0)
}

// publish stores a message, which commits a batch of that many unless batch is 0.
func (s *Stream) publish(ctx context.Context, msg *nats.Msg, batch int) (uint64, error) {
	var ack struct {
		Stream   string `json:"stream"`
		Domain   string `json:"domain"`
		Sequence uint64 `json:"seq"`
		Count    int    `json:"count"`
	}
	if err := s.request(ctx, msg, &ack); err != nil {
		return 0, err
	}
	if ack.Stream != s.name || ack.Sequence == 0 {
		return 0, fmt.Errorf("something other than stream %s answered on %s", s.name, msg.Subject)
	}
	// Subjects cross a leaf link, and a stream of the same name may lie beyond it.
	if ack.Domain != s.domain {
		return 0, fmt.Errorf("a stream %s in JetStream domain %q answered in place of that in domain %q", s.name, ack.Domain, s.domain)
	}
	// A server that knows no batches stores each message by itself, and answers for the last.
	if ack.Count != batch {
		return 0, fmt.Errorf("stream %s acknowledged %d of a batch's %d messages", s.name, ack.Count, batch)
	}
	return ack.Sequence, nil
}

// Purge removes the messages that the options select.
func (s *Stream) Purge(ctx context.Context, opts ...jetstream.StreamPurgeOpt) error {
	return s.handle.Purge(ctx, opts...)
}

// Delete removes one message. One that is already gone is no error.
func (s *Stream) Delete(ctx context.Context, sequence uint64) error {
	body := fmt.Appendf(nil, `{"seq":%d,"no_erase":true}`, sequence)
	err := s.request(ctx, &nats.Msg{Subject: s.api + "STREAM.MSG.DELETE." + s.name, Data: body}, &struct{}{})
	if hasCode(err, codeSequenceNotFound, codeDeleteFailed) {
		// The second code also covers real failures, so look.
		if _, lookErr := s.Get(ctx, sequence); errors.Is(lookErr, ErrNoMessage) {
			return nil
		}
	}
	return err
}

// request sends msg and decodes the JetStream reply into result.
func (s *Stream) request(ctx context.Context, msg *nats.Msg, result any) error {
	reply, err := s.ask(ctx, msg)
	if err != nil {
		return err
	}
	if err := replyError(reply); err != nil {
		return err
	}
	if err := json.Unmarshal(reply, result); err != nil {
		return fmt.Errorf("read the reply of stream %s: %w", s.name, err)
	}
	return nil
}

func (s *Stream) ask(ctx context.Context, msg *nats.Msg) (reply []byte, err error) {
	nc := s.js.Conn()
	// A message left in the reconnect buffer would arrive long after its
	// sender gave up, with all its repeats.
	if nc.IsReconnecting() {
		return nil, nats.ErrDisconnected
	}
	before := nc.LastError()
	answer, err := nc.RequestMsgWithContext(ctx, msg)
	if err != nil {
		if denial := deniedSince(nc, before, strconv.Quote(msg.Subject)); denial != nil {
			return nil, denial
		}
		return nil, fmt.Errorf("stream %s did not answer: %w", s.name, err)
	}
	return answer.Data, nil
}
