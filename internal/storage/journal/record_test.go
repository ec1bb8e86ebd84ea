package journal

import (
	"bytes"
	"errors"
	"testing"
)

func reversioned(data []byte, version byte) []byte {
	data = bytes.Clone(data[:len(data)-len(Hash{})])
	data[versionAt+1] = version
	hash := digest("road", data)
	return append(data, hash[:]...)
}

func TestFormatIsStable(t *testing.T) {
	_, data := Seal("road", Head{Number: 6, Hash: Hash{1}}, [16]byte{2}, []byte("body"))
	for want, stored := range map[string][]byte{
		"5a0ae1bcf806222ac2b478847979cbc86e46ed73c53612a27468adaa79524ad8": reversioned(data, 1),
		"1147f048df92da50e2991d1dab1fbc59ecac175944063e4c380ba71ade267097": data,
	} {
		if record, err := Decode("road", stored); err != nil || record.Hash.String() != want {
			t.Errorf("got hash %s, %v; want %s", record.Hash, err, want)
		}
	}
}

func TestDecodeCatchesEveryChange(t *testing.T) {
	_, data := Seal("road", Head{Number: 6, Hash: Hash{1}}, alice, []byte("body"))
	for i := range data {
		changed := bytes.Clone(data)
		changed[i] ^= 2
		if _, err := Decode("road", changed); !isDamage(err) {
			t.Errorf("byte %d changed: got %v, want damage", i, err)
		}
		if _, err := Decode("road", data[:i]); !isDamage(err) {
			t.Errorf("cut to %d bytes: got %v, want damage", i, err)
		}
	}
	if _, err := Decode("rail", data); !isDamage(err) {
		t.Errorf("another pool: got %v, want damage", err)
	}
	if _, err := Decode("road", reversioned(data, Version+1)); !errors.Is(err, ErrNewerFormat) {
		t.Errorf("a newer version: got %v, want %v", err, ErrNewerFormat)
	}
}

func FuzzDecode(f *testing.F) {
	_, data := Seal("road", Head{}, alice, []byte("body"))
	for _, seed := range [][]byte{nil, data, data[:len(data)-len(Hash{})], data[:numberAt], reversioned(data, 2)} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		// With a right hash appended, the input gets past that check too.
		hash := digest("road", data)
		for _, input := range [][]byte{data, append(bytes.Clone(data), hash[:]...)} {
			record, err := Decode("road", input)
			if err != nil {
				if !isDamage(err) && !errors.Is(err, ErrNewerFormat) {
					t.Fatalf("got %v, want damage or a newer format", err)
				}
				continue
			}
			_, again := Seal("road", Head{Number: record.Number - 1, Hash: record.Prev}, record.Writer, record.Body)
			if !bytes.Equal(again, input) {
				t.Fatalf("got %x from sealing again, want %x", again, input)
			}
		}
	})
}
