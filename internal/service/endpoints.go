package service

import (
	"fmt"

	"github.com/crosspool/crosspool/internal/core/subjects"
)

// Endpoints returns one for each listed subject of a kind, with the handler of
// its name. A subject without a handler is an error, and so is the reverse.
func Endpoints(kind subjects.Kind, pool string, handlers map[string]func(Request)) ([]*Endpoint, error) {
	var endpoints []*Endpoint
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
		}
		endpoints = append(endpoints, e)
	}
	if len(endpoints) != len(handlers) {
		return nil, fmt.Errorf("%d handlers are for no listed subject", len(handlers)-len(endpoints))
	}
	return endpoints, nil
}
