package api

import (
	_ "embed"
	"fmt"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"sync"

	"go.yaml.in/yaml/v3"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/subjects"
	"github.com/crosspool/crosspool/internal/gateway/schemas"
)

//go:embed openapi.yaml
var frame []byte

type object = schemas.Object

// protocol gives each route what the AsyncAPI file says of its subject.
type protocol struct{ *schemas.Protocol }

var openAPI = sync.OnceValues(func() ([]byte, error) { return describe(routesOf(subjects.All)) })

func serveOpenAPI(w http.ResponseWriter, _ *http.Request) error {
	description, err := openAPI()
	if err == nil {
		reply(w, http.StatusOK, jsonType, description)
	}
	return err
}

// describe returns the OpenAPI description of the routes.
func describe(routes []route) ([]byte, error) {
	var description object
	if err := yaml.Unmarshal(frame, &description); err != nil {
		return nil, fmt.Errorf("read openapi.yaml: %w", err)
	}
	p := protocol{schemas.Load()}
	for _, r := range routes {
		description["paths"].(object)[r.path] = object{strings.ToLower(r.method): p.operation(r)}
	}
	p.addSchemas(description["components"].(object)["schemas"].(object), description)
	return codec.JSON(&description), nil
}

func (p *protocol) operation(r route) object {
	name, answer := r.subject.Name(), ref("schemas", r.subject.Answer.Name())
	responses := object{
		"200": object{"description": "The answer.", "content": object{jsonType: object{"schema": answer}}},
		"4XX": ref("responses", "Refused"),
		"503": ref("responses", "NotExecuted"),
	}
	operation := object{
		"operationId": strings.TrimPrefix(r.collection+"_"+name, "_"),
		"summary":     p.Channels[name].Description,
		"responses":   responses,
	}
	parameters := p.queryParameters(r)
	switch {
	case r.subject.Kind == subjects.Node:
		parameters = append(parameters, ref("parameters", "name"))
	case r.subject.NamesPool():
		parameters = append(parameters, ref("parameters", "pool"))
	}
	if r.subject.Kind == subjects.Feed {
		responses["200"] = object{
			"description": "Server-sent events. The schema is that of each event's data.",
			"content":     object{"text/event-stream": object{"schema": answer}},
		}
	}
	if r.subject.Writes {
		parameters = append(parameters, ref("parameters", "id"))
		responses["409"] = ref("responses", "Pending")
	}
	if r.method == http.MethodPost {
		operation["requestBody"] = object{"required": true, "content": object{jsonType: object{"schema": ref("schemas", r.subject.Request.Name())}}}
	}
	operation["parameters"] = parameters
	return operation
}

func (p *protocol) queryParameters(r route) (parameters []object) {
	for _, field := range slices.Sorted(maps.Keys(r.fields)) {
		message := r.subject.Request.Name()
		required, _ := p.Components.Schemas[message]["required"].([]any)
		parameters = append(parameters, object{"name": field, "in": "query", "required": slices.Contains(required, any(field)), "schema": p.Field(message, field)})
	}
	return parameters
}

var schemaRef = regexp.MustCompile(`"#/components/schemas/(\w+)`)

// addSchemas adds those of the protocol that a part refers to, however indirectly.
func (p *protocol) addSchemas(into, part object) {
	for _, match := range schemaRef.FindAllSubmatch(codec.JSON(&part), -1) {
		if name := string(match[1]); into[name] == nil {
			into[name] = p.Components.Schemas[name]
			p.addSchemas(into, p.Components.Schemas[name])
		}
	}
}

func ref(kind, name string) object { return object{"$ref": "#/components/" + kind + "/" + name} }
