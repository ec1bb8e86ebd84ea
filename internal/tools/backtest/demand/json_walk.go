package demand

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

// jsonField is a string, number or boolean within an item. Null is empty text.
type jsonField struct{ name, text string }

// jsonWalk reads a document once, and hands each item of each array to visit.
type jsonWalk struct {
	decoder *jsontext.Decoder
	visit   func(path string, item []jsonField) bool
	// fields is a stack: the items that are open, the innermost last.
	fields []jsonField
}

var errWalkEnded = errors.New("the walk was ended")

// walkJSON calls visit with each item, which is valid during the call, until it returns false.
func walkJSON(data []byte, visit func(path string, item []jsonField) bool) error {
	w := jsonWalk{visit: visit, decoder: jsontext.NewDecoder(bytes.NewBuffer(data), jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))}
	var err error
	for err == nil {
		if w.decoder.PeekKind() == '[' {
			err = w.value("", "")
		} else {
			err = w.item("")
		}
	}
	var syntax *jsontext.SyntacticError
	switch {
	case errors.As(err, &syntax):
		line := 1 + bytes.Count(data[:min(syntax.ByteOffset, int64(len(data)))], []byte("\n"))
		return fmt.Errorf("line %d is not valid JSON: %w", line, syntax.Err)
	case errors.Is(err, io.EOF), errors.Is(err, errWalkEnded):
		return nil
	}
	return err
}

func (w *jsonWalk) item(path string) error {
	start := len(w.fields)
	var err error
	if w.decoder.PeekKind() == '[' {
		err = w.members(']', func(n int) error { return w.cell(strconv.Itoa(n)) })
	} else {
		err = w.value(path, "")
	}
	if err == nil && !w.visit(path, w.fields[start:]) {
		err = errWalkEnded
	}
	w.fields = w.fields[:start]
	return err
}

// cell reads one value of an item that is an array. What is nested there is left empty.
func (w *jsonWalk) cell(name string) error {
	if kind := w.decoder.PeekKind(); kind != '[' && kind != '{' {
		return w.value("", name)
	}
	w.fields = append(w.fields, jsonField{name: name})
	return w.decoder.SkipValue()
}

// value reads what has a name within an item of the list at a path.
func (w *jsonWalk) value(path, name string) error {
	if w.decoder.StackDepth() > maxJSONDepth {
		return fmt.Errorf("the JSON is nested over %d deep", maxJSONDepth)
	}
	switch w.decoder.PeekKind() {
	case '[':
		inner := joinPath(path, name)
		return w.members(']', func(int) error { return w.item(inner) })
	case '{':
		return w.members('}', func(int) error {
			key, err := w.decoder.ReadToken()
			if err != nil {
				return err
			}
			return w.value(path, joinPath(name, key.String()))
		})
	}
	token, err := w.decoder.ReadToken()
	if err != nil {
		return err
	}
	field := jsonField{name: name}
	if token.Kind() != 'n' {
		field.text = strings.TrimSpace(token.String())
	}
	w.fields = append(w.fields, field)
	return nil
}

// members reads an array or an object, and calls read for each of its members.
func (w *jsonWalk) members(closing jsontext.Kind, read func(n int) error) error {
	_, err := w.decoder.ReadToken()
	for n := 0; err == nil && w.decoder.PeekKind() != closing; n++ {
		err = read(n)
	}
	if err == nil {
		_, err = w.decoder.ReadToken()
	}
	return err
}

func joinPath(outer, inner string) string {
	if outer == "" || inner == "" {
		return outer + inner
	}
	return outer + "." + inner
}
