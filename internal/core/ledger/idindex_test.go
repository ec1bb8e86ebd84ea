package ledger

import (
	"math"
	"strconv"
	"testing"
)

// The numbers pass 2^32 on the way, of which the index keeps only the remainder.
func TestTheIDTableKnowsExactlyItsLatestIDs(t *testing.T) {
	const first = math.MaxUint32 + 1 - idsPerSegment
	key := func(number uint64) idKey { return keyOf(operationID, "ann", strconv.FormatUint(number, 10)) }
	for _, window := range []uint64{1, 7, 8, 63} {
		table := idTable{first: first, next: first}
		for number := uint64(first); number < first+idsPerSegment+500; number++ {
			if table.add(remembered{key: key(number), at: Location(number)}); table.next-table.first > window {
				table.forgetOldest()
			}
			for other := number - window - 1; number%7 == 0 && other <= number+1; other++ {
				got, found := table.find(key(other))
				if want := table.first <= other && other <= number; found != want || found && got.at != Location(other) {
					t.Fatalf("with the latest %d up to %d: %d is found %v at %d", window, number, other, found, got.at)
				}
			}
		}
	}
}
