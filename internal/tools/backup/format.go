package backup

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"hash"
	"io"
	"time"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/storage/journal"
	"github.com/crosspool/crosspool/internal/storage/roster"
	"github.com/crosspool/crosspool/internal/storage/stream"
)

// A backup is laid out as follows, with numbers big-endian:
//
//	magic (4) | version (2) | the manifest | each pool's records, in its order | SHA-256 of all before (32)
//
// The manifest, in CBOR, and each record, as it is stored, follow their length (4).
const (
	magic = "XPBK"
	// version 2 added the roster. A backup without one is still of version 1.
	version     = 2
	maxRecord   = stream.MaxMessage
	maxManifest = 64 << 20
)

type manifest struct {
	Taken time.Time `cbor:"1,keyasint"`
	// Pools are in order of name.
	Pools []extent `cbor:"2,keyasint"`
	// Market is the roster, which may have nodes whose journals were lost.
	Market roster.Market `cbor:"3,keyasint,omitzero"`
}

func (m *manifest) version() uint16 {
	if m.Market.ID == "" {
		return 1
	}
	return version
}

type extent struct {
	Pool    string `cbor:"1,keyasint"`
	Records uint64 `cbor:"2,keyasint"`
}

type writer struct {
	// out keeps its first error, so only the last of several writes is checked.
	out *bufio.Writer
	sum hash.Hash
}

func newWriter(to io.Writer, contents *manifest) *writer {
	w := &writer{out: bufio.NewWriterSize(to, 1<<20), sum: sha256.New()}
	_ = w.write(binary.BigEndian.AppendUint16([]byte(magic), contents.version()))
	_ = w.frame(codec.Encode(contents))
	return w
}

func (w *writer) write(data []byte) error {
	w.sum.Write(data)
	_, err := w.out.Write(data)
	return err
}

func (w *writer) frame(data []byte) error {
	_ = w.write(binary.BigEndian.AppendUint32(nil, uint32(len(data))))
	return w.write(data)
}

func (w *writer) end() error {
	_, _ = w.out.Write(w.sum.Sum(nil))
	return w.out.Flush()
}

// reader reads a backup once through: newReader, then pool for each extent of
// the manifest, then end.
type reader struct {
	manifest
	in      *bufio.Reader
	sum     hash.Hash
	summary Summary
}

// ErrDamaged means that a file is not a whole backup.
var ErrDamaged = errors.New("the backup is damaged")

func damagedf(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrDamaged, fmt.Sprintf(format, args...))
}

func newReader(from io.Reader) (*reader, error) {
	r := &reader{in: bufio.NewReaderSize(from, 1<<20), sum: sha256.New()}
	start, err := r.read(len(magic) + 2)
	if errors.Is(err, ErrDamaged) || err == nil && !bytes.HasPrefix(start, []byte(magic)) {
		return nil, errors.New("it is not a Crosspool backup")
	} else if err != nil {
		return nil, err
	}
	if v := binary.BigEndian.Uint16(start[len(magic):]); v == 0 || v > version {
		return nil, fmt.Errorf("it is a backup of version %d, and this build reads up to version %d", v, version)
	}
	data, err := r.frame(maxManifest)
	if err != nil {
		return nil, err
	}
	if codec.Decode(data, &r.manifest) != nil || len(r.Pools) == 0 {
		return nil, damagedf("its list of pools cannot be read")
	}
	for i, e := range r.Pools {
		if stream.CheckPool(e.Pool) != nil || i > 0 && e.Pool <= r.Pools[i-1].Pool {
			return nil, damagedf("its list of pools is malformed")
		}
	}
	if r.version() > 1 && r.Market.Check() != nil {
		return nil, damagedf("its roster is malformed")
	}
	r.summary.Taken, r.summary.Market = r.Taken, r.Market.ID
	return r, nil
}

func (r *reader) read(size int) ([]byte, error) {
	data := make([]byte, size)
	n, err := io.ReadFull(r.in, data)
	r.summary.Bytes += int64(n)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, damagedf("it is cut short at byte %d", r.summary.Bytes)
	}
	r.sum.Write(data)
	return data, err
}

func (r *reader) frame(limit uint32) ([]byte, error) {
	length, err := r.read(4)
	if err != nil {
		return nil, err
	}
	size := binary.BigEndian.Uint32(length)
	if size > limit {
		return nil, damagedf("the length at byte %d is impossible", r.summary.Bytes-4)
	}
	return r.read(int(size))
}

// pool checks a pool's chain of records, and passes them to each.
func (r *reader) pool(e extent, each func(journal.Record) error) error {
	var head journal.Head
	for head.Number < e.Records {
		data, err := r.frame(maxRecord)
		if err != nil {
			return err
		}
		record, err := journal.Decode(e.Pool, data)
		if damage, ok := errors.AsType[*journal.DamageError](err); ok {
			return damagedf("pool %s, record %d: %s", e.Pool, head.Number+1, damage.Cause)
		} else if err != nil {
			return err
		}
		if record.Number != head.Number+1 || record.Prev != head.Hash {
			return damagedf("pool %s, record %d: the chain is broken", e.Pool, head.Number+1)
		}
		if err := each(record); err != nil {
			return err
		}
		head = record.Head
	}
	r.summary.Pools = append(r.summary.Pools, Pool{Pool: e.Pool, Records: head.Number, Hash: head.Hash.String()})
	return nil
}

func (r *reader) end() (Summary, error) {
	want := r.sum.Sum(nil)
	got, err := r.read(len(want))
	if err != nil {
		return Summary{}, err
	}
	if !bytes.Equal(got, want) {
		return Summary{}, damagedf("its checksum does not match")
	}
	if _, err := r.in.ReadByte(); err == nil {
		return Summary{}, damagedf("it goes on after its end, at byte %d", r.summary.Bytes)
	}
	r.summary.SHA256 = hex.EncodeToString(want)
	return r.summary, nil
}
