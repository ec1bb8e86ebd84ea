package service

import (
	"sync"
	"time"

	"github.com/crosspool/crosspool/internal/values/fair"
)

// Line is a bounded queue with one worker, in which senders take turns. One whose
// items are slow to handle gets fewer turns, so that time is what is shared.
type Line[T any] struct {
	// flood is the load past which a sender with more than its share is flooding,
	// and limit what the line never exceeds. One sender gets half of the limit.
	flood, limit fair.Load

	mu      sync.Mutex
	arrived sync.Cond
	queue   fair.Queue[T]
	closed  bool
}

const (
	// turn is about what a plain request takes.
	turn = 25 * time.Microsecond
	// maxCharge bounds what a sender loses by a pause that was not its fault.
	maxCharge = 1000
)

// NewLine returns a line in which one sender may have so many items.
func NewLine[T any](items int) *Line[T] {
	return newLine[T](fair.Load{Items: items, Bytes: 1}, fair.Load{Items: 2 * items, Bytes: 1})
}

func newLine[T any](flood, limit fair.Load) *Line[T] {
	l := &Line[T]{flood: flood, limit: limit}
	l.arrived.L = &l.mu
	return l
}

// Offer adds an item, unless its sender has no room.
func (l *Line[T]) Offer(sender string, item T) (taken bool) { return l.offer(sender, item, 0) }

func (l *Line[T]) offer(sender string, item T, bytes int) (taken bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	own, total := l.queue.Of(sender), l.queue.Total()
	fits := fair.Fits(own.Items, total.Items, l.limit.Items) && fair.Fits(own.Bytes, total.Bytes, l.limit.Bytes)
	if l.closed || !fits {
		return false
	}
	l.queue.Push(sender, item, bytes)
	l.arrived.Signal()
	return true
}

// Serve handles items one at a time, until the line is closed and empty. flooded
// says that the line is long, and that the item's sender has over its share of it.
func (l *Line[T]) Serve(handle func(item T, flooded bool)) {
	for l.await() {
		l.serveNext(handle)
	}
}

// await reports whether there is an item, or false once there will be none.
func (l *Line[T]) await() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	for l.queue.Owners() == 0 && !l.closed {
		l.arrived.Wait()
	}
	return l.queue.Owners() > 0
}

// serveNext handles the item whose turn it is, if any, and says how long that took.
func (l *Line[T]) serveNext(handle func(item T, flooded bool)) (took time.Duration, served bool) {
	l.mu.Lock()
	item, sender, ok := l.queue.Pop(nil)
	flooded := l.floods(sender)
	l.mu.Unlock()
	if !ok {
		return 0, false
	}
	began := time.Now()
	handle(item, flooded)
	took = time.Since(began)
	if turns := int(took / turn); turns > 1 {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.queue.Charge(sender, min(turns-1, maxCharge))
	}
	return took, true
}

func (l *Line[T]) floods(sender string) bool {
	total, senders := l.queue.Total(), l.queue.Owners()
	byItems := total.Items > l.flood.Items && l.queue.Of(sender).Items*senders > l.flood.Items
	byBytes := total.Bytes > l.flood.Bytes && l.queue.Of(sender).Bytes*senders > l.flood.Bytes
	return byItems || byBytes
}

// Close takes no more items. Serve still handles those that wait.
func (l *Line[T]) Close() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.closed = true
	l.arrived.Signal()
}

// Discard is Close, but drops what waits.
func (l *Line[T]) Discard() {
	l.Close()
	l.mu.Lock()
	defer l.mu.Unlock()
	l.queue = fair.Queue[T]{}
}
