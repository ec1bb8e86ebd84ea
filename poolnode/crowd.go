package poolnode

import (
	"sync/atomic"
	"time"
)

// crowd counts the nodes that share this process with their server. They have no
// route to lose and no standby to yield to, so the more there are, the less each
// does while it is idle.
var crowd atomic.Int64

const (
	// smallCrowd is how many nodes keep the usual pace.
	smallCrowd = 100

	// A heartbeat is promised once a second.
	usualHeartbeat   = 500 * time.Millisecond
	crowdedHeartbeat = 800 * time.Millisecond
)

// crowding is the crowd's size in small crowds, and at least 1.
func crowding() float64 { return max(float64(crowd.Load())/smallCrowd, 1) }

// heartbeat returns the longest time between prices.
func heartbeat() time.Duration {
	if crowding() > 1 {
		return crowdedHeartbeat
	}
	return usualHeartbeat
}
