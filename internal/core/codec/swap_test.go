package codec

import (
	"bytes"
	"testing"
)

func TestNumbersOfEverySizeAreWrittenAsTheCBORPackageWould(t *testing.T) {
	numbers := []uint64{23, 24}
	for shift := range 64 {
		numbers = append(numbers, 1<<shift-1, 1<<shift)
	}
	m := BeginMap([]byte("before"))
	Uints(&m, 3, numbers)
	if want := Append([]byte("before"), &map[int][]uint64{3: numbers}); !bytes.Equal(m.Out, want) {
		t.Errorf(" got %x\nwant %x", m.Out, want)
	}
}
