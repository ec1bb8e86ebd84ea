package stream

import (
	"context"
	"encoding/json"
	"fmt"
	"iter"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// maxBatchBytes bounds the memory of one [Stream.Batch], give or take a message.
const maxBatchBytes = 4 << 20

type getRequest struct {
	Sequence uint64 `json:"seq,omitempty"`
	LastFor  string `json:"last_by_subj,omitempty"`
	NextFor  string `json:"next_by_subj,omitempty"`
}

// Get asks the leader for the message with a sequence, or returns [ErrNoMessage].
func (s *Stream) Get(ctx context.Context, sequence uint64) (Message, error) {
	if sequence == 0 {
		return Message{}, ErrNoMessage
	}
	return s.get(ctx, getRequest{Sequence: sequence})
}

// Last asks the leader for a subject's last message, or returns [ErrNoMessage].
func (s *Stream) Last(ctx context.Context, subject string) (Message, error) {
	return s.get(ctx, getRequest{LastFor: subject})
}

// Next asks the leader for the first message at or after a sequence, or
// returns [ErrNoMessage].
func (s *Stream) Next(ctx context.Context, sequence uint64) (Message, error) {
	return s.get(ctx, getRequest{Sequence: sequence, NextFor: ">"})
}

// get does without the client library's GetMsg, which turns to the replicas
// whenever the stream allows it.
func (s *Stream) get(ctx context.Context, req getRequest) (Message, error) {
	body, err := json.Marshal(req)
	if err != nil {
		return Message{}, err
	}
	var reply struct {
		Message Message `json:"message"`
	}
	err = s.request(ctx, &nats.Msg{Subject: s.api + "STREAM.MSG.GET." + s.name, Data: body}, &reply)
	if hasCode(err, jetstream.JSErrCodeMessageNotFound) {
		return Message{}, ErrNoMessage
	}
	return reply.Message, err
}

// Peek is a quicker [Stream.Get] that any replica may answer, for a stream that
// allows direct reads. It proves nothing by finding nothing: ask the leader then.
func (s *Stream) Peek(ctx context.Context, sequence uint64) (Message, bool) {
	msg, ok := s.peek(ctx, fmt.Appendf(nil, `{"seq":%d}`, sequence))
	return msg, ok && msg.Sequence == sequence
}

// PeekLast is [Stream.Peek] for a subject's last message.
func (s *Stream) PeekLast(ctx context.Context, subject string) (Message, bool) {
	return s.peek(ctx, fmt.Appendf(nil, `{"last_by_subj":%q}`, subject))
}

func (s *Stream) peek(ctx context.Context, request []byte) (Message, bool) {
	if !s.Conn().IsConnected() {
		return Message{}, false
	}
	ctx, cancel := context.WithTimeout(ctx, TryTimeout)
	defer cancel()
	reply, err := s.Conn().RequestWithContext(ctx, s.api+"DIRECT.GET."+s.name, request)
	if err != nil {
		return Message{}, false
	}
	msg, ok := directMessage(reply)
	msg.Time, err = time.Parse(time.RFC3339Nano, reply.Header.Get(jetstream.TimeStampHeaer))
	return msg, ok && err == nil
}

// Batch is [Stream.Peek] for up to count messages from a sequence on. It passes
// over holes, and may stop early for any reason.
func (s *Stream) Batch(ctx context.Context, from, count uint64) iter.Seq[Message] {
	return func(yield func(Message) bool) {
		nc := s.Conn()
		if !nc.IsConnected() {
			return
		}
		request := &nats.Msg{
			Subject: s.api + "DIRECT.GET." + s.name,
			Data:    fmt.Appendf(nil, `{"seq":%d,"batch":%d,"max_bytes":%d}`, from, count, maxBatchBytes),
		}
		// One more reply marks the end.
		for reply := range replies(ctx, nc, request, count+1, TryTimeout) {
			if msg, ok := directMessage(reply); !ok || !yield(msg) {
				return
			}
		}
	}
}

// directMessage reports false for a status, such as the end of a batch.
func directMessage(reply *nats.Msg) (Message, bool) {
	sequence, err := strconv.ParseUint(reply.Header.Get(jetstream.SequenceHeader), 10, 64)
	if err != nil {
		return Message{}, false
	}
	return Message{Subject: reply.Header.Get(jetstream.SubjectHeader), Sequence: sequence, Data: reply.Data}, true
}
