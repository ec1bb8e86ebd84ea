package ledger

import (
	"bytes"
	"encoding/binary"
	"testing"
)

func TestPackedBodies(t *testing.T) {
	repetitive, short := bytes.Repeat([]byte("\xa1\x01\x02"), 100), []byte("\xa1\x01\x02")
	packed := pack(repetitive)
	if len(packed) > len(repetitive)/4 || !bytes.Equal(pack(short), short) {
		t.Errorf("got %d and %d bytes, want the shorter form of each", len(packed), len(pack(short)))
	}
	for _, body := range [][]byte{repetitive, short, nil} {
		if got, err := Unpack(pack(body)); err != nil || !bytes.Equal(got, body) {
			t.Errorf("got %x, %v, want %x", got, err, body)
		}
	}
	for name, damaged := range map[string][]byte{
		"cut short": packed[:len(packed)-1], "only a mark": {packedMark}, "huge": binary.AppendUvarint([]byte{packedMark}, 1<<31),
	} {
		failures := 0
		for e, err := range Entries(damaged) {
			if failures++; err == nil {
				t.Errorf("%s: got %+v, want an error", name, e)
			}
		}
		if failures != 1 {
			t.Errorf("%s: got %d errors, want 1", name, failures)
		}
	}
}
