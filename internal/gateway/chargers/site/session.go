package site

import (
	"cmp"
	"log/slog"
	"slices"
	"strings"

	"github.com/crosspool/crosspool/internal/gateway/chargers/chargersfile"
	"github.com/crosspool/crosspool/internal/gateway/chargers/ocpp"
	"github.com/crosspool/crosspool/messages"
)

// session is a vehicle's visit, from when its tag is shown until its energy has been
// delivered. Its exported fields are stored.
type session struct {
	// ID is the transaction's. Alias is another that the charger has used for it.
	ID    int64  `json:"id"`
	Alias *int64 `json:"alias"`
	// Start is the digest of its StartTransaction.
	Start uint64           `json:"start"`
	TagID string           `json:"tag_id"`
	Tag   chargersfile.Tag `json:"tag"`
	// Connector is 0 until it is plugged in.
	Connector int   `json:"connector"`
	Began     int64 `json:"began"`
	Ended     bool  `json:"ended"`
	// Until it is Admitted, or Refused says why not, the calendar has yet to be asked.
	Admitted bool   `json:"admitted"`
	Refused  string `json:"refused"`
	Booking  uint64 `json:"booking"`

	Meter meter `json:"meter"`
	// Owed is metered energy that no operation has yet been made for, oldest first.
	Owed []owed `json:"owed"`
	// Pending is sent again and again, unchanged, until its outcome is known.
	Pending *messages.Operation `json:"pending"`
	// Released is set once the rest of its booking needs no more cancelling.
	Released bool `json:"released"`

	// Allowed is the most that any profile which may be in force allows. It goes back
	// as far as the meter needs.
	Allowed schedule `json:"allowed"`
	SentAt  int64    `json:"sent_at"`
	// Strikes counts the readings in a row that were over the limit.
	Strikes int `json:"strikes"`

	charger      *charger
	authorizedOn uint64
	asking       *question
	dealings     dealings
	// sent is the last profile that was sent, or nil to send one anyway.
	sent schedule
	// rejections counts the profiles that it did not accept, and failures the latest of
	// those in a row. None is sent before retryAt, and nothing is lent before lendAt.
	rejections, failures int
	retryAt, lendAt      int64
	useAlias             bool
	// struck is the time of the last strike.
	struck int64
	// stops counts the times that it was told to stop, and stopAt is the next.
	stops  int
	stopAt int64
	// vacant is when the connector was said to be free, with no StopTransaction.
	vacant int64
	// waiting says why it has been given no power, and trouble what was last logged.
	waiting, trouble string
}

// past is what is kept of a session, to know its messages when they come again.
type past struct {
	ID      int64  `json:"id"`
	Start   uint64 `json:"start"`
	Stop    uint64 `json:"stop"`
	Ended   int64  `json:"ended"`
	Refused bool   `json:"refused"`
}

// question is an Authorize or a StartTransaction that awaits the verdict on its tag.
type question struct {
	call  string
	start bool
	since int64
}

const (
	keepPast = 32
	// verdictWait is how long a charger is kept waiting for the calendar. After that
	// the tag is accepted for now, with no power.
	verdictWait = 3 * second
	// plugWait is how long an accepted tag keeps its booking with nothing plugged in.
	plugWait = 5 * minute
	// stopWait is how long a free connector's StopTransaction is waited for.
	stopWait = 5 * minute
	// stopEvery is how often a charger is told to stop a session that goes on.
	stopEvery = 10 * second

	maxStrikes  = 3
	maxFailures = 5
)

func (x *session) plugged() bool    { return x.Connector != 0 && !x.Ended }
func (x *session) awaitsPlug() bool { return x.Connector == 0 && !x.Ended }
func (x *session) undecided() bool  { return !x.Admitted && x.Refused == "" }

// most is all the power that the vehicle can take of its charger.
func (x *session) most() int64 {
	rating := x.charger.Rating
	return max(min(cmp.Or(x.Tag.Watts, rating.Watts), rating.Watts), rating.Least())
}

func (c *charger) hasEnded(id int64) bool {
	return slices.ContainsFunc(c.Past, func(p past) bool { return p.ID == id })
}

func (c *charger) lastEnd() int64 {
	if len(c.Past) == 0 {
		return 0
	}
	return c.Past[len(c.Past)-1].Ended
}

func tagOf(text ocpp.Text) string { return strings.ToUpper(strings.TrimSpace(text.Short())) }

// authorized returns the session of a tag that is shown, to start or to stop.
func (s *Site) authorized(c *charger, text ocpp.Text) *session {
	tag := tagOf(text)
	x := c.find(func(x *session) bool { return !x.Ended && x.TagID == tag })
	if x == nil {
		x = s.open(c, tag)
	}
	x.authorizedOn = c.link.number
	return x
}

func (s *Site) open(c *charger, tag string) *session {
	// Ids count from the time, so that they are new even if the records were lost. They
	// fit 31 bits until 2088.
	const epoch = 1_600_000_000
	s.lastSession = max(s.lastSession, s.now/second-epoch) + 1
	x := &session{ID: s.lastSession, TagID: tag, Began: s.now, charger: c}
	c.Sessions, c.LastSession = append(c.Sessions, x), x.ID
	s.store(c)
	var listed bool
	x.Tag, listed = s.file.Tags[tag]
	switch twin := s.elsewhere(x, func(other *session) bool { return other.plugged() && other.Refused == "" && s.surelyThere(other) }); {
	case tag == "":
		s.refuse(x, "the bridge did not see it start, so it has no tag")
	case !listed:
		s.refuse(x, "tag "+tag+" is not in the chargers file")
	case twin != nil:
		s.refuse(x, "the vehicle is already plugged in at "+twin.charger.name)
	}
	return x
}

