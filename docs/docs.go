// Package docs holds the manual. The program carries one part of it: the protocol's
// schemas, from which the HTTP API describes itself.
package docs

import _ "embed"

// AsyncAPI is the text of asyncapi.yaml.
//
//go:embed asyncapi.yaml
var AsyncAPI []byte
