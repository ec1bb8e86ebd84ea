package site

import (
	"log/slog"
	"time"
)

// clock is what is known of a charger's.
type clock struct {
	// Skew is how far it is ahead of the bridge's.
	Skew     int64 `json:"skew"`
	Measured bool  `json:"measured"`
	// rival is another skew, which the messages since rivalSince have shown.
	rival, rivalSince int64
}

// clockTolerance allows for stamps in whole seconds, and for a message's journey.
const clockTolerance = 5 * second

func near(a, b, tolerance int64) bool { return max(a-b, b-a) <= tolerance }

// observe takes the newest stamp of a message that has just arrived. An old stamp
// comes from a clock that is behind, or from a message that was kept while offline.
// Those are replayed faster than they were made, so only a clock stays equally far off.
func (s *Site) observe(c *charger, stamp time.Time, live bool) {
	if stamp.IsZero() {
		return
	}
	const zoneStep = 15 * time.Minute
	k, skew := &c.Clock, stamp.UnixMilli()-s.now
	zone := (time.Duration(skew) * time.Millisecond).Round(zoneStep).Milliseconds()
	likeAZone := near(skew, zone, clockTolerance) && near(zone, 0, day)
	if likeAZone {
		skew = zone
	}
	if near(skew, k.Skew, clockTolerance) {
		k.Measured, k.rivalSince = true, 0
		return
	}
	if k.rivalSince == 0 || !near(skew, k.rival, 2*second) {
		k.rival, k.rivalSince = skew, s.now
	}
	steady := s.now-k.rivalSince >= clockTolerance
	newZone := likeAZone && (!k.Measured || skew > k.Skew)
	if believed := live || steady || newZone; !believed {
		return
	}
	*k = clock{Skew: skew / second * second, Measured: true}
	c.link.guardDue, s.replan = 0, true
	for _, x := range c.Sessions {
		x.sent = nil
	}
	s.store(c)
	s.note(slog.LevelInfo, c, "a charger's clock differs from the bridge's, which allows for it", slog.Duration("ahead", time.Duration(k.Skew)*time.Millisecond))
}

// when returns the time of a stamp by the bridge's clock. It is the time of arrival
// if the stamp is missing, or cannot be right.
func (s *Site) when(c *charger, stamp time.Time) int64 {
	const longestOffline = 60 * day
	t := stamp.UnixMilli() - c.Clock.Skew
	if t > s.now || t < s.now-longestOffline {
		return s.now
	}
	return t
}
