package mcp

import (
	"errors"
	"regexp"

	"github.com/go-json-experiment/json/jsontext"
	sdk "github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/gateway/schemas"
	"github.com/crosspool/crosspool/messages"
)

// resultSchema promises only what every result has. A client refuses a result that breaks
// its schema, which must not happen to a trade's receipt because the market has gained a field.
var resultSchema = schemas.Object{
	"type":     "object",
	"required": []string{"ok"},
	"properties": schemas.Object{
		"ok":     schemas.Object{"type": "boolean", "description": "If true, the other fields are the market's answer."},
		"error":  schemas.Object{"type": "object", "description": "A stable code and a message. It may have largest: the most that would pass."},
		"advice": schemas.Object{"type": "string", "description": "What to do about the error."},
	},
}

func encoded[Answer any](answer *Answer, err error) ([]byte, error) {
	if err != nil {
		return nil, err
	}
	return codec.JSON(answer), nil
}

func result(answer []byte) *sdk.CallToolResult {
	marked := markUntrusted(answer)
	return &sdk.CallToolResult{StructuredContent: marked, Content: []sdk.Content{&sdk.TextContent{Text: string(marked)}}}
}

// failure is the result of a call that went wrong. The id is empty unless it was to trade.
func failure(err error, id string) *sdk.CallToolResult {
	refusal, refused := errors.AsType[*messages.Error](err)
	if unknown, ok := errors.AsType[*client.OutcomeUnknownError](err); ok {
		refusal = unknown.Code.Errorf("%s", unknown.Reason)
	} else if !refused {
		refusal = messages.ErrUnavailable.Errorf("%v", err)
	}
	r := result(codec.JSON(&struct {
		messages.Refusal
		Advice string `json:"advice,omitzero"`
	}{messages.Refusal{ID: id, Error: refusal}, advice(refusal.Code, id != "")}))
	r.IsError = true
	return r
}

func advice(code messages.Code, trading bool) string {
	const again = "Repeat the call with the same id and the same arguments. Do not use a new id, which could trade twice."
	busy := code == messages.ErrUnavailable || code == messages.ErrOverloaded
	switch {
	case !trading && busy:
		return "Try again in a moment."
	case !trading:
		return ""
	case code == messages.ErrPending:
		return "The outcome is unknown: it may or may not have been executed. " + again
	case busy:
		return "This try was not executed, but an earlier one with this id may have been. " + again
	case code == messages.ErrIDTooOld:
		return "It was not executed now, but may have been before. Check holdings and bookings before you use a new id."
	case code == messages.ErrIDConflict:
		return "This id was used with other arguments, and that call stands. Repeat those for its answer, or use a new id for a new trade."
	case code == messages.ErrBadRequest:
		return "This call changed nothing. Correct its arguments."
	}
	return "It was refused, and nothing changed. A new try needs a new id."
}

const untrusted = "untrusted_text"

// markUntrusted puts every ref in an object that says what it is. It is the one free text
// that can come from another account: with a booking that is handed over, or made by a meter.
func markUntrusted(answer []byte) jsontext.Value {
	return refField.ReplaceAll(answer, []byte(`${1}{"`+untrusted+`":${2}}`))
}

// refField matches in compact JSON. It cannot match within a string, where quotes are escaped.
var refField = regexp.MustCompile(`([{,]"ref":)("(?:[^"\\]|\\.)*")`)
