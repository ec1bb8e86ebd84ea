package ledger

import (
	"crypto/sha256"
	"slices"

	"github.com/crosspool/crosspool/internal/core/codec"
)

// Digest stands for the state of a started ledger that has nothing left to cut:
// its rules, reserves, accounts, ids and holds. It leaves out the price history,
// whose floats may differ between platforms, and the releases remembered.
func (l *Ledger) Digest() [sha256.Size]byte {
	s := l.Snapshot()
	s.state.Open = slices.DeleteFunc(s.state.Open, func(e *Entry) bool { return e.Kind == KindRelease })
	h := sha256.New()
	h.Write(codec.Encode(&s.state))
	for _, segment := range s.Segments {
		h.Write(segment)
	}
	return [sha256.Size]byte(h.Sum(nil))
}
