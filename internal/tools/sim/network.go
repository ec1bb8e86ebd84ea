package sim

import "time"

// latency is what a message takes when nothing is wrong. It varies enough for
// messages sent together to arrive in any order.
func (w *world) latency() time.Duration { return w.between(200*time.Microsecond, 3*time.Millisecond) }

// lateness is how long one copy of a message takes. The longest outlast a
// decision's record.
func (w *world) lateness() time.Duration {
	if !w.chance(w.climate.delay) {
		return w.latency()
	}
	return w.between(0, pick(w, 50*time.Millisecond, 50*time.Millisecond, 400*time.Millisecond, 3*time.Second, 8*time.Second))
}

// send carries a message to an actor, or, if that is nil, to a party that never
// fails. It runs deliver once for each copy that arrives, and reports whether any
// is on its way.
func (w *world) send(to *actor, deliver func()) (sent bool) {
	schedule := w.after
	if to != nil {
		schedule = to.later
	}
	if w.chance(w.climate.loss) {
		return false
	}
	schedule(w.lateness(), deliver)
	for w.chance(w.climate.repetition) {
		schedule(pick(w, w.lateness(), w.between(0, 6*time.Second)), deliver)
	}
	return true
}

// ask calls a store, which runs serve for each copy of the request, however late.
// The first result that comes back, if any does, goes to then.
func ask[R any](from *actor, serve func() R, then func(R)) {
	answered := false
	from.send(nil, func() {
		result := serve()
		from.send(from, func() {
			if !answered {
				answered = true
				then(result)
			}
		})
	})
}
