// Package ocpp reads and writes the part of OCPP 1.6J that the bridge needs. It
// takes whatever can be understood of a charger's message, and writes only what
// the official schemas allow. It does no I/O.
package ocpp

import (
	"encoding/json"
	"errors"
	"fmt"
)

// Subprotocol names OCPP 1.6J in a WebSocket handshake.
const Subprotocol = "ocpp1.6"

// MaxFrameBytes has room for some hours of readings that a charger kept while offline.
const MaxFrameBytes = 256 << 10

// maxIDBytes is above the standard's 36, which some chargers pass.
const maxIDBytes = 128

// Kind says what a frame is.
type Kind int

// The kinds of frame. A call is answered by a result or by a failure, with its id.
const (
	Call    Kind = 2
	Result  Kind = 3
	Failure Kind = 4
)

// Frame is one WebSocket message.
type Frame struct {
	Kind Kind
	ID   string
	// Action is what a call asks for, or a failure's code.
	Action  string
	Payload json.RawMessage
}

// The actions that the bridge answers.
const (
	Authorize          = "Authorize"
	BootNotification   = "BootNotification"
	DataTransfer       = "DataTransfer"
	Heartbeat          = "Heartbeat"
	MeterValues        = "MeterValues"
	StartTransaction   = "StartTransaction"
	StatusNotification = "StatusNotification"
	StopTransaction    = "StopTransaction"

	DiagnosticsStatusNotification = "DiagnosticsStatusNotification"
	FirmwareStatusNotification    = "FirmwareStatusNotification"
)

// The actions that the bridge asks for.
const (
	ChangeConfiguration   = "ChangeConfiguration"
	ClearChargingProfile  = "ClearChargingProfile"
	GetConfiguration      = "GetConfiguration"
	RemoteStopTransaction = "RemoteStopTransaction"
	SetChargingProfile    = "SetChargingProfile"
)

// NotImplemented is the code of the failure that answers an unknown action.
const NotImplemented = "NotImplemented"

// ReadFrame fails only if there is no kind and id to answer to. Its errors do not
// quote the data.
func ReadFrame(data []byte) (Frame, error) {
	var parts [4]json.RawMessage
	if json.Unmarshal(data, &parts) != nil {
		return Frame{}, errors.New("it is not a JSON array")
	}
	var kind Number
	var id, action Text
	readLoosely(parts[0], &kind)
	readLoosely(parts[1], &id)
	number, _ := kind.Int()
	frame := Frame{Kind: Kind(number), ID: string(id), Payload: parts[2]}
	switch {
	case number < int64(Call) || number > int64(Failure):
		return Frame{}, errors.New("it does not start with 2, 3 or 4")
	case id == "" || len(id) > maxIDBytes:
		return Frame{}, fmt.Errorf("it has no id of 1 to %d bytes", maxIDBytes)
	case frame.Kind != Result:
		readLoosely(parts[2], &action)
		frame.Action, frame.Payload = string(action), parts[3]
	}
	return frame, nil
}

// readLoosely leaves out whatever has the wrong type, and keeps the rest.
func readLoosely(data json.RawMessage, into any) { _ = json.Unmarshal(data, into) }

// CallFrame returns a call, whose payload is one of this package's messages.
func CallFrame(id, action string, payload any) []byte { return write(Call, id, action, payload) }

// ResultFrame returns the answer to the call with that id.
func ResultFrame(id string, payload any) []byte { return write(Result, id, payload) }

// FailureFrame returns the refusal of the call with that id.
func FailureFrame(id, code, description string) []byte {
	return write(Failure, id, code, description, Empty{})
}

func write(parts ...any) []byte {
	data, err := json.Marshal(parts)
	if err != nil {
		panic(err) // No message has a field that can fail.
	}
	return data
}
