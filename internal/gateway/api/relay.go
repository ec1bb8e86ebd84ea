package api

import (
	"context"
	"errors"
	"io"
	"maps"
	"net/http"
	"net/url"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/crosspool/crosspool/internal/core/subjects"
	"github.com/crosspool/crosspool/messages"
)

const idHeader = "Idempotency-Key"

// relay passes a request to the market, and its answer back.
func (a *API) relay(route route) loginHandler {
	return func(w http.ResponseWriter, r *http.Request, who *login) error {
		if err := who.mayUse(route.subject); err != nil {
			return err
		}
		c, leave, err := a.callers.enter(who.Account, request)
		if err != nil {
			return err
		}
		defer leave()
		body := route.subject.NewRequest()
		if err := read(w, r, route.fields, body); err != nil {
			return err
		}
		var id string
		if route.subject.Writes {
			if id, err = settleID(r, subjects.IDOf(body)); err != nil {
				return err
			}
		}
		ctx, cancel := context.WithTimeout(r.Context(), a.patience)
		defer cancel()
		answer, err := subjects.RelayOf(c).Request(ctx, route.subject, r.PathValue("name"), body)
		if err != nil {
			p := problemOf(err)
			p.ID = id
			return p
		}
		reply(w, http.StatusOK, jsonType, answer)
		return nil
	}
}

// noFields is the request of a route that takes none.
type noFields struct{}

func (*noFields) Normalize() error { return nil }

// read decodes a POST's body or a GET's query with the market's own strict reader.
// It refuses the other of the two, which would else be ignored.
func read(w http.ResponseWriter, r *http.Request, fields map[string]reflect.Type, into messages.Request) error {
	if into == nil {
		into = &noFields{}
	}
	if r.Method != http.MethodPost {
		if r.ContentLength != 0 {
			return messages.ErrBadRequest.Errorf("body: a GET takes its fields in the query string")
		}
		body, err := queryAsJSON(r.URL.RawQuery, fields)
		if err != nil {
			return err
		}
		return messages.Decode(body, into)
	}
	if r.URL.RawQuery != "" {
		return messages.ErrBadRequest.Errorf("query: a POST takes its fields in the body")
	}
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, messages.MaxRequestBytes))
	if _, tooLong := errors.AsType[*http.MaxBytesError](err); tooLong {
		return withStatus(http.StatusRequestEntityTooLarge, messages.ErrBadRequest.Errorf("body: has more than %d bytes", messages.MaxRequestBytes))
	} else if err != nil {
		return messages.ErrBadRequest.Errorf("body: did not arrive whole")
	}
	return messages.Decode(body, into)
}

var bareValue = regexp.MustCompile(`^(true|false|-?(0|[1-9]\d*))$`)

func queryAsJSON(query string, fields map[string]reflect.Type) ([]byte, error) {
	values, err := url.ParseQuery(query)
	if err != nil {
		return nil, messages.ErrBadRequest.Errorf("query: %.200v", err)
	}
	var members []string
	for _, name := range slices.Sorted(maps.Keys(values)) {
		for _, value := range values[name] {
			switch t := fields[name]; {
			case t == timeType:
				// A query string reads the + of a zone as a space.
				value = quote(strings.ReplaceAll(value, " ", "+"))
			case t == nil || !isBare(t) || !bareValue.MatchString(value):
				value = quote(value)
			}
			members = append(members, quote(name)+":"+value)
		}
	}
	return []byte("{" + strings.Join(members, ",") + "}"), nil
}

func quote(text string) string {
	quoted, _ := jsontext.AppendQuote(nil, text) // What is not UTF-8 is replaced, and matches nothing.
	return string(quoted)
}

// settleID puts the Idempotency-Key in a request's id. The standard puts the key in
// quotes, and most callers do not.
func settleID(r *http.Request, id *string) (string, error) {
	for _, key := range r.Header.Values(idHeader) {
		if unquoted, err := jsontext.AppendUnquote(nil, key); err == nil {
			key = string(unquoted)
		}
		if *id != "" && *id != key {
			return "", messages.ErrBadRequest.Errorf("id: differs from the %s header; give one of them, once", idHeader)
		}
		*id = key
	}
	if *id == "" {
		return "", messages.ErrBadRequest.Errorf("id: is missing; give an %s header, so that the request is safe to send again", idHeader)
	}
	return *id, nil
}
