package poolnode

import (
	"sync"
	"sync/atomic"

	"github.com/crosspool/crosspool/internal/values/fair"
)

// backlog is the ledger's measure of the answers that wait for the journal, for
// handlers to read without its lock. While it is short, nothing is counted by
// account. Beyond that, accounts share the room that is left.
type backlog struct {
	size atomic.Int64

	mu sync.Mutex
	// admitted counts the requests since it was last short.
	admitted fair.Tally
}

// What finishes a hold has room beyond maxBacklog.
const (
	shortBacklog   = 8 << 10
	maxBacklog     = 16 << 10
	maxPeerBacklog = 2 * maxBacklog
)

func (b *backlog) set(size int) {
	before := b.size.Swap(int64(size))
	if size < shortBacklog && before >= shortBacklog {
		b.mu.Lock()
		defer b.mu.Unlock()
		b.admitted = fair.Tally{}
	}
}

// admit reports whether there is room for a request. Those that name no account
// have one share between them.
func (b *backlog) admit(account string) bool {
	size := int(b.size.Load())
	if size < shortBacklog {
		return true
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	fits := fair.Fits(b.admitted.Of(account), size, maxBacklog)
	if fits {
		b.admitted.Add(account, 1)
	}
	return fits
}
