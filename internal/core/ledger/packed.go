package ledger

import (
	"errors"
	"fmt"

	"github.com/klauspost/compress/s2"
)

// A workflow's entries repeat its account, its id and its pools' names, and those of
// one record mostly share them. So a body that has such entries is packed: it is
// packedMark, which starts no CBOR value, and then the entries as a Snappy block.
const packedMark = 0xFF

// maxUnpacked is above any body, and bounds what a damaged one can ask for.
const maxUnpacked = 1 << 20

// pack returns the shorter of a body's two forms.
func pack(body []byte) []byte {
	packed := make([]byte, 1+s2.MaxEncodedLen(len(body)))
	packed[0] = packedMark
	packed = packed[:1+len(s2.EncodeSnappy(packed[1:], body))]
	if len(packed) < len(body) {
		return packed
	}
	return body
}

// Unpack returns a record's entries as a run of CBOR values.
func Unpack(body []byte) ([]byte, error) {
	if len(body) == 0 || body[0] != packedMark {
		return body, nil
	}
	size, err := s2.DecodedLen(body[1:])
	if err == nil && size > maxUnpacked {
		err = errors.New("they are too long")
	}
	if err == nil {
		body, err = s2.Decode(nil, body[1:])
	}
	if err != nil {
		return nil, fmt.Errorf("its packed entries cannot be read: %w", err)
	}
	return body, nil
}
