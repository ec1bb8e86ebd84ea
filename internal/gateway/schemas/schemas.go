// Package schemas reads the protocol's AsyncAPI file, so that no gateway describes a message again.
package schemas

import (
	"fmt"
	"path"
	"strings"
	"sync"

	"go.yaml.in/yaml/v3"

	"github.com/crosspool/crosspool/docs"
)

// Object is a part of a description, which is passed on and not understood.
type Object = map[string]any

// Protocol is what gateways take from the file. A channel has its subject's name, and a
// schema its Go type's.
type Protocol struct {
	Channels   map[string]struct{ Description string }
	Components struct{ Schemas map[string]Object }
}

// Load returns the one copy, which nobody may change.
var Load = sync.OnceValue(func() *Protocol {
	p := new(Protocol)
	if err := yaml.Unmarshal(docs.AsyncAPI, p); err != nil {
		panic(fmt.Errorf("read asyncapi.yaml: %w", err)) // It is part of the program.
	}
	return p
})

// Field returns the schema of one field of a message, or nil.
func (p *Protocol) Field(message, name string) Object {
	properties, _ := p.Components.Schemas[message]["properties"].(Object)
	field, _ := properties[name].(Object)
	ref, _ := field["$ref"].(string)
	if lender, lent, borrowed := strings.Cut(ref, "/properties/"); borrowed {
		return p.Field(path.Base(lender), lent)
	}
	return field
}
