package yamlfile

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// Reader turns YAML nodes into values. It keeps the first error, after which
// its results mean nothing and its maps and lists come back empty.
//
// It never asks the YAML library for a typed value: that would read numbers
// through floats, and an account called "no" or "007" as something else.
type Reader struct {
	err *Error
}

// Failed reports whether there has been an error.
func (r *Reader) Failed() bool { return r.err != nil }

// Fail notes an error at a value, unless there has been one.
func (r *Reader) Fail(v Value, format string, args ...any) {
	if r.err == nil {
		r.err = errorAt(v.node, fmt.Sprintf(format, args...))
		r.err.Place = v.place
	}
}

// is reports whether v is of the kind wanted, and fails if not.
func (r *Reader) is(v Value, kind yaml.Kind, want string) bool {
	switch {
	case v.Absent:
		r.Fail(v, "is missing")
	case !v.Given():
		r.Fail(v, "has no value; it needs %s", want)
	case v.node.Kind != kind:
		r.Fail(v, "needs %s, and is %s", want, v.kind())
	}
	return r.err == nil
}

// Entry is one key of a map, with its value.
type Entry struct {
	Key Value
	// Name is the key in its proper case.
	Name  string
	Value Value
}

// Entries reads a map, where proper checks each key and gives its usual
// spelling. Keys that differ only in case are repeats.
func (r *Reader) Entries(v Value, want string, proper func(string) (string, error)) []Entry {
	if !r.is(v, yaml.MappingNode, want) {
		return nil
	}
	var entries, merged []Entry
	seen := make(map[string]*yaml.Node, len(v.node.Content)/2)
	for i := 0; i < len(v.node.Content) && r.err == nil; i += 2 {
		key, node := resolved(v.node.Content[i]), v.node.Content[i+1]
		folded := strings.ToLower(key.Value)
		switch first := seen[folded]; {
		case key.Kind != yaml.ScalarNode:
			r.Fail(v.at(key), "needs a name as a key, and has %s", v.at(key).kind())
		case first != nil:
			r.Fail(v.at(key), "%s is repeated; %s is already on line %d", v.quote(key.Value), v.quote(first.Value), first.Line)
		case key.Tag == "!!merge":
			merged = r.merged(v.at(resolved(node)), want, proper)
		case i > 0 && splitAtComma(v.node.Content[i-1], key, node):
			number := v.node.Content[i-1]
			r.Fail(v.at(number), "%s %s", v.quote(number.Value+","+key.Value), plainNumbers)
		default:
			name, err := proper(key.Value)
			if err != nil {
				r.Fail(v.at(key), "%v", err)
			}
			entries = append(entries, Entry{v.field(name, key), name, v.field(name, node)})
		}
		seen[folded] = key
	}
	for _, e := range merged {
		if folded := strings.ToLower(e.Name); seen[folded] == nil {
			seen[folded], entries = e.Key.node, append(entries, e)
		}
	}
	if r.err != nil {
		return nil
	}
	return entries
}

// merged reads what follows YAML's merge key, "<<": a map or a list of them.
func (r *Reader) merged(v Value, want string, proper func(string) (string, error)) []Entry {
	if v.node.Kind != yaml.SequenceNode {
		return r.Entries(v, want, proper)
	}
	var entries []Entry
	for _, node := range v.node.Content {
		entries = append(entries, r.Entries(v.at(resolved(node)), want, proper)...)
	}
	return entries
}

const plainNumbers = "is not a plain number; write it with a decimal point and no separators, as in 12500.5"

var (
	numberPart = regexp.MustCompile(`^\d[\d.]*%?$`)
	separated  = regexp.MustCompile(`^\d[\d.]*([,_' \x{a0}\x{202f}][\d.]+)+ ?%?$`)
)

// splitAtComma recognizes {EUR: 10,000}, which to YAML is an amount of 10 and
// then a key "000" with no value.
func splitAtComma(before, key, after *yaml.Node) bool {
	return after.Value == "" && isNull(after) && numberPart.MatchString(key.Value) && numberPart.MatchString(before.Value)
}

// Fields are those of one map, each known to the format.
type Fields struct {
	// Of is the map.
	Of      Value
	entries []Entry
}

// Fields reads a map that has no keys but those known.
func (r *Reader) Fields(v Value, known ...string) Fields {
	list := strings.Join(known, ", ")
	return Fields{v, r.Entries(v, "a map with "+list, func(name string) (string, error) {
		if !slices.Contains(known, name) {
			return "", fmt.Errorf("unknown field %s; the fields here are %s", v.quote(name), list)
		}
		return name, nil
	})}
}

// Get returns a field, which may be absent.
func (f Fields) Get(name string) Value {
	for _, e := range f.entries {
		if e.Name == name {
			return e.Value
		}
	}
	missing := f.Of.field(name, f.Of.node)
	missing.Absent = true
	return missing
}

// List reads a list that must be given.
func (r *Reader) List(v Value, want string) []Value {
	if !r.is(v, yaml.SequenceNode, want) {
		return nil
	}
	items := make([]Value, len(v.node.Content))
	for i := range items {
		items[i] = v.item(i)
	}
	return items
}

// Text reads an optional field.
func (r *Reader) Text(v Value) string {
	if !v.Given() || !r.is(v, yaml.ScalarNode, "text") {
		return ""
	}
	return v.node.Value
}

// Texts reads an optional list.
func (r *Reader) Texts(v Value, want string) []string {
	if !v.Given() {
		return nil
	}
	texts := []string{}
	for _, item := range r.List(v, want) {
		texts = append(texts, r.Text(item))
	}
	return texts
}

// Scalar reads a field that must be given.
func Scalar[T any](r *Reader, v Value, want string, parse func(string) (T, error)) (result T) {
	if !r.is(v, yaml.ScalarNode, want) {
		return result
	}
	result, err := parse(v.node.Value)
	if err != nil {
		r.Fail(v, "%v", err)
	}
	return result
}

// Number is Scalar for a number, which must have no separators.
func Number[T any](r *Reader, v Value, want string, parse func(string) (T, error)) T {
	if separated.MatchString(v.node.Value) {
		r.Fail(v, "%s %s", quoted(v.node.Value), plainNumbers)
	}
	return Scalar(r, v, want, parse)
}
