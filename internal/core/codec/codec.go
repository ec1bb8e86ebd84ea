// Package codec holds the two encodings that the services write: CBOR for what
// is stored or passes between them, and JSON for what clients see. Both give
// the same bytes for the same value, which digests and repeated answers rely on.
package codec

import (
	"bytes"
	"fmt"
	"math"

	"github.com/fxamacker/cbor/v2"
	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

var (
	encoder = must(cbor.EncOptions{Sort: cbor.SortBytewiseLexical, Time: cbor.TimeRFC3339Nano}.UserBufferEncMode())
	// A stored field that we do not know was written by a later release, and
	// skipping it could give a wrong balance.
	decoder    = newDecoder(cbor.ExtraDecErrorUnknownField)
	lenient    = newDecoder(cbor.ExtraDecErrorNone)
	forClients = json.JoinOptions(json.Deterministic(true), jsontext.AllowInvalidUTF8(true))
)

func newDecoder(strictness cbor.ExtraDecErrorCond) cbor.DecMode {
	return must(cbor.DecOptions{
		MaxArrayElements:  math.MaxInt32,
		MaxMapPairs:       math.MaxInt32,
		ExtraReturnErrors: strictness,
		// A message may have been cut in the middle of a character.
		UTF8: cbor.UTF8DecodeInvalid,
	}.DecMode())
}

// must is for errors that only a mistake in our own types can cause.
func must[T any](value T, err error) T {
	if err != nil {
		panic(fmt.Errorf("codec: %w", err))
	}
	return value
}

// Encode returns a value as CBOR.
func Encode[T any](value *T) []byte { return must(encoder.Marshal(value)) }

// Append appends a value as CBOR.
func Append[T any](out []byte, value *T) []byte {
	buffer := bytes.NewBuffer(out)
	err := encoder.MarshalToBuffer(value, buffer)
	return must(buffer.Bytes(), err)
}

// Decode reads one CBOR value that fills data.
func Decode[T any](data []byte, into *T) error { return decoder.Unmarshal(data, into) }

// DecodeKnown is Decode that skips the fields it does not know.
func DecodeKnown[T any](data []byte, into *T) error { return lenient.Unmarshal(data, into) }

// DecodeFirst reads one CBOR value and returns what follows it.
func DecodeFirst[T any](data []byte, into *T) (rest []byte, err error) {
	return decoder.UnmarshalFirst(data, into)
}

// Skip returns what follows the first CBOR value.
func Skip(data []byte) (rest []byte, err error) {
	return decoder.UnmarshalFirst(data, &skipped{})
}

type skipped struct{}

func (*skipped) UnmarshalCBOR([]byte) error { return nil }

// JSON returns a value as JSON, with map keys in order.
func JSON[T any](value *T) []byte { return must(json.Marshal(value, forClients)) }
