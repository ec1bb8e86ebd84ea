package mcp

import (
	"context"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	sdk "github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/gateway/schemas"
	"github.com/crosspool/crosspool/messages"
)

// tool is a request of the protocol, with fewer fields.
type tool struct {
	name, description string
	// trades is set if the tool changes the account. It then needs an id.
	trades bool
	// message names the schema of the fields, and op is its field "op" unless the agent gives that.
	message string
	op      messages.Op
	fields  []field
	// run returns the JSON of the answer.
	run func(*call) ([]byte, error)
}

// field is an argument. A tool takes no others, which is what keeps an agent from
// acting for another account or giving anything away.
type field struct {
	name, description string
	required          bool
	// schema is set if the tool's message does not say all.
	schema schemas.Object
}

func (t *tool) describe(protocol *schemas.Protocol) *sdk.Tool {
	properties, required := schemas.Object{}, []string{}
	for _, f := range t.fields {
		schema := f.schema
		if schema == nil {
			schema = protocol.Field(t.message, f.name)
		}
		schema = protocol.Inline(schema)
		// A number may have passed through a float, and some models take no list of types.
		if _, several := schema["type"].([]any); several {
			schema["type"] = "string"
			delete(schema, "examples")
		}
		schema["description"] = f.description
		properties[f.name] = schema
		if f.required {
			required = append(required, f.name)
		}
	}
	return &sdk.Tool{
		Name: t.name, Description: t.description,
		InputSchema:  schemas.Object{"type": "object", "properties": properties, "required": required, "additionalProperties": false},
		OutputSchema: resultSchema,
		Annotations:  &sdk.ToolAnnotations{ReadOnlyHint: !t.trades, IdempotentHint: true, DestructiveHint: &t.trades},
	}
}

func (t *tool) answer(k *call, arguments []byte) ([]byte, error) {
	if len(arguments) > 0 && json.Unmarshal(arguments, &k.arguments) != nil {
		return nil, messages.ErrBadRequest.Errorf("arguments: must be an object, with no field given twice")
	}
	var known []string
	for _, f := range t.fields {
		known = append(known, f.name)
		if f.required && k.arguments[f.name] == nil {
			return nil, messages.ErrBadRequest.Errorf("%s: is missing. %s", f.name, f.description)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(k.arguments)) {
		if !slices.Contains(known, name) {
			return nil, messages.ErrBadRequest.Errorf("%.80q: unknown field; %s takes %s", name, t.name, strings.Join(known, ", "))
		}
	}
	if t.op != "" {
		k.arguments["op"] = codec.JSON(&t.op)
	}
	if t.trades {
		id, err := k.take("id")
		if err != nil {
			return nil, err
		}
		k.id = id
	}
	return t.run(k)
}

// call is one use of a tool.
type call struct {
	client    *client.Client
	arguments map[string]jsontext.Value
	id        string

	ctx     context.Context
	timeout time.Duration
	cancels []context.CancelFunc
}

// step returns the context for one request to the market.
func (k *call) step() context.Context {
	ctx, cancel := context.WithTimeout(k.ctx, k.timeout)
	k.cancels = append(k.cancels, cancel)
	return ctx
}

func (k *call) end() {
	for _, cancel := range k.cancels {
		cancel()
	}
}

// take removes an argument that is no field of the message. It is empty only if it is absent.
func (k *call) take(name string) (text string, err error) {
	value, given := k.arguments[name]
	delete(k.arguments, name)
	if given && (json.Unmarshal(value, &text) != nil || text == "") {
		return "", messages.ErrBadRequest.Errorf("%s: must be a string that is not empty", name)
	}
	return text, nil
}

// decode reads the arguments with the market's own strict reader.
func (k *call) decode(into messages.Request) error {
	return messages.Decode(codec.JSON(&k.arguments), into)
}

// decodeFor is decode after taking the argument that names the pool or the calendar.
func (k *call) decodeFor(argument string, into messages.Request) (pool string, err error) {
	if pool, err = k.take(argument); err != nil {
		return "", err
	}
	return pool, k.decode(into)
}
