package ledger

import "hash/maphash"

// idIndex finds an id's number by its key. It is a table with linear probing
// whose slots hold no keys, only 32 bits of hash and the low 32 bits of the
// number. For a million ids that come and go it takes 16 MB, a quarter of what a
// map does, and a look-up touches one cache line.
type idIndex struct {
	slots []idSlot
	count int
}

// idSlot is empty if its hash is 0.
type idSlot struct{ hash, number uint32 }

// idSeed keeps a client from choosing ids that crowd one place. It decides only
// where a slot lies, never an answer.
var idSeed = maphash.MakeSeed()

func slotHash(key idKey) uint32 { return uint32(maphash.Comparable(idSeed, key)) | 1<<31 }

// find returns the place of the key's slot, or -1. holds reports whether the id
// with that number has the key.
func (x *idIndex) find(key idKey, holds func(number uint32) bool) int {
	if x.count == 0 {
		return -1
	}
	hash, mask := slotHash(key), len(x.slots)-1
	for i := x.home(hash); x.slots[i].hash != 0; i = (i + 1) & mask {
		if x.slots[i].hash == hash && holds(x.slots[i].number) {
			return i
		}
	}
	return -1
}

func (x *idIndex) home(hash uint32) int { return int(hash & uint32(len(x.slots)-1)) }

// add keeps the table at most half full.
func (x *idIndex) add(key idKey, number uint32) {
	if x.count++; 2*x.count > len(x.slots) {
		const smallest = 16
		old := x.slots
		x.slots = make([]idSlot, max(2*len(old), smallest))
		for _, slot := range old {
			if slot.hash != 0 {
				x.place(slot)
			}
		}
	}
	x.place(idSlot{slotHash(key), number})
}

func (x *idIndex) place(slot idSlot) {
	i := x.home(slot.hash)
	for x.slots[i].hash != 0 {
		i = (i + 1) & (len(x.slots) - 1)
	}
	x.slots[i] = slot
}

// remove deletes an id that was added. Each later slot that a search could reach
// only through the hole moves back into it, so no marker is left behind.
func (x *idIndex) remove(key idKey, number uint32) {
	hole, mask := x.find(key, func(other uint32) bool { return other == number }), len(x.slots)-1
	for i := (hole + 1) & mask; x.slots[i].hash != 0; i = (i + 1) & mask {
		if (i-x.home(x.slots[i].hash))&mask >= (i-hole)&mask {
			x.slots[hole], hole = x.slots[i], i
		}
	}
	x.slots[hole] = idSlot{}
	x.count--
}
