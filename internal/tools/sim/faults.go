package sim

import (
	"time"
)

// climate is how often things go wrong. Each seed leaves some faults out
// altogether, since one kind in plenty can hide what another would show.
type climate struct {
	// These are the chances for each message.
	loss, repetition, delay float64
	// staleReads is the chance for each read of a decision.
	staleReads float64
	// lostDecisions is the chance, for each decision, that some or all are lost soon.
	lostDecisions float64
	// ambush is the chance that a process fails at a delicate step.
	ambush float64
	// These count the faults that come at any moment.
	outages, clockJumps int
}

func (w *world) newClimate() climate {
	if w.chance(0.12) {
		return climate{}
	}
	return climate{
		loss: pick(w, 0, 0.01, 0.04, 0.12), repetition: pick(w, 0, 0.02, 0.1), delay: pick(w, 0, 0.02, 0.06, 0.2),
		staleReads: pick(w, 0, 0.2), ambush: pick(w, 0, 0.01, 0.03),
		lostDecisions: pick(w, 0, 0, 0.1, 0.5),
		outages:       pick(w, 0, 2, 6), clockJumps: pick(w, 0, 0, 2, 6),
	}
}

func (w *world) planFaults() {
	for range w.climate.outages {
		w.after(w.between(0, stormTime-1), func() {
			if w.chance(0.3) {
				pick(w, w.coordinators...).fall()
			} else {
				pick(w, w.ledgers...).fall()
			}
		})
	}
	for range w.climate.clockJumps {
		w.after(w.between(0, stormTime-1), func() { pick(w, w.actors()...).jumpClock() })
	}
}

// heal starts no more faults. Those under way take their course.
func (w *world) heal() {
	w.note("world", "the faults stop", nil)
	w.climate = climate{}
	for _, a := range w.actors() {
		a.skew = 0
	}
}

func (w *world) actors() (actors []*actor) {
	for _, c := range w.coordinators {
		actors = append(actors, &c.actor)
	}
	for _, p := range w.ledgers {
		for _, n := range p.nodes {
			actors = append(actors, &n.actor)
		}
	}
	return actors
}

func (w *world) newActor(name string) actor {
	a := actor{world: w, name: name}
	if w.climate.clockJumps > 0 {
		a.skew = w.between(-300*time.Millisecond, 300*time.Millisecond)
	}
	return a
}

func (a *actor) jumpClock() {
	jump := a.between(0, pick(a.world, time.Second, 5*time.Second, time.Minute, 2*time.Hour, 72*time.Hour))
	if a.chance(0.5) {
		jump = -jump
	}
	a.skew += jump
	a.note(a.name, "clock jumps by", []byte(jump.String()))
	for _, p := range a.ledgers {
		a.count(len(p.books.holds) > 0 && jump > 0, clockForward)
		a.count(len(p.books.holds) > 0 && jump < 0, clockBack)
	}
	if a.chance(0.7) {
		a.after(a.between(0, 3*time.Second), func() { a.skew = 0 })
	}
}

// outage is how long a process stays away: a moment, about a hold's time, or
// long enough for a decision to be made and swept.
func (w *world) outage() time.Duration {
	return pick(w,
		w.between(time.Millisecond, 200*time.Millisecond),
		w.between(time.Second, 3*time.Second),
		2*w.retention+w.between(2*time.Second, 5*time.Second))
}

// fall brings one fault on the pool, unless it is already out of action.
func (p *pool) fall() {
	n := p.active()
	if n == nil {
		return
	}
	switch outage := p.outage(); p.random.IntN(9) {
	case 0:
		p.note(p.name, "journal takes no writes for", []byte(outage.String()))
		p.fullUntil = p.now + outage
	case 1, 2:
		n.stop()
	case 3, 4:
		n.freeze(outage)
	case 5:
		n.cutOff(outage)
	default:
		n.crash(outage)
	}
}

func (n *node) crash(outage time.Duration) {
	n.note(n.name, "crashes for", []byte(outage.String()))
	if n.writing != nil {
		stored := n.pool.wrote(n, n.writing.Record)
		n.count(stored && len(n.writing.Outputs) > 0, diedBeforeReply)
		n.count(!stored && n.writing.Entries > 0, diedBeforeAppend)
	}
	n.end(outage)
}

// leaseTime is how long a standby waits for a silent node.
const leaseTime = time.Second

// freeze stops the node without telling it. If that lasts, a standby takes over,
// and the node wakes to serve beside it until it finds out.
func (n *node) freeze(outage time.Duration) {
	n.note(n.name, "freezes for", []byte(outage.String()))
	if n.wakes = n.now + outage; outage > leaseTime {
		n.trustsLease = n.chance(0.3)
		n.after(leaseTime, n.pool.start)
		n.later(outage+leaseTime, func() { n.end(0) })
	}
}

// cutOff keeps the node from its journal and its lease, while requests still reach
// it. If that lasts, a standby takes over, and both hear every request.
func (n *node) cutOff(outage time.Duration) {
	n.note(n.name, "is cut off for", []byte(outage.String()))
	if n.cutUntil = n.now + outage; outage > leaseTime {
		n.after(leaseTime, n.pool.start)
		n.later(outage+leaseTime, func() { n.end(0) })
	}
}

// fall crashes or freezes the coordinator, and reports whether it crashed.
func (c *coordinator) fall() (crashed bool) {
	if c.dead || c.frozen() {
		return false
	}
	outage := c.outage()
	if c.chance(0.5) {
		c.freeze(outage)
		return false
	}
	c.note(c.name, "crashes for", []byte(outage.String()))
	c.dead = true
	c.after(outage, func() { c.coordinators[c.place] = c.newCoordinator(c.place) })
	return true
}

func (c *coordinator) freeze(outage time.Duration) {
	c.note(c.name, "freezes for", []byte(outage.String()))
	c.wakes = c.now + outage
}
