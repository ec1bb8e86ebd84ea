package service

import (
	"bytes"
	"errors"
	"strings"
	"sync/atomic"
	"unicode"

	"github.com/go-json-experiment/json/jsontext"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/values/jsonscan"
	"github.com/crosspool/crosspool/messages"
)

// Responder publishes answers. One that cannot be published is lost like any
// other on the way, and the caller sends its request again.
type Responder struct {
	Conn *nats.Conn
	// Refused counts refusals, and Overloaded those among them for load.
	Refused, Overloaded atomic.Uint64
}

// Send publishes a body, unless there is no address.
func (r *Responder) Send(to string, body []byte) {
	if to == "" {
		return
	}
	if err := r.Conn.Publish(to, body); errors.Is(err, nats.ErrMaxPayload) {
		r.Refuse(to, "", messages.ErrPending.Errorf("the answer has %d bytes, more than the server's max_payload of %d", len(body), r.Conn.MaxPayload()))
	}
}

// Refuse publishes a refusal, with the headers by which NATS tools know one.
func (r *Responder) Refuse(to, id string, refusal *messages.Error) {
	if r.Refused.Add(1); refusal.Code == messages.ErrOverloaded {
		r.Overloaded.Add(1)
	}
	oneLine := strings.Map(func(c rune) rune {
		if unicode.IsControl(c) {
			return ' '
		}
		return c
	}, refusal.Message)
	_ = r.Conn.PublishMsg(&nats.Msg{
		Subject: to,
		Data:    codec.JSON(&messages.Refusal{ID: id, Error: refusal}),
		Header:  nats.Header{micro.ErrorHeader: {oneLine}, micro.ErrorCodeHeader: {string(refusal.Code)}},
	})
}

// Decode reads a request, and refuses it if it is malformed.
func (r *Responder) Decode(request Request, into messages.Request) (ok bool) {
	refusal, malformed := errors.AsType[*messages.Error](messages.Decode(request.Body, into))
	if malformed {
		r.Refuse(request.To, IDOf(request.Body), refusal)
	}
	return !malformed
}

// IDOf returns the id in a body that is not to be decoded, if one can be found,
// so that a caller can match the refusal to its request.
func IDOf(body []byte) string {
	// Under a flood this is most of the work, and the id usually comes first.
	const longest = len(`{"id":""`) + messages.MaxIDBytes
	start := jsonscan.New(string(body[:min(len(body), longest)]))
	if id := start.Text(`{"id":"`); !start.Failed() {
		return id
	}
	decoder := jsontext.NewDecoder(bytes.NewBuffer(body[:min(len(body), messages.MaxRequestBytes)]), jsontext.AllowDuplicateNames(true))
	if token, err := decoder.ReadToken(); err != nil || token.Kind() != '{' {
		return ""
	}
	for decoder.PeekKind() == '"' {
		name, err := decoder.ReadToken()
		if err != nil {
			return ""
		}
		if name.String() == "id" && decoder.PeekKind() == '"' {
			if id, err := decoder.ReadToken(); err == nil && len(id.String()) <= messages.MaxIDBytes {
				return id.String()
			}
			return ""
		}
		if decoder.SkipValue() != nil {
			return ""
		}
	}
	return ""
}

// NoBody is the request of a subject that takes none. It refuses any field, so
// that nobody believes one to have had an effect.
type NoBody struct{}

// Normalize implements [messages.Request].
func (*NoBody) Normalize() error { return nil }
