package service

import (
	"fmt"

	"github.com/crosspool/crosspool/internal/core/subjects"
	"github.com/crosspool/crosspool/messages"
)

// Endpoints returns one for each listed subject of a kind, with the handler of
// its name. A subject without a handler is an error, and so is the reverse. One
// more endpoint takes all the public queries that are asked in an account's name.
func Endpoints(out *Responder, kind subjects.Kind, pool string, handlers map[string]func(Request)) ([]*Endpoint, error) {
	var endpoints []*Endpoint
	public := map[string]func(Request){}
	for _, subject := range subjects.All {
		if subject.Kind != kind {
			continue
		}
		e := &Endpoint{Name: subject.Name(), Subject: subject.For(pool, "*"), Handle: handlers[subject.Name()]}
		if e.Handle == nil {
			return nil, fmt.Errorf("the subject %s has no handler", e.Name)
		}
		if subject.Personal() {
			e.Audience = Personal
		} else {
			public[e.Name] = e.Handle
		}
		endpoints = append(endpoints, e)
	}
	if len(endpoints) != len(handlers) {
		return nil, fmt.Errorf("%d handlers are for no listed subject", len(handlers)-len(endpoints))
	}
	ask := func(r Request) {
		name := subjects.Asked(r.subject)
		if handle := public[name]; handle != nil {
			handle(r)
		} else {
			out.Refuse(r.To, "", messages.ErrBadRequest.Errorf("%.80q in the subject is not one of this service's public queries", name))
		}
	}
	return append(endpoints, &Endpoint{Name: "ask", Subject: kind.Asks(pool, "*"), Audience: Personal, Handle: ask}), nil
}
