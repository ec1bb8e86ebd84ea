package site

import (
	"context"
)

// foresee delivers the most that any schedule can. Sessions whose stays are not
// linked by overlaps are solved apart, and left out if their peak is at most easy.
func (s *Site) foresee(ctx context.Context, easy Power, out *Outcome) error {
	first, next := 0, 0
	var peak Power
	ends := s.sessions[0].leaves
	for _, spell := range s.spells {
		for _, x := range spell.sessions {
			ends = max(ends, x.leaves)
		}
		next, peak = next+len(spell.sessions), max(peak, spell.peak)
		if next < len(s.sessions) && s.sessions[next].arrives < ends {
			continue
		}
		if peak > easy {
			n := newNetwork(s.sessions[first:next], ends, out.Connection)
			if err := n.fill(ctx); err != nil {
				return err
			}
			n.report(out)
		}
		first, peak = next, 0
	}
	return nil
}

// network is a flow of energy from sessions to the slots of their stays. A session
// sends at most its energy, and its rate to one slot; a slot takes at most the connection.
type network struct {
	connection Power
	senders    []sender
	receivers  []receiver
}

type sender struct {
	*session
	search
	unsent int64
	// flow is what it sends to each of its slots, which are the receivers from first on.
	first int
	flow  []int64
}

type receiver struct {
	search
	room    int64
	senders []*sender
}

// search is a node's place in one phase of Dinic's algorithm.
type search struct {
	// level is 1 more than the distance from a session that lacks energy, or 0 if
	// no path leads here. tried counts the edges that lead nowhere.
	level, tried int
}

func newNetwork(sessions []session, ends int64, connection Power) *network {
	begins := sessions[0].arrives
	n := &network{connection: connection, senders: make([]sender, len(sessions)), receivers: make([]receiver, ends-begins)}
	for at := range n.receivers {
		n.receivers[at].room = int64(connection)
	}
	for i := range sessions {
		x, s := &sessions[i], &n.senders[i]
		*s = sender{session: x, unsent: x.energy, first: int(x.arrives - begins), flow: make([]int64, x.leaves-x.arrives)}
		for k := range s.flow {
			r := &n.receivers[s.first+k]
			r.senders = append(r.senders, s)
		}
	}
	return n
}

// fill raises the flow to the maximum. It is Dinic's algorithm, except that a path
// may end at any slot with room, so that far-apart days make progress in one phase.
func (n *network) fill(ctx context.Context) error {
	for n.setLevels() {
		if err := ctx.Err(); err != nil {
			return err
		}
		for i := range n.senders {
			if s := &n.senders[i]; s.unsent > 0 {
				s.unsent -= n.send(s, s.unsent)
			}
		}
	}
	return nil
}

// setLevels reports whether more energy can reach a slot with room.
func (n *network) setLevels() (found bool) {
	var queue []*sender
	for at := range n.receivers {
		n.receivers[at].search = search{}
	}
	for i := range n.senders {
		s := &n.senders[i]
		s.search = search{}
		if s.unsent > 0 {
			s.level, queue = 1, append(queue, s)
		}
	}
	for ; len(queue) > 0; queue = queue[1:] {
		s := queue[0]
		for k, flow := range s.flow {
			at := s.first + k
			r := &n.receivers[at]
			if r.level != 0 || flow == s.rate {
				continue
			}
			r.level, found = s.level+1, found || r.room > 0
			for _, other := range r.senders {
				if other.level == 0 && other.flow[at-other.first] > 0 {
					other.level, queue = r.level+1, append(queue, other)
				}
			}
		}
	}
	return found
}

// send moves up to some energy from a session into its slots, and returns how much.
func (n *network) send(s *sender, energy int64) (sent int64) {
	for ; s.tried < len(s.flow); s.tried++ {
		at, flow := s.first+s.tried, &s.flow[s.tried]
		if n.receivers[at].level != s.level+1 || *flow == s.rate {
			continue
		}
		taken := n.take(at, min(energy-sent, s.rate-*flow))
		*flow += taken
		sent += taken
		if sent == energy {
			break
		}
	}
	return sent
}

// take finds room in a slot for up to some energy, if need be by moving other
// sessions out of it, and returns for how much.
func (n *network) take(at int, energy int64) (taken int64) {
	r := &n.receivers[at]
	taken = min(energy, r.room)
	r.room -= taken
	for taken < energy && r.tried < len(r.senders) {
		other := r.senders[r.tried]
		if flow := &other.flow[at-other.first]; other.level == r.level+1 && *flow > 0 {
			moved := n.send(other, min(energy-taken, *flow))
			*flow -= moved
			taken += moved
		}
		if taken < energy {
			r.tried++
		}
	}
	return taken
}

func (n *network) report(out *Outcome) {
	for _, s := range n.senders {
		out.addShort(s.unsent)
	}
	for at, r := range n.receivers {
		latest := r.senders[len(r.senders)-1]
		out.addLoad(n.senders[0].arrives+int64(at), latest.offset, n.connection-Power(r.room))
	}
}
