package schemas

import (
	"maps"
	"path"
)

// Inline returns a copy of a schema with what it refers to written out, for readers that
// follow no reference. The schema must not refer to itself.
func (p *Protocol) Inline(schema Object) Object {
	inlined := Object{}
	if ref, ok := schema["$ref"].(string); ok {
		inlined = p.Inline(p.Components.Schemas[path.Base(ref)])
	}
	parts, _ := schema["allOf"].([]any)
	for _, part := range parts {
		maps.Copy(inlined, p.Inline(part.(Object)))
	}
	for key, value := range schema {
		if inner, ok := value.(Object); ok {
			inlined[key] = p.Inline(inner)
		} else if key != "$ref" && key != "allOf" {
			inlined[key] = value
		}
	}
	return inlined
}
