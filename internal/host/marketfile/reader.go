package marketfile

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/crosspool/crosspool/amm"
	"github.com/crosspool/crosspool/messages"
)

// reader turns YAML nodes into values. It keeps the first error, after which
// its results mean nothing and its maps and lists come back empty.
//
// It never asks the YAML library for a typed value: that would read numbers
// through floats, and an account called "no" or "007" as something else.
type reader struct {
	err *Error
}

func (r *reader) fail(v value, format string, args ...any) {
	if r.err == nil {
		r.err = errorAt(v.node, fmt.Sprintf(format, args...))
		r.err.Place = v.place
	}
}

// is reports whether v is of the kind wanted, and fails if not.
func (r *reader) is(v value, kind yaml.Kind, want string) bool {
	switch {
	case v.absent:
		r.fail(v, "is missing")
	case !v.given():
		r.fail(v, "has no value; it needs %s", want)
	case v.node.Kind != kind:
		r.fail(v, "needs %s, and is %s", want, v.kind())
	}
	return r.err == nil
}

// entry is one key of a map, with its value.
type entry struct {
	key *yaml.Node
	// name is the key in its proper case.
	name  string
	value value
}

// entries reads a map, where proper checks each key and gives its usual
// spelling. Keys that differ only in case are repeats.
func (r *reader) entries(v value, want string, proper func(string) (string, error)) []entry {
	if !r.is(v, yaml.MappingNode, want) {
		return nil
	}
	var entries, merged []entry
	seen := make(map[string]*yaml.Node, len(v.node.Content)/2)
	for i := 0; i < len(v.node.Content) && r.err == nil; i += 2 {
		key, node := resolved(v.node.Content[i]), v.node.Content[i+1]
		folded := strings.ToLower(key.Value)
		switch first := seen[folded]; {
		case key.Kind != yaml.ScalarNode:
			r.fail(v.at(key), "needs a name as a key, and has %s", v.at(key).kind())
		case first != nil:
			r.fail(v.at(key), "%s is repeated; %s is already on line %d", quoted(key.Value), quoted(first.Value), first.Line)
		case key.Tag == "!!merge":
			merged = r.merged(v.at(resolved(node)), want, proper)
		case i > 0 && splitAtComma(v.node.Content[i-1], key, node):
			number := v.node.Content[i-1]
			r.fail(v.at(number), "%s %s", quoted(number.Value+","+key.Value), plainNumbers)
		default:
			name, err := proper(key.Value)
			if err != nil {
				r.fail(v.at(key), "%v", err)
			}
			entries = append(entries, entry{key, name, v.field(name, node)})
		}
		seen[folded] = key
	}
	for _, e := range merged {
		if folded := strings.ToLower(e.name); seen[folded] == nil {
			seen[folded], entries = e.key, append(entries, e)
		}
	}
	if r.err != nil {
		return nil
	}
	return entries
}

// merged reads what follows YAML's merge key, "<<": a map or a list of them.
func (r *reader) merged(v value, want string, proper func(string) (string, error)) []entry {
	if v.node.Kind != yaml.SequenceNode {
		return r.entries(v, want, proper)
	}
	var entries []entry
	for _, node := range v.node.Content {
		entries = append(entries, r.entries(v.at(resolved(node)), want, proper)...)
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

// fields are those of one map, each known to the format.
type fields struct {
	of      value
	entries []entry
}

func (r *reader) fields(v value, known ...string) fields {
	list := strings.Join(known, ", ")
	return fields{v, r.entries(v, "a map with "+list, func(name string) (string, error) {
		if !slices.Contains(known, name) {
			return "", fmt.Errorf("unknown field %s; the fields here are %s", quoted(name), list)
		}
		return name, nil
	})}
}

func (f fields) get(name string) value {
	for _, e := range f.entries {
		if e.name == name {
			return e.value
		}
	}
	missing := f.of.field(name, f.of.node)
	missing.absent = true
	return missing
}

func (r *reader) list(v value, want string) []value {
	if !r.is(v, yaml.SequenceNode, want) {
		return nil
	}
	items := make([]value, len(v.node.Content))
	for i := range items {
		items[i] = v.item(i)
	}
	return items
}

// text reads an optional field.
func (r *reader) text(v value) string {
	if !v.given() || !r.is(v, yaml.ScalarNode, "text") {
		return ""
	}
	return v.node.Value
}

// texts reads an optional list.
func (r *reader) texts(v value, want string) []string {
	if !v.given() {
		return nil
	}
	texts := []string{}
	for _, item := range r.list(v, want) {
		texts = append(texts, r.text(item))
	}
	return texts
}

// scalar reads a field that must be given.
func scalar[T string | messages.Amount | amm.Ratio | messages.Duration](r *reader, v value, want string, parse func(string) (T, error)) (result T) {
	if !r.is(v, yaml.ScalarNode, want) {
		return result
	}
	result, err := parse(v.node.Value)
	if err != nil {
		r.fail(v, "%v", err)
	}
	return result
}

// account reads an optional name.
func (r *reader) account(v value) string {
	if !v.given() {
		return ""
	}
	return scalar(r, v, "an account's name", messages.Name)
}

func (r *reader) amount(v value) messages.Amount {
	r.refuseSeparators(v)
	amount := scalar(r, v, "an amount", messages.ParseAmount)
	if amount.Sign() < 0 {
		r.fail(v, "must not be negative, and is %s", amount)
	}
	return amount
}

func (r *reader) ratio(v value) amm.Ratio {
	r.refuseSeparators(v)
	return scalar(r, v, "a ratio such as 0.6, 60% or 3/5", amm.ParseRatio)
}

func (r *reader) refuseSeparators(v value) {
	if separated.MatchString(v.node.Value) {
		r.fail(v, "%s %s", quoted(v.node.Value), plainNumbers)
	}
}
