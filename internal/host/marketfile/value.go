package marketfile

import (
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

// value is a part of the file and the path that led to it.
type value struct {
	// node is never an alias. For an absent field it is the enclosing mapping.
	node   *yaml.Node
	place  string
	absent bool
}

func (v value) field(name string, node *yaml.Node) value {
	if v.place != "" {
		name = v.place + "." + name
	}
	return value{node: resolved(node), place: name}
}

func (v value) item(i int) value {
	return value{node: resolved(v.node.Content[i]), place: v.place + "[" + strconv.Itoa(i) + "]"}
}

// at keeps the path, and points at another node.
func (v value) at(node *yaml.Node) value { return value{node: node, place: v.place} }

// given reports whether the field is there and has a value.
func (v value) given() bool { return !v.absent && !isNull(v.node) }

// kind names what the value is, for a message.
func (v value) kind() string {
	switch v.node.Kind {
	case yaml.MappingNode:
		return "a map"
	case yaml.SequenceNode:
		return "a list"
	default:
		return quoted(v.node.Value)
	}
}

// find follows a path such as "tokens[1].reserve" as far as the file has it,
// and returns the rest of the path.
func (v value) find(path string) (found value, rest string) {
	for path != "" {
		end := strings.IndexAny(path[1:], ".[") + 1
		if end == 0 {
			end = len(path)
		}
		next, ok := v.child(strings.Trim(path[:end], ".[]"))
		if !ok {
			break
		}
		v, path = next, path[end:]
	}
	return v, strings.TrimPrefix(path, ".")
}

func (v value) child(step string) (value, bool) {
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
