package codec

import (
	"encoding"
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/fxamacker/cbor/v2"

	"github.com/crosspool/crosspool/messages"
)

// Map writes by hand the CBOR that [Encode] gives for a struct with integer keys,
// for the one path on which the time that reflection takes matters: a trade. It
// takes up to 23 fields, in order of key.
type Map struct {
	Out   []byte
	start int
}

// The major types of CBOR.
const (
	majorUint  = 0 << 5
	majorBytes = 2 << 5
	majorText  = 3 << 5
	majorArray = 4 << 5
	majorMap   = 5 << 5

	// mostInline is the largest number that fits a head's first byte.
	mostInline = 23
)

// BeginMap starts a map at the end of out.
func BeginMap(out []byte) Map { return Map{Out: append(out, majorMap), start: len(out)} }

// Key starts a field whose value the caller appends to Out.
func (m *Map) Key(key byte) {
	m.Out[m.start]++
	m.Out = append(m.Out, key)
}

// Uint adds a number.
func (m *Map) Uint(key byte, n uint64) {
	m.Key(key)
	m.Out = appendHead(m.Out, majorUint, n)
}

// Text adds a string, unless it is empty.
func (m *Map) Text(key byte, text string) {
	if text != "" {
		m.Key(key)
		m.Out = append(appendHead(m.Out, majorText, uint64(len(text))), text...)
	}
}

// Bytes adds a byte string.
func (m *Map) Bytes(key byte, data []byte) {
	m.Key(key)
	m.Out = append(appendHead(m.Out, majorBytes, uint64(len(data))), data...)
}

// Binary adds a value's binary form.
func Binary[T encoding.BinaryAppender](m *Map, key byte, value T) {
	m.Key(key)
	at := len(m.Out)
	m.Out = must(value.AppendBinary(m.Out))
	var head [9]byte
	m.Out = slices.Insert(m.Out, at, appendHead(head[:0], majorBytes, uint64(len(m.Out)-at))...)
}

// Field adds a value as the library writes it, unless it is nil.
func Field[T any](m *Map, key byte, value *T) {
	if value != nil {
		m.Key(key)
		m.Out = Append(m.Out, value)
	}
}

// Uints adds a list of numbers, unless it is empty.
func Uints[T ~uint64](m *Map, key byte, list []T) {
	if len(list) == 0 {
		return
	}
	m.Key(key)
	m.Out = appendHead(m.Out, majorArray, uint64(len(list)))
	for _, n := range list {
		m.Out = appendHead(m.Out, majorUint, uint64(n))
	}
}

// appendHead writes a number in the shortest of CBOR's five sizes.
func appendHead(out []byte, major byte, n uint64) []byte {
	if n <= mostInline {
		return append(out, major|byte(n))
	}
	power := bits.Len(uint(bits.Len64(n)-1) / 8) // of 2, in bytes
	var whole [8]byte
	binary.BigEndian.PutUint64(whole[:], n)
	return append(append(out, major|byte(mostInline+1+power)), whole[8-1<<power:]...)
}

// AppendOperation is [Append] for a normalized operation, and quick for a swap.
func AppendOperation(out []byte, op *messages.Operation) []byte {
	if op.Op != messages.OpSwap || !op.Deadline.IsZero() {
		return Append(out, op)
	}
	m := BeginMap(out)
	amount := func(key byte, a *messages.Amount) {
		if a != nil {
			Binary(&m, key, *a)
		}
	}
	m.Text(1, op.ID)
	m.Text(2, string(op.Op))
	m.Text(6, op.Sell)
	m.Text(7, op.Buy)
	amount(8, op.AmountIn)
	amount(9, op.AmountOut)
	amount(14, op.MinOut)
	amount(15, op.MaxIn)
	m.Text(21, op.Intent)
	return m.Out
}

// Raw is a field that has been encoded already.
type Raw = cbor.RawMessage

// RawOperation returns what [AppendOperation] appends, or nil for none. In place of
// a field it spares the library a look at each of an operation's forty fields.
func RawOperation(op *messages.Operation) Raw {
	if op == nil {
		return nil
	}
	const usualSize = 128
	return AppendOperation(make([]byte, 0, usualSize), op)
}
