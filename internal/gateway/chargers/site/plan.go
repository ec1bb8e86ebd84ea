package site

import (
	"cmp"
	"log/slog"
	"slices"

	"github.com/crosspool/crosspool/internal/core/power"
	"github.com/crosspool/crosspool/internal/gateway/chargers/ocpp"
)

const (
	// windowSlots is how far ahead a profile reaches.
	windowSlots = 32
	// silentAfter is how long others wait for a charger to take a lower limit, before
	// power is shared out around it.
	silentAfter = 2 * second
)

// loanStep is how often loans are renewed. Each lasts until the end of the next step.
func (s *Site) loanStep() int64 { return min(s.slot, 2*minute) }

// span is a time in which neither capacity nor bookings change, and no limit rises.
type span struct {
	from, until int64
	lends       bool
	// spare is the capacity less every limit that may be in force.
	spare int64
}

func (s *Site) spans() (spans []span) {
	step := s.loanStep()
	renewal := (s.now/step + 1) * step
	times := []int64{s.now / second * second, renewal, renewal + step}
	for i := range int64(windowSlots) {
		times = append(times, s.startOf(s.now)+(i+1)*s.slot)
	}
	slices.Sort(times)
	times = slices.Compact(times)
	for i, until := range times[1:] {
		spans = append(spans, span{from: times[i], until: until, lends: until <= renewal+step && s.marketAnswers(), spare: s.market.slots[s.startOf(times[i])].watts})
	}
	return spans
}

// claim is a session's place in one plan.
type claim struct {
	*session
	// need is the work still to be done, as far as the meter and the limits since tell.
	need int64
	// steered is set if its charger can be relied on to take a new limit.
	steered, short bool
	// counted and target have its present limit and its share, for each span.
	counted, target []int64
}

// plan shares out power, and sends the profiles that bring limits nearer to those
// shares. A limit rises only into what is spare, so lowering comes first by itself.
func (s *Site) plan() {
	s.planned, s.replan = s.now, false
	if s.market.seen == 0 {
		return
	}
	spans, claims := s.spans(), s.claims()
	figures := make([]int64, 2*len(spans)*len(claims))
	for i := range claims {
		claims[i].counted, claims[i].target, figures = figures[:len(spans)], figures[len(spans):2*len(spans)], figures[2*len(spans):]
	}
	vehicles := make([]power.Vehicle, len(claims))
	for i := range spans {
		s.share(&spans[i], i, claims, vehicles)
	}
	for i := range claims {
		c := &claims[i]
		s.explain(c, spans)
		ready := c.charger.Unit != "" && c.asking == nil && s.now >= c.retryAt
		// After a restart a profile stays as it is until the booking is known again.
		unsure := c.Admitted && !c.dealings.known && c.Allowed.at(s.now) < c.charger.Rating.Watts
		if ready && !unsure && s.canCall(c.charger) {
			s.steer(c, spans)
		}
	}
}

// claims returns those of the sessions under way, in order of arrival.
func (s *Site) claims() (claims []claim) {
	for _, c := range s.chargers {
		silent := c.link == nil || c.link.call != "" && s.now-c.link.called > silentAfter
		for _, x := range c.Sessions {
			if !x.plugged() {
				continue
			}
			obeys := x.failures == 0 && x.Strikes == 0 && s.now >= x.lendAt
			need := s.need(x)
			claims = append(claims, claim{session: x, need: need, short: s.isShort(x, need), steered: !silent && obeys && x.dealings.known})
		}
	}
	slices.SortFunc(claims, func(a, b claim) int { return cmp.Compare(a.ID, b.ID) })
	return claims
}

func (s *Site) need(x *session) int64 {
	charges := x.Admitted && x.dealings.known && x.vacant == 0
	if !charges || x.whyStop() != "" {
		return 0
	}
	want := x.want() * hour
	// A vehicle that has stopped needs some time to start again, however little it wants.
	if x.Meter.At > x.Meter.Rose {
		want = max(want, x.charger.Rating.Least()*s.sampleEvery())
	}
	return want - x.Allowed.work(x.Meter.At, s.now)
}

// isShort reports whether the booked power to come cannot do the work that is needed.
func (s *Site) isShort(x *session, need int64) bool {
	var ahead int64
	for _, p := range x.dealings.parts {
		ahead += s.wattsOf(p.wh) * min(max(p.start+s.slot-s.now, 0), s.slot)
	}
	// The margin keeps rounding from putting a vehicle ahead of the others.
	return ahead == 0 || need > ahead+x.charger.Rating.Least()*s.sampleEvery()
}

