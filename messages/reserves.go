package messages

// MaxReservesSeqs is the most seqs that one [ReservesRequest] may name.
const MaxReservesSeqs = 100

// ReservesRequest asks what a pool held at some moments of its past.
type ReservesRequest struct {
	// Seqs must rise. Each stands for the moment after that operation, and 0 for
	// the pool's start.
	Seqs []uint64 `json:"seqs"`
}

// Normalize implements [Request].
func (r *ReservesRequest) Normalize() error {
	if len(r.Seqs) == 0 || len(r.Seqs) > MaxReservesSeqs {
		return badRequest("seqs: must have 1 to %d, and has %d", MaxReservesSeqs, len(r.Seqs))
	}
	for i := 1; i < len(r.Seqs); i++ {
		if r.Seqs[i] <= r.Seqs[i-1] {
			return badRequest("seqs: must rise, and %d follows %d", r.Seqs[i], r.Seqs[i-1])
		}
	}
	return nil
}

// Reserves answers for the first of the seqs, and for as many more as there was
// time to read. Ask again for the rest.
type Reserves struct {
	OK      bool     `json:"ok"`
	Pool    string   `json:"pool"`
	Moments []Moment `json:"moments"`
}

// Moment is a pool as it was after one operation.
type Moment struct {
	Seq      uint64  `json:"seq"`
	Reserves Amounts `json:"reserves"`
	Shares   Amount  `json:"shares"`
	// FeesPerShare adds up each fee since the pool's start, divided by the supply
	// of shares after its trade. Each term is rounded down to 48 places.
	FeesPerShare map[string]Figure `json:"fees_per_share"`
}