// surelyThere reports whether the charger would have told of the session's end.
func (s *Site) surelyThere(x *session) bool {
	heard := s.now-x.Meter.At < 2*s.sampleEvery()
	return x.charger.link != nil && x.vacant == 0 && heard
}

// elsewhere returns another session of the same vehicle that matches, or nil.
func (s *Site) elsewhere(x *session, matches func(*session) bool) *session {
	for _, c := range s.chargers {
		for _, other := range c.Sessions {
			sameVehicle := other.Tag.Account == x.Tag.Account && other.Tag.Vehicle == x.Tag.Vehicle
			if other != x && sameVehicle && matches(other) {
				return other
			}
		}
	}
	return nil
}

func (s *Site) refuse(x *session, why string) {
	x.Refused, x.trouble, s.replan = why, why, true
	s.store(x.charger)
	s.noteOf(slog.LevelWarn, x, "a tag is refused", slog.String("why", why))
}

func (s *Site) plug(x *session, connector int, at, register int64) {
	c := x.charger
	x.Connector, x.Began = connector, at
	x.Meter = meter{Register: register, At: at, Rose: at, FromZero: register == 0}
	// The guard may have run out by the charger's clock a day before ours.
	guardEnds := c.Guarded + lifetime - day
	x.Allowed = schedule{{max(guardEnds, at), c.Rating.Watts}}
	c.link.finished = slices.DeleteFunc(c.link.finished, func(finished int) bool { return finished == connector })
	if c.connectors[connector].status == "SuspendedEV" {
		delete(c.connectors, connector)
	}
	s.store(c)
	s.replan = true
	s.noteOf(slog.LevelInfo, x, "a session has started", slog.Int64("transaction", x.ID), slog.Int64("meter_wh", register), slog.Time("at", timeOf(at)))
}

// ask has a charger's question answered, as soon as there is a verdict.
func (s *Site) ask(x *session, q question) {
	q.since = s.now
	x.asking = &q
	s.settle(x)
}

func (s *Site) giveVerdict(x *session) {
	q := x.asking
	if q == nil {
		return
	}
	canWait := s.now-q.since < verdictWait && s.marketAnswers()
	if x.undecided() && canWait {
		return
	}
	x.asking, s.replan = nil, true
	if q.start {
		s.send(x.charger, verdictFrame(q.call, x.Refused != "", x.ID))
	} else {
		// Even a refused tag may stop its own session.
		s.send(x.charger, verdictFrame(q.call, x.Refused != "" && !x.plugged(), 0))
	}
}

func verdictFrame(call string, refused bool, transaction int64) []byte {
	status := ocpp.Accepted
	if refused {
		status = ocpp.Invalid
	}
	return ocpp.ResultFrame(call, ocpp.Verdict{Tag: ocpp.Status{Status: status}, Transaction: transaction})
}

// expire ends a session whose charger will not.
func (s *Site) expire(x *session) {
	c := x.charger
	_, listed := s.file.Chargers[c.name]
	longVacant := x.vacant != 0 && s.now-x.vacant > stopWait
	switch {
	case x.Ended:
	case x.awaitsPlug() && s.now-x.Began > plugWait:
		s.end(x, "nothing was plugged in")
	case longVacant && c.link != nil:
		s.end(x, "its connector is free, and no StopTransaction has come")
	case !listed && s.now > x.SentAt+windowSlots*s.slot:
		s.end(x, "its charger has left the file")
	}
}

func (s *Site) end(x *session, why string) {
	c := x.charger
	x.Ended, x.dealings.due, s.replan = true, 0, true
	s.store(c)
	s.noteOf(slog.LevelInfo, x, "a session has ended", slog.String("why", why), slog.Int64("wh", x.Meter.Total))
	if x.Connector == 0 {
		return
	}
	c.Past = append(c.Past[max(len(c.Past)+1-keepPast, 0):], past{ID: x.ID, Start: x.Start, Ended: x.Meter.At, Refused: x.Refused != ""})
	if c.Registers == nil {
		c.Registers = map[int]int64{}
	}
	if x.Meter.Register > x.Meter.Total {
		c.Registers[x.Connector] = x.Meter.Register
	} else if x.Meter.Total > 0 {
		delete(c.Registers, x.Connector)
	}
	if c.link != nil && !slices.Contains(c.link.finished, x.Connector) {
		c.link.finished = append(c.link.finished, x.Connector)
	}
}

// whyStop is empty for a session that may go on.
func (x *session) whyStop() string {
	switch {
	case x.Refused != "":
		return x.Refused
	case x.Strikes >= maxStrikes:
		return "the charger stays over its limit"
	case x.failures >= maxFailures:
		return "the charger accepts no limit"
	case x.Admitted && x.dealings.known && x.want() <= 0:
		return "its energy is delivered"
	}
	return ""
}

func (s *Site) dueToStop(c *charger) *session {
	return c.find(func(x *session) bool {
		due := x.plugged() && x.asking == nil && s.now >= x.stopAt
		return due && x.whyStop() != ""
	})
}

func (s *Site) stop(x *session) {
	if x.stops == 0 {
		s.noteOf(slog.LevelInfo, x, "stopping a session", slog.String("why", x.whyStop()))
	}
	x.stops, x.stopAt = x.stops+1, s.now+stopEvery
	s.call(x.charger, ocpp.RemoteStopTransaction, ocpp.Stop{Transaction: x.transaction()}, func(answer ocpp.Answer) {
		if !answer.Status.Is(ocpp.Accepted) {
			x.useAlias = !x.useAlias
		}
	})
}

// transaction returns the id to name it by. A charger that started offline may know
// either, so each refusal has the other tried.
func (x *session) transaction() int64 {
	if x.Alias != nil && x.useAlias {
		return *x.Alias
	}
	return x.ID
}
