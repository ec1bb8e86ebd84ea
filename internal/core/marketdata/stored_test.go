package marketdata

import (
	"bytes"
	"encoding/hex"
	"slices"
	"strings"
	"testing"

	"github.com/crosspool/crosspool/messages"
)

// version1 is what the first format stores for sample. Snapshots hold such bytes.
const version1 = "a501010202030004f40520831b18f2cd2e4be900001a1dcd6500828586fb4000000000000000fb4020000000000000fb4000" +
	"000000000000fb4020000000000000fb41cdcd6500000000fb0000000000000000f50049001bc16d674ec800004800470de4" +
	"df8200008581fb3ff0000000000000f500490053444835ec5800004100831b18f2cd2e8783ca0000828581fb401000000000" +
	"0000f50049000de0b6b3a764000048002386f26fc100008581fb3ff0000000000000f500490029a2241af62c00004100"

func sample() *Series {
	s := newPair()
	trade(s, epoch, "2")
	trade(s, after("500ms"), "8")
	trade(s, after("1s"), "4")
	return s
}

func TestStoredFormatIsStable(t *testing.T) {
	expect(t, hex.EncodeToString(stored(t, sample())), version1)
	data, _ := hex.DecodeString(version1)
	s := newPair()
	if err := s.UnmarshalBinary(data); err != nil {
		t.Fatal(err)
	}
	expect(t, means(s, after("2s"), unset, unset), "0s to 2s: 4.5 4")
	if err := New([]float64{0.5, 0.25, 0.25}, 2).UnmarshalBinary(data); err == nil {
		t.Error("a pool of three tokens read the history of a pair")
	}
}

func TestDamagedInput(t *testing.T) {
	good := stored(t, sample())
	for length := range good {
		s := sample()
		if err := s.UnmarshalBinary(good[:length]); err == nil || !bytes.Equal(stored(t, s), good) {
			t.Fatalf("%d of %d bytes: got %v, want an error and no change", length, len(good), err)
		}
	}
	for bit := range 8 * len(good) {
		data := slices.Clone(good)
		data[bit/8] ^= 1 << (bit % 8)
		s := newPair()
		if s.UnmarshalBinary(data) != nil {
			continue
		}
		trade(s, after("3s"), "5")
		got := means(s, after("5s"), unset, unset) + chart(s, after("5s"), unset, "1s")
		if strings.Contains(got, "NaN") || strings.Contains(got, "Inf") {
			t.Errorf("bit %d: got %s", bit, got)
		}
		if _, err := s.Candles(after("5s"), 1, messages.CandlesRequest{}); err != nil {
			t.Errorf("bit %d: %v", bit, err)
		}
	}
}