// share fills in every claim's figures for span i.
func (s *Site) share(sp *span, i int, claims []claim, vehicles []power.Vehicle) {
	free := sp.spare
	for j := range claims {
		c := &claims[j]
		c.counted[i], vehicles[j] = c.limitIn(sp), power.Vehicle{}
		sp.spare -= c.counted[i]
		if c.need > 0 {
			c.target[i] = min(s.booked(c.session, sp.from), c.most())
		}
		if !c.steered {
			free -= c.counted[i]
		} else if c.need > 0 {
			vehicles[j] = power.Vehicle{Booked: c.target[i], Most: s.mostIn(sp, c.session, c.target[i]), Least: c.charger.Rating.Least(), Short: c.short}
		}
	}
	power.Share(free, vehicles)
	for j, v := range vehicles {
		if claims[j].steered {
			// Loans go in steps, so that a small change does not send every charger a profile.
			const step = 100
			claims[j].target[i] = min(v.Power, max(v.Booked, v.Least, v.Power/step*step))
		}
	}
}

// limitIn is what a session is counted at.
func (x *session) limitIn(sp *span) int64 {
	if x.Strikes > 0 {
		return x.charger.Rating.Watts
	}
	return x.Allowed.peak(sp.from, sp.until)
}

func (s *Site) booked(x *session, at int64) int64 {
	i, found := slices.BinarySearchFunc(x.dealings.parts, s.startOf(at), func(p part, start int64) int { return cmp.Compare(p.start, start) })
	if !found {
		return 0
	}
	return s.wattsOf(x.dealings.parts[i].wh)
}

// mostIn returns a session's booked power and all that it may borrow. A loan frees the
// booking's last slots, and stops at one whose empty price is lower than this one's.
func (s *Site) mostIn(sp *span, x *session, booked int64) int64 {
	least := x.charger.Rating.Least()
	switch {
	case !sp.lends:
		return booked
	case x.declines():
		return max(booked, least)
	}
	price, freed := s.market.slots[s.startOf(sp.from)].empty, -x.undelivered()
	for _, p := range slices.Backward(x.dealings.parts) {
		if p.start <= sp.from {
			break
		}
		if price.Cmp(s.market.slots[p.start].empty) > 0 {
			most := booked + max(freed, 0)*hour/(2*s.loanStep())
			if booked > 0 {
				most = max(most, least)
			}
			return min(most, x.most())
		}
		freed += p.wh
	}
	return x.most()
}

// steer sends a session a profile, if the one that it has will not do.
func (s *Site) steer(c *claim, spans []span) {
	x := c.session
	var limits schedule
	for i, sp := range spans {
		room := c.counted[i] + max(sp.spare, 0)
		limits = limits.then(sp.from, x.charger.settable(min(c.target[i], room)))
	}
	limits = limits.then(spans[len(spans)-1].until, 0).stopAfter(s.now, c.need).within(x.charger.MaxPeriods)
	if !s.outdated(x, limits, spans) {
		return
	}
	// It starts a little early, for a clock that is a little behind.
	from, until := spans[0].from-2*clockTolerance, spans[0].from+lifetime
	profile := x.charger.profile(profileOf(x.Connector), ocpp.TxProfile, from, until, limits)
	profile.Transaction = x.transaction()
	inForce := slices.Clone(limits).then(until, x.charger.Rating.Watts)
	x.Allowed, x.SentAt, x.sent = x.Allowed.raised(s.now, inForce), s.now, limits
	for i := range spans {
		spans[i].spare -= max(x.limitIn(&spans[i])-c.counted[i], 0)
	}
	s.store(x.charger)
	s.call(x.charger, ocpp.SetChargingProfile, ocpp.SetProfile{Connector: x.Connector, Profile: profile}, func(answer ocpp.Answer) {
		if answer.Status.Is(ocpp.Accepted) {
			x.Allowed, x.failures = x.Allowed.replaced(s.now, inForce), 0
			s.store(x.charger)
			return
		}
		x.retryAt, x.lendAt = s.now+pauseAfter(x.failures), s.now+pauseAfter(x.rejections)
		x.sent, x.useAlias, x.failures, x.rejections = nil, !x.useAlias, x.failures+1, x.rejections+1
		if x.rejections == 2 {
			s.noteOf(slog.LevelWarn, x, "a charger does not accept a profile", slog.String("answer", answer.Status.Short()))
		}
	})
}

// pauseAfter doubles from a quarter of a second to about a minute.
func pauseAfter(tries int) int64 { return second / 4 << min(tries, 8) }

// outdated reports whether new limits are worth a call: they are lower at any time,
// higher before long, or end the charge at another moment soon.
func (s *Site) outdated(x *session, limits schedule, spans []span) bool {
	if x.sent == nil || s.now-x.SentAt > day {
		return true
	}
	for i, sp := range spans {
		wanted, has := limits.peak(max(sp.from, s.now), sp.until), x.sent.peak(max(sp.from, s.now), sp.until)
		if wanted < has || wanted > has && i < len(spans)/2 {
			return true
		}
	}
	soon := s.now + s.loanStep()
	return !near(limits.work(s.now, soon), x.sent.work(s.now, soon), 2*second*x.most())
}
