// Package messages is Crosspool's wire protocol: subjects, request and answer
// bodies, error codes, and the strict validation of each.
//
// Every request type has a Normalize method, which checks it and puts its names
// in their proper case, and [Decode] reads one from JSON and calls it. A
// request that passed can be handled without further doubt about its form.
//
// The cbor tags fix how a value is stored in a pool's journal. A number, once
// given, is never changed or used again. Pointers are tagged omitempty, because
// omitzero would also drop one that points to 0, and a limit of 0 is a limit.
package messages

// Limits on every request.
const (
	// MaxRequestBytes is the size of the largest request body.
	MaxRequestBytes = 64 << 10
	// MaxIDBytes is the size of the longest id.
	MaxIDBytes = 128
	// MaxLegs is the most legs that one workflow may have.
	MaxLegs = 16

	maxNameBytes   = 64
	maxRefBytes    = 256
	maxIntentBytes = 4096
	maxCarries     = 64
	maxLocks       = 64
)
