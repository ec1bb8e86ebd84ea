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
	// These are how many nodes keep the usual pace of checks, and of heartbeats.
	checkingCrowd = 40
	beatingCrowd  = 100

	// A heartbeat is promised once a second.
	usualHeartbeat   = 500 * time.Millisecond
	crowdedHeartbeat = 800 * time.Millisecond
)

// crowding is how many times less often than usual a node checks its storage.
func crowding() float64 { return max(float64(crowd.Load())/checkingCrowd, 1) }

// heartbeat returns the longest time between prices.
func heartbeat() time.Duration {
	if crowd.Load() > beatingCrowd {
		return crowdedHeartbeat
	}
	return usualHeartbeat
}
