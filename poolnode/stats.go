package poolnode

import (
	"sync/atomic"
	"time"

	"github.com/crosspool/crosspool/internal/core/calendar"
)

// Stats describes a node at one moment. Counters start at 0 with the node.
type Stats struct {
	Pool string
	// Calendar is set if the node is a calendar's.
	Calendar bool
	Role     Role
	// Ready is set if the node is connected, and serves or could take over.
	Ready bool
	// Trouble says why the node cannot use its lease, the decisions or its
	// journal. It is empty if it can.
	Trouble string
	// Stalled is set while the journal takes no writes, and requests are refused.
	Stalled bool
	// Seq counts the pool's operations, and Record its journal's records.
	Seq, Record uint64
	// Holds counts the open holds, and Waiting the requests that wait for them.
	Holds, Waiting int
	// Bookings and BookedSlots count what a serving calendar keeps, open or ended.
	// ClockLeapt is set while it is paused because its clock has leapt ahead.
	Bookings, BookedSlots int
	ClockLeapt            bool

	// Executed and Refused count answers; Overloaded is a part of Refused.
	Executed, Refused, Overloaded uint64
	// Appends counts the records written, which took AppendTime and hold
	// AppendedBytes.
	Appends, AppendedBytes uint64
	AppendTime             time.Duration
	// Snapshots counts those stored. LongestSnapshotPause is the longest that
	// taking one has held the pool up.
	Snapshots            uint64
	LongestSnapshotPause time.Duration
}

// Role is what a node is doing.
type Role string

// The roles of a node.
const (
	RoleRecovering Role = "recovering"
	RoleStandby    Role = "standby"
	RoleServing    Role = "serving"
	RoleStopped    Role = "stopped"
)

// gauges are written by the node's goroutines and read by any.
type gauges struct {
	role                                             atomic.Pointer[Role]
	stalled, leapt                                   atomic.Bool
	bookings, bookedSlots                            atomic.Int64
	seq, record, executed, appends, bytes, snapshots atomic.Uint64
	holds, waiting, appendTime, longestPause         atomic.Int64
}

func (g *gauges) setRole(role Role) { g.role.Store(&role) }

// showVitals keeps a calendar's gauges, and logs what its clock does.
func (n *Node) showVitals(v calendar.Vitals) {
	g := &n.gauges
	g.bookings.Store(int64(v.Bookings))
	g.bookedSlots.Store(int64(v.Slots))
	before := g.leapt.Swap(v.Leapt)
	switch {
	case v.Leapt && !before:
		n.log.Warn("the clock has leapt ahead by over a day; the calendar is paused until the clock is put right, or its owner resumes it")
	case before && !v.Leapt:
		n.log.Info("the calendar follows the clock again")
	}
}

// Stats returns the node's state. It is cheap, and safe to call at any time.
func (n *Node) Stats() Stats {
	g := &n.gauges
	s := Stats{
		Pool: n.config.Genesis.Pool, Role: RoleRecovering, Trouble: n.watch.Trouble(), Stalled: g.stalled.Load(),
		Seq: g.seq.Load(), Record: g.record.Load(), Holds: int(g.holds.Load()), Waiting: int(g.waiting.Load()),
		Executed: g.executed.Load(), Refused: n.out.Refused.Load(), Overloaded: n.out.Overloaded.Load(),
		Appends: g.appends.Load(), AppendedBytes: g.bytes.Load(), AppendTime: time.Duration(g.appendTime.Load()),
		Snapshots: g.snapshots.Load(), LongestSnapshotPause: time.Duration(g.longestPause.Load()),
		Calendar: n.config.Genesis.Calendar != nil, Bookings: int(g.bookings.Load()), BookedSlots: int(g.bookedSlots.Load()), ClockLeapt: g.leapt.Load(),
	}
	if role := g.role.Load(); role != nil {
		s.Role = *role
	}
	atWork := s.Role == RoleStandby || s.Role == RoleServing && !s.Stalled
	s.Ready = atWork && s.Trouble == "" && n.out.Conn.IsConnected()
	return s
}
