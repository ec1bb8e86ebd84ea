package ledger

import (
	"crypto/sha256"
	"encoding/binary"
	"time"

	"github.com/google/uuid"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/messages"
)

// idTable remembers the latest ids, oldest first. It holds no answers, only
// where in the journal each one is, so an id costs about 60 bytes.
//
// Ids are packed into segments that are only ever appended to. The collector
// has no pointers to follow, a snapshot need copy nothing, and a full segment is
// stored once however many snapshots name it.
type idTable struct {
	// The ids remembered are those numbered from first up to next.
	first, next uint64
	// segments[0] holds the id numbered first.
	segments [][]byte
	index    idIndex
}

const (
	idsPerSegment = 1 << 14
	idBytes       = 45
)

// idKind keeps the ids of workflows apart from those of operations.
type idKind uint8

const (
	operationID idKind = iota
	workflowID
)

// idKey is a hash of an id with its kind and account.
type idKey [16]byte

func keyOf(kind idKind, account, id string) idKey {
	var buf [256]byte
	text := append(append(append(append(buf[:0], byte(kind)), account...), 0), id...)
	sum := sha256.Sum256(text)
	return idKey(sum[:])
}

// remembered is one id of the table.
type remembered struct {
	key     idKey
	digest  codec.Digest
	at      Location
	age     uint64
	account uint32
	kind    idKind
}

func (t *idTable) find(key idKey) (remembered, bool) {
	var id remembered
	found := t.index.find(key, func(low uint32) bool {
		id = t.get(t.first + uint64(low-uint32(t.first)))
		return id.key == key
	})
	return id, found >= 0
}

func (t *idTable) get(number uint64) remembered {
	b := t.segments[number/idsPerSegment-t.first/idsPerSegment][number%idsPerSegment*idBytes:]
	return remembered{
		key: idKey(b), digest: codec.Digest(b[16:]), at: Location(binary.BigEndian.Uint64(b[24:])),
		age: binary.BigEndian.Uint64(b[32:]), account: binary.BigEndian.Uint32(b[40:]), kind: idKind(b[44]),
	}
}

func (t *idTable) add(r remembered) {
	if t.next%idsPerSegment == 0 {
		t.segments = append(t.segments, nil)
	}
	last := &t.segments[len(t.segments)-1]
	if t.next >= idsPerSegment && *last == nil {
		*last = make([]byte, 0, idsPerSegment*idBytes)
	}
	b := append(append(*last, r.key[:]...), r.digest[:]...)
	b = binary.BigEndian.AppendUint64(b, uint64(r.at))
	b = binary.BigEndian.AppendUint64(b, r.age)
	*last = append(binary.BigEndian.AppendUint32(b, r.account), byte(r.kind))
	t.index.add(r.key, uint32(t.next))
	t.next++
}

func (t *idTable) forgetOldest() remembered {
	oldest := t.get(t.first)
	t.index.remove(oldest.key, uint32(t.first))
	t.first++
	if t.first%idsPerSegment == 0 {
		t.segments[0] = nil
		t.segments = t.segments[1:]
	}
	return oldest
}

func (t *idTable) len() int { return int(t.next - t.first) }

// remember notes where an id's answer is, and forgets older ids if need be.
func (l *Ledger) remember(kind idKind, name, id string, digest codec.Digest, at Location) {
	account := l.accounts.index(name, l.width())
	l.ids.add(remembered{key: keyOf(kind, name, id), digest: digest, at: at, age: ageOf(id), account: account, kind: kind})
	l.countID(account)
	for l.ids.len() > l.config.IDs {
		l.retire(l.ids.forgetOldest())
	}
}

func (l *Ledger) findID(key idKey) (remembered, bool) {
	if id, found := l.ids.find(key); found {
		return id, true
	}
	return l.spared.ids.find(key)
}

// forget notes that an id is in neither table any more.
func (l *Ledger) forget(old remembered) {
	if old.age > l.accounts.list[old.account].Forgotten[old.kind] {
		l.accounts.edit(old.account).Forgotten[old.kind] = old.age
	}
}

// ageOf returns the first 64 bits of a UUIDv7, which rise with its time, or 0
// for any other id.
func ageOf(id string) uint64 {
	const canonicalLength, version = 36, 14
	if len(id) != canonicalLength || id[version] != '7' {
		return 0
	}
	u, err := uuid.Parse(id)
	if err != nil {
		return 0
	}
	return binary.BigEndian.Uint64(u[:])
}

// maxIDLead is how far a UUIDv7 may be ahead of the pool's clock. Once such an
// id is forgotten, every id older than it is too old, so one made on a machine
// with a wrong date would otherwise lock its account out until that date.
const maxIDLead = 24 * time.Hour

// checkNewID refuses an id that is not remembered and must not be executed.
// Neither refusal is recorded, as neither is the id's ending.
func (l *Ledger) checkNewID(now time.Time, kind idKind, name, id string) *messages.Error {
	if refusal := l.checkForgotten(kind, name, id); refusal != nil {
		return refusal
	}
	if age := ageOf(id); age != 0 && madeAt(age).Sub(now) > maxIDLead {
		return messages.ErrUnavailable.Errorf("id: is dated %s, more than a day ahead of the clock of %s; check both clocks", madeAt(age).Format(time.RFC3339), l.listing.Title())
	}
	return nil
}

// checkForgotten refuses an id that is not remembered and may once have been.
func (l *Ledger) checkForgotten(kind idKind, name, id string) *messages.Error {
	if age, a := ageOf(id), l.accounts.find(name); age != 0 && a != nil && age <= a.Forgotten[kind] {
		return messages.ErrIDTooOld.Errorf("id: was made at %s, before the oldest that %s remembers; it was not executed now, and the account's history tells whether it was before", madeAt(age).Format(time.RFC3339Nano), l.listing.Title())
	}
	return nil
}

func madeAt(age uint64) time.Time { return time.UnixMilli(int64(age >> 16)).UTC() }

// Knows reports whether an operation with this id is recorded or waiting, so
// that nobody may be told that it was not executed.
func (l *Ledger) Knows(account, id string) bool {
	if id == "" {
		return false
	}
	key := keyOf(operationID, account, id)
	_, known := l.findID(key)
	return known || l.queue.has(key)
}
