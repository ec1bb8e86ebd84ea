package bench

import (
	"bytes"
	"context"
	"fmt"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/storage/stream"
)

// echo starts a responder that returns each request, once work has succeeded,
// and returns a load on it. A request is the text of a swap.
func (s *stage) echo(inFlight int, work func(body []byte) error) (*load, error) {
	responder, err := s.connect()
	if err != nil {
		return nil, err
	}
	subject := s.name + ".echo"
	_, err = responder.Subscribe(subject, func(msg *nats.Msg) {
		answer := msg.Data
		if err := work(msg.Data); err != nil {
			answer = []byte(err.Error())
		}
		_ = msg.Respond(answer) // a lost answer fails the request
	})
	if err == nil {
		err = responder.Flush()
	}
	if err != nil {
		return nil, err
	}
	nc, err := s.connect()
	op := smallSwap(0, 1)
	op.ID = client.NewID()
	body := codec.JSON(&op)
	return &load{inFlight: inFlight, request: func(ctx context.Context, _ uint64) error {
		reply, err := nc.RequestWithContext(ctx, subject, body)
		if err == nil && !bytes.Equal(reply.Data, body) {
			err = fmt.Errorf("the responder answered %.300s", reply.Data)
		}
		return err
	}}, err
}

// bareEcho is the most that NATS can do.
func (s *stage) bareEcho(inFlight int) (contender, error) {
	l, err := s.echo(inFlight, func([]byte) error { return nil })
	return contender{name: "bare request and reply", load: l}, err
}

// syncedEcho is the plainest durable service: it takes one request at a time,
// stores it, and answers once the stream has acknowledged it.
func (s *stage) syncedEcho(ctx context.Context, inFlight int) (contender, error) {
	nc, err := s.connect()
	if err != nil {
		return contender{}, err
	}
	js, err := jetstream.New(nc)
	if err != nil {
		return contender{}, err
	}
	name, subject := s.name+"-"+s.measure, s.name+".synced."+s.measure
	s.streams = append(s.streams, name)
	setup, cancel := setupContext(ctx)
	defer cancel()
	opened, err := stream.Open(setup, js, jetstream.StreamConfig{Name: name, Subjects: []string{subject}, Replicas: s.opts.Settings.Replicas})
	if err != nil {
		return contender{}, err
	}
	l, err := s.echo(inFlight, func(body []byte) error {
		_, err := opened.Publish(ctx, subject, body)
		return err
	})
	return contender{name: "one synced publish a request", load: l}, err
}
