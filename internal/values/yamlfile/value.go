package yamlfile

import (
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

// Value is a part of the file and the path that led to it.
type Value struct {
	// node is never an alias. For an absent field it is the enclosing mapping.
	node   *yaml.Node
	place  string
	secret bool
	// Absent is set for a field that the file does not have.
	Absent bool
}

// Secret keeps errors from quoting the keys and the text in and under a value, where
// a slip of the pen may have left a password.
func (v Value) Secret() Value {
	v.secret = true
	return v
}

func (v Value) quote(text string) string {
	if v.secret {
		return "(not shown)"
	}
	return quoted(text)
}

// Len returns the length of a list.
func (v Value) Len() int { return len(v.node.Content) }

func (v Value) field(name string, node *yaml.Node) Value {
	if v.place != "" {
		name = v.place + "." + name
	}
	return Value{node: resolved(node), place: name, secret: v.secret}
}

func (v Value) item(i int) Value {
	return Value{node: resolved(v.node.Content[i]), place: v.place + "[" + strconv.Itoa(i) + "]", secret: v.secret}
}

// at keeps the path, and points at another node.
func (v Value) at(node *yaml.Node) Value { return Value{node: node, place: v.place, secret: v.secret} }

// Given reports whether the field is there and has a value.
func (v Value) Given() bool { return !v.Absent && !isNull(v.node) }

// kind names what the value is, for a message.
func (v Value) kind() string {
	switch v.node.Kind {
	case yaml.MappingNode:
		return "a map"
	case yaml.SequenceNode:
		return "a list"
	default:
		return v.quote(v.node.Value)
	}
}

// Find follows a path such as "tokens[1].reserve" as far as the file has it,
// and names the rest in the place.
func (v Value) Find(path string) Value {
	for path != "" {
		end := strings.IndexAny(path[1:], ".[") + 1
		if end == 0 {
			end = len(path)
		}
		next, ok := v.child(strings.Trim(path[:end], ".[]"))
		if !ok {
			return v.field(strings.TrimPrefix(path, "."), v.node)
		}
		v, path = next, path[end:]
	}
	return v
}

func (v Value) child(step string) (Value, bool) {
	content := v.node.Content
	if v.node.Kind == yaml.SequenceNode {
		if i, err := strconv.Atoi(step); err == nil && i >= 0 && i < len(content) {
			return v.item(i), true
		}
		return v, false
	}
	for i := 0; i+1 < len(content); i += 2 {
		if strings.EqualFold(content[i].Value, step) {
			return v.field(step, content[i+1]), true
		}
	}
	return v, false
}

func resolved(node *yaml.Node) *yaml.Node {
	if node.Kind == yaml.AliasNode {
		return node.Alias
	}
	return node
}

func isNull(node *yaml.Node) bool { return node.Kind == yaml.ScalarNode && node.ShortTag() == "!!null" }
