package messages

import (
	"bytes"
	"errors"
	"io"
	"reflect"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// Request is a pointer to any request body.
type Request interface {
	// Normalize checks the request and puts its names in their proper case. It
	// replaces maps and slices rather than modifying them. An error is an
	// [*Error] with the code bad_request, which names the field.
	Normalize() error
}

var strict = json.RejectUnknownMembers(true)

// Decode reads a request from JSON and normalizes it. An unknown or repeated
// field is an error, and an empty body is an empty object. An error is an
// [*Error] with the code bad_request, which names the field.
func Decode(body []byte, into Request) error {
	if len(body) > MaxRequestBytes {
		return badRequest("body: has %d bytes, and the most is %d", len(body), MaxRequestBytes)
	}
	if op, ok := into.(*Operation); ok && op.scanSwap(body) {
		return op.Normalize()
	}
	if len(bytes.TrimSpace(body)) > 0 {
		if err := json.Unmarshal(body, into, strict); err != nil {
			return explain(err)
		}
		if err := refuseNullLimits(body, into); err != nil {
			return err
		}
	}
	return into.Normalize()
}

// refuseNullLimits exists because null otherwise reads as "absent", and null is
// what JavaScript writes for a number or a date that came out as NaN.
func refuseNullLimits(body []byte, into Request) *Error {
	if !bytes.Contains(body, []byte("null")) {
		return nil
	}
	decoder := jsontext.NewDecoder(bytes.NewReader(body))
	for {
		token, err := decoder.ReadToken()
		if err != nil {
			return nil
		}
		if token.Kind() != 'n' {
			continue
		}
		at := decoder.StackPointer()
		if isLimit(at.LastToken(), into) {
			return badRequest("%s: is null; give a value or leave the field out", fieldName(at))
		}
	}
}

// isLimit reports whether leaving a field out would let a request do more.
func isLimit(name string, of Request) bool {
	switch name {
	case "slippage", "deadline", "to", "until", "for", "capacity", "price":
		return true
	case "from":
		switch of.(type) {
		case *Operation, *Workflow:
			return true
		}
	}
	return strings.HasPrefix(name, "min_") || strings.HasPrefix(name, "max_")
}

// explain words a decoding error for someone who knows JSON but not Go.
func explain(err error) *Error {
	if semantic, ok := errors.AsType[*json.SemanticError](err); ok {
		field := fieldName(semantic.JSONPointer)
		switch {
		case errors.Is(err, json.ErrUnknownName):
			return badRequest("%s: unknown field", field)
		case semantic.GoType == reflect.TypeFor[time.Time]():
			return badRequest("%s: must be an RFC 3339 time, such as 2026-12-20T10:00:00Z", field)
		case semantic.Err != nil && semantic.GoType != nil && semantic.GoType.Kind() == reflect.Struct:
			return badRequest("%s: %.200v", field, semantic.Err)
		}
		return badRequest("%s: must be %s", field, expected(semantic.GoType))
	}
	syntactic, ok := errors.AsType[*jsontext.SyntacticError](err)
	switch {
	case !ok:
		return badRequest("body: %.200v", err)
	case errors.Is(err, jsontext.ErrDuplicateName):
		return badRequest("%s: is given twice", fieldName(syntactic.JSONPointer))
	case errors.Is(err, io.ErrUnexpectedEOF):
		return badRequest("body: the JSON is cut short at byte %d", syntactic.ByteOffset)
	}
	return badRequest("body: is not valid JSON at byte %d: %.200v", syntactic.ByteOffset, syntactic.Err)
}

func expected(t reflect.Type) string {
	if t == nil {
		return "of another type"
	}
	switch t.Kind() {
	case reflect.String:
		return "a string"
	case reflect.Bool:
		return "true or false"
	case reflect.Slice:
		return "a list"
	case reflect.Map, reflect.Struct:
		return "an object"
	default:
		return "a whole number that is not negative"
	}
}

// fieldName writes /legs/0/min_out as legs[0].min_out.
func fieldName(at jsontext.Pointer) string {
	const deepest = 6
	var name strings.Builder
	depth := 0
	for token := range at.Tokens() {
		if depth++; depth > deepest {
			break
		}
		if checkName(token) != nil {
			token = quoted(token)
		}
		switch {
		case depth == 1:
			name.WriteString(token)
		case isDigits(token):
			name.WriteString("[" + token + "]")
		default:
			name.WriteString("." + token)
		}
	}
	if depth == 0 {
		return "body"
	}
	return name.String()
}

// normalizeTime moves a time to UTC, where it must still have a four-digit year.
func normalizeTime(field string, t *time.Time) *Error {
	if *t = t.UTC(); t.Year() < 1 || t.Year() > 9999 {
		return badRequest("%s: the year %d is out of range", field, t.Year())
	}
	return nil
}
