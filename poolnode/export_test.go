package poolnode

import (
	"context"

	"github.com/crosspool/crosspool/internal/service"
)

// These bring a serving node into states that otherwise take a frozen process or
// a flood, and then last for a moment only.

// Freeze keeps the node from using its ledger until thaw is called.
func (n *Node) Freeze() (thaw func()) {
	t := n.endpoints.current.Load()
	t.mu.Lock()
	return t.mu.Unlock
}

// LetLeaseLapse frees the pool for another node, while this one keeps serving.
func (n *Node) LetLeaseLapse(ctx context.Context) error {
	return n.endpoints.current.Load().held.Release(ctx)
}

// Beat does what the clock does when a heartbeat is due, and waits until it is done.
func (n *Node) Beat() {
	t := n.endpoints.current.Load()
	t.mu.Lock()
	c := clock{shown: progressOf(t.ledger)}
	t.mu.Unlock()
	t.turn(&c)
	t.flush()
}

// OperateFlooded hands the node an operation that has too many waiting behind it.
func (n *Node) OperateFlooded(to, account, body string) {
	n.endpoints.current.Load().operate(service.Request{Body: []byte(body), Account: account, To: to, Flooded: true})
}
