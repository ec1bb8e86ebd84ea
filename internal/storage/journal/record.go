package journal

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"fmt"
)

const (
	// Version is the format of the records that this build writes.
	Version = 2
	// MaxBody is the size in bytes of the largest body.
	MaxBody = 512 << 10
)

// A sealed record is laid out as follows, with numbers big-endian:
//
//	magic (4) | version (2) | number (8) | writer (16) | previous hash (32) | body | hash (32)
//
// The hash is SHA-256 over the pool's name, a zero byte, and all that precedes
// it. Later versions must keep the magic, the version and the hash as they are,
// which is how a newer record is told from a damaged one.
const (
	magic     = "XPJR"
	versionAt = len(magic)
	numberAt  = versionAt + 2
	writerAt  = numberAt + 8
	prevAt    = writerAt + 16
	bodyAt    = prevAt + sha256.Size
)

// Record is one entry of a journal. Its Hash covers the pool's name and every
// other field, and Prev is the Hash of the record before.
type Record struct {
	Head
	Prev   Hash
	Writer [16]byte
	Body   []byte // a part of Bytes
	Bytes  []byte // the whole record as stored, which [Journal.Restore] takes
}

// Head names a record, and through the chain of hashes all before it. The zero
// Head is the place before the first record.
type Head struct {
	Number uint64
	Hash   Hash
}

// Hash is the SHA-256 digest of a record.
type Hash [32]byte

// String returns the hash in hexadecimal.
func (h Hash) String() string { return hex.EncodeToString(h[:]) }

// Seal makes the record that follows after, and its stored form. It copies body.
func Seal(pool string, after Head, writer [16]byte, body []byte) (Record, []byte) {
	data := make([]byte, 0, bodyAt+len(body)+sha256.Size)
	data = append(data, magic...)
	data = binary.BigEndian.AppendUint16(data, Version)
	data = binary.BigEndian.AppendUint64(data, after.Number+1)
	data = append(data, writer[:]...)
	data = append(data, after.Hash[:]...)
	data = append(data, body...)
	hash := digest(pool, data)
	data = append(data, hash[:]...)
	return fields(data), data
}

// Decode checks a stored record's own hash, but not its place in the chain. The
// record refers to data. An error is a [*DamageError] or wraps [ErrNewerFormat].
func Decode(pool string, data []byte) (Record, error) {
	if len(data) < numberAt+sha256.Size || !bytes.HasPrefix(data, []byte(magic)) {
		return Record{}, &DamageError{Pool: pool, Cause: "foreign data stands in its place"}
	}
	hashAt := len(data) - sha256.Size
	version := binary.BigEndian.Uint16(data[versionAt:])
	switch {
	case digest(pool, data[:hashAt]) != Hash(data[hashAt:]):
		return Record{}, &DamageError{Pool: pool, Cause: "its hash does not match: a byte has changed, or it belongs to another pool"}
	case version > Version:
		return Record{}, fmt.Errorf("%w: pool %s has a record of version %d, and this build reads up to version %d",
			ErrNewerFormat, pool, version, Version)
	case version == 0 || hashAt < bodyAt:
		return Record{}, &DamageError{Pool: pool, Cause: "its header is malformed"}
	}
	return fields(data), nil
}

func fields(data []byte) Record {
	hashAt := len(data) - sha256.Size
	return Record{
		Head:   Head{Number: binary.BigEndian.Uint64(data[numberAt:]), Hash: Hash(data[hashAt:])},
		Prev:   Hash(data[prevAt:]),
		Writer: [16]byte(data[writerAt:]),
		Body:   data[bodyAt:hashAt:hashAt],
		Bytes:  data,
	}
}

func digest(pool string, data []byte) (hash Hash) {
	h := sha256.New()
	h.Write([]byte(pool))
	h.Write([]byte{0})
	h.Write(data)
	h.Sum(hash[:0])
	return hash
}
