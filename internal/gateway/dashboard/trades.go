package dashboard

import (
	"time"

	"github.com/crosspool/crosspool/messages"
)

// maxTrades is how many recent trades are kept.
const maxTrades = 12

// trade is what happened between two states of a pool or calendar. Receipts are
// private, so this is all that the public can know of it.
type trade struct {
	Pool string    `json:"pool"`
	Time time.Time `json:"time"`
	// Operations is above 1 if several came between the states. The changes are then their sum.
	Operations uint64 `json:"operations"`
	// Amounts and Shares are the changes in the reserves and in the supply.
	Amounts  messages.Amounts `json:"amounts"`
	Shares   messages.Amount  `json:"shares"`
	Calendar bool             `json:"calendar,omitzero"`
}

// tradeBetween returns nil if there was none. Money leaves a calendar's bookings both
// when they are cancelled and when their slots end, so only what comes in counts.
func tradeBetween(before, after *messages.State) *trade {
	if before == nil || after.Seq <= before.Seq {
		return nil
	}
	t := &trade{
		Pool: after.Pool, Time: after.Time, Operations: after.Seq - before.Seq,
		Amounts: messages.Amounts{}, Shares: after.Shares.Sub(before.Shares), Calendar: after.Calendar != nil,
	}
	for _, token := range after.Tokens {
		was, _ := before.Token(token.Token)
		if change := token.Reserve.Sub(was.Reserve); change.Sign() > 0 || (change.Sign() < 0 && !t.Calendar) {
			t.Amounts[token.Token] = change
		}
	}
	if len(t.Amounts) == 0 {
		return nil
	}
	return t
}
