package site

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/crosspool/crosspool/internal/core/ledger"
	"github.com/crosspool/crosspool/internal/gateway/chargers/chargersfile"
	"github.com/crosspool/crosspool/internal/gateway/chargers/ocpp"
	"github.com/crosspool/crosspool/internal/host/marketfile"
	"github.com/crosspool/crosspool/messages"
)

// The site has 24 kW, and each charger 22.
const (
	testMarket = `calendars:
  depot: {owner: own, meter: met, unit: kWh, money: EUR, zone: Europe/Oslo, capacity: 6, price: {empty: 0.25, full: 1},
          balances: {fleet: {EUR: 1000}, other: {EUR: 1000}}}`
	testChargers = `calendar: depot
chargers: {a: {password: x, kw: 22}, b: {password: x, kw: 22}, c: {password: x, kw: 22}}
tags:
  AUTO1: {account: fleet, vehicle: auto-1, energy: 10, stay: 2h}
  AUTO2: {account: fleet, vehicle: auto-2, energy: 10, ready_by: "07:00"}
  AUTO3: {account: fleet, vehicle: auto-3, energy: 10, stay: 2h, kw: 11}
  OWN1: {account: other, vehicle: own-1}
  OWN2: {account: other, vehicle: own-2}
  STINGY: {account: other, vehicle: stingy, energy: 10, stay: 2h}`
)

var opening = time.Date(2026, 12, 21, 0, 0, 0, 0, time.UTC)

// rig is a site, a real ledger and some chargers, on a clock of its own. Each second it
// checks that the chargers that obey stay within the site's power.
type rig struct {
	*testing.T
	now   time.Time
	file  *chargersfile.File
	terms messages.CalendarTerms
	// site is nil while the bridge is down, and disk is what it has stored.
	site   *Site
	disk   map[string][]byte
	log    strings.Builder
	ledger *ledger.Ledger
	// outcomes stands in for the journal, from which a node answers a repeat.
	outcomes map[string]Outcome
	// marketDown fails every job, and losesAnswers does so after executing it.
	marketDown, losesAnswers bool
	// marketAhead is the calendar's clock less the bridge's.
	marketAhead time.Duration
	watts       float64
	devices     []*device
	count       uint64
}

func newRig(t *testing.T) *rig {
	t.Parallel()
	r := &rig{T: t, now: opening, disk: map[string][]byte{}, ledger: ledger.New(ledger.Config{}), watts: 24_000, outcomes: map[string]Outcome{}}
	market, err := marketfile.Parse("market", []byte(testMarket))
	r.check(err)
	r.file, err = chargersfile.Parse("chargers", []byte(testChargers))
	r.check(err)
	r.terms = *market.Calendars[0].Calendar
	r.check(r.ledger.Start(r.now, &market.Calendars[0]))
	r.do("fleet", `{"op":"allow","budget":"500"}`)
	r.restart()
	t.Cleanup(func() {
		if t.Failed() {
			log := r.log.String()
			t.Log(log[max(len(log)-2000, 0):])
		}
	})
	return r
}

func (r *rig) check(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r *rig) require(holds bool, format string, args ...any) {
	r.Helper()
	if !holds {
		r.Fatalf("after %s: %s", r.now.Sub(opening), fmt.Sprintf(format, args...))
	}
}

func (r *rig) logged(text string) {
	r.Helper()
	r.require(strings.Contains(r.log.String(), text), "the log lacks %q", text)
}

func (r *rig) newID() string {
	r.count++
	return strconv.FormatUint(r.count, 10)
}

func (r *rig) marketNow() time.Time { return r.now.Add(r.marketAhead) }

// operate executes an operation. A repeat gets its first outcome.
func (r *rig) operate(account string, op messages.Operation) (outcome Outcome) {
	r.check(op.Normalize())
	if first, repeated := r.outcomes[op.ID]; repeated {
		r.require(r.ledger.Knows(account, op.ID), "the ledger has forgotten %s", op.ID)
		return first
	}
	r.ledger.Operate(r.marketNow(), "answer", account, &op)
	for batch, more := r.ledger.Cut(); more; batch, more = r.ledger.Cut() {
		for _, out := range batch.Outputs {
			switch {
			case out.To != "answer":
			case out.Refusal != nil:
				outcome.Refusal = out.Refusal.Error
			default:
				outcome = Outcome{Refusal: out.Entry.Refusal, Booking: out.Entry.Seq}
			}
		}
	}
	r.check(r.ledger.Err())
	r.outcomes[op.ID] = outcome
	return outcome
}

// do sends an operation that must pass. @N stands for the start of slot N.
func (r *rig) do(account, body string) {
	r.Helper()
	for n := 40; n >= 0; n-- {
		body = strings.ReplaceAll(body, "@"+strconv.Itoa(n), opening.Add(time.Duration(n)*15*time.Minute).Format(time.RFC3339))
	}
	op := messages.Operation{ID: r.newID()}
	r.check(json.Unmarshal([]byte(body), &op))
	refusal := r.operate(account, op).Refusal
	r.require(refusal == nil, "%s: %v", body, refusal)
	if r.site != nil {
		r.look()
	}
}

func (r *rig) bookings(request messages.BookingsRequest) []messages.Booking {
	r.check(request.Normalize())
	page, _ := r.ledger.Bookings(r.marketNow(), "met", &request)
	return page.Bookings
}

// delivered returns the Wh in the ledger.
func (r *rig) delivered() (used, overrun int64) {
	takings, _ := r.ledger.Takings("own", &messages.TakingsRequest{})
	for _, day := range takings.Days {
		used, overrun = used+whOf(day.Used), overrun+whOf(day.Overrun)
	}
	return used, overrun
}

func (r *rig) wantDelivered(want int64) {
	r.Helper()
	r.run(2 * time.Second)
	used, overrun := r.delivered()
	r.require(used+overrun == want, "the ledger has %d Wh used and %d overrun, want %d in all", used, overrun, want)
}

// kill loses all that the site has not stored.
func (r *rig) kill() {
	r.site = nil
	for _, d := range r.devices {
		d.link = 0
	}
}

func (r *rig) restart() {
	r.kill()
	var err error
	r.site, err = New(r.file, r.terms, r.disk, r.newID)
	r.check(err)
	r.look()
}

func (r *rig) look() {
	if r.marketDown {
		r.site.SawSlots(r.now, nil, errors.New("it is down"))
		return
	}
	r.ledger.Tick(r.marketNow())
	slots, _ := r.ledger.Slots(r.marketNow(), &messages.SlotsRequest{Until: r.site.SlotsUntil(r.now)})
	r.site.SawSlots(r.now, slots.Slots, nil)
}

// flow does what the site asks, until it asks no more.
func (r *rig) flow() {
	for r.site != nil {
		out := r.site.Take()
		maps.Copy(r.disk, out.Records)
		for _, note := range out.Notes {
			fmt.Fprintln(&r.log, r.now.Sub(opening), note.Text, note.Attrs)
		}
		for _, frame := range out.Frames {
			if i := slices.IndexFunc(r.devices, func(d *device) bool { return d.link == frame.Link }); i >= 0 {
				r.devices[i].take(frame.Data)
				r.checkPower()
			}
		}
		for _, job := range out.Jobs {
			r.site.Finished(r.now, job, r.work(job))
		}
		if len(out.Frames)+len(out.Jobs) > 0 {
			continue
		}
		if !r.site.replan {
			return
		}
		r.site.Tick(r.now)
	}
}

func (r *rig) work(job Job) (outcome Outcome) {
	if job.Op != nil && !r.marketDown {
		outcome = r.operate("met", *job.Op)
	}
	if r.marketDown || r.losesAnswers {
		return Outcome{Err: errors.New("no answer")}
	}
	if job.Look != (messages.BookingsRequest{}) {
		outcome.Bookings = r.bookings(job.Look)
	}
	return outcome
}

func (r *rig) checkPower() {
	var sum float64
	for _, d := range r.devices {
		if !d.ignores && !d.forgot {
			sum += d.power()
		}
	}
	r.require(sum <= r.watts, "the chargers draw %.0f W, and the site has %.0f", sum, r.watts)
}

func (r *rig) run(d time.Duration) {
	for range d / time.Second {
		r.checkPower()
		for _, d := range r.devices {
			d.register += d.power() / 3600
		}
		r.now = r.now.Add(time.Second)
		for _, d := range r.devices {
			d.tick()
		}
		// Time passes quickly here, so the site gets fewer turns than it would.
		if r.site != nil && r.now.Unix()%5 == 0 {
			r.look()
		}
		if r.site != nil && (r.now.Unix()%5 == 0 || d < time.Minute) {
			r.site.Tick(r.now)
		}
		r.flow()
	}
}

// device is a charger with one connector. It behaves well unless told a habit.
type device struct {
	r    *rig
	name string
	habits
	// offline keeps it from connecting, and silent from answering.
	offline, silent bool

	link     uint64
	kept     []func() string
	register float64
	// drawn is the Wh of the sessions that have ended.
	drawn, startWh int64
	plugged        bool
	transaction    int64
	verdict        string
	guard, limits  *ocpp.Profile
	profiles       []ocpp.Profile
	// results has what the site answered to its calls.
	results []string
	forgot  bool
}

type habits struct {
	unit       string
	maxPeriods int
	skew       time.Duration
	// layout is that of its stamps.
	layout string

	ignores, ignoresFirstProfile, keepsProfile, rejectsStops bool
	rejectsGuard, rejectsProfiles, sendsNoReadings           bool
}

func (r *rig) device(name string, h habits) *device {
	d := &device{r: r, name: name, habits: h, register: 500_000}
	r.devices = append(r.devices, d)
	d.say(`"BootNotification",{"chargePointVendor":"v","chargePointModel":"m"}`)
	d.say(`"StatusNotification",{"connectorId":1,"status":"Available","errorCode":"NoError","timestamp":%q}`, d.stamp())
	r.run(time.Second)
	return d
}

func (d *device) stamp() string {
	if d.layout == "" {
		d.layout = time.RFC3339
	}
	return d.r.now.Add(d.skew).Format(d.layout)
}

// say sends a call, or keeps it. TX stands for the transaction's id when it is sent.
func (d *device) say(format string, args ...any) {
	text := fmt.Sprintf(format, args...)
	d.kept = append(d.kept, func() string { return strings.ReplaceAll(text, "TX", strconv.FormatInt(d.transaction, 10)) })
	d.flush()
}

func (d *device) flush() {
	for d.link != 0 && len(d.kept) > 0 {
		next := d.kept[0]
		d.kept = d.kept[1:]
		d.send(`[2,"` + d.r.newID() + `",` + next() + `]`)
		d.r.flow()
	}
}

func (d *device) send(text string) {
	frame, err := ocpp.ReadFrame([]byte(text))
	d.r.check(err)
	d.r.site.Received(d.r.now, d.name, d.link, frame)
}

func (d *device) tick() {
	switch r := d.r; {
	case d.offline && d.link != 0:
		r.site.Disconnected(d.name, d.link, "it has gone")
		d.link = 0
	case !d.offline && d.link == 0 && r.site != nil:
		r.count++
		d.link = r.count
		r.site.Connected(r.now, d.name, d.link)
	}
	d.flush()
	if d.plugged && !d.sendsNoReadings && d.r.now.Unix()%30 == 7 {
		d.reading(strconv.Itoa(int(d.register)))
	}
}

func (d *device) reading(value string) {
	d.say(`"MeterValues",{"connectorId":1,"transactionId":TX,"meterValue":[{"timestamp":%q,"sampledValue":[{"value":%q}]}]}`, d.stamp(), value)
}

func (d *device) plug(tag string) { d.plugAt(tag, int64(d.register)) }

func (d *device) plugAt(tag string, meterStart int64) {
	d.plugged, d.startWh = true, int64(d.register)
	d.say(`"StartTransaction",{"connectorId":1,"idTag":%q,"meterStart":%d,"timestamp":%q}`, tag, meterStart, d.stamp())
}

func (d *device) unplug() {
	if !d.plugged {
		return
	}
	d.leave()
	d.flush()
}

func (d *device) leave() {
	d.plugged, d.drawn = false, d.drawn+int64(d.register)-d.startWh
	if !d.keepsProfile {
		d.limits = nil
	}
	text := fmt.Sprintf(`"StopTransaction",{"transactionId":TX,"meterStop":%.2f,"timestamp":%q,"reason":"Odd"}`, float64(int64(d.register))+0.25, d.stamp())
	id := d.transaction
	d.kept = append(d.kept, func() string {
		if id == 0 {
			id = d.transaction
		}
		return strings.ReplaceAll(text, "TX", strconv.FormatInt(id, 10))
	})
}

func (d *device) power() float64 {
	if !d.plugged {
		return 0
	}
	watts := 22_000.0
	for _, p := range []*ocpp.Profile{d.guard, d.limits} {
		if p == nil || d.ignores || d.forgot {
			continue
		}
		since := int64(d.r.now.Add(d.skew).Sub(ocpp.Text(p.Schedule.Start).Time()).Seconds())
		for _, period := range p.Schedule.Periods {
			if period.Start <= since && since < p.Schedule.Duration {
				watts = float64(period.Limit) / 10 * map[string]float64{"W": 1, "A": 690}[p.Schedule.Unit]
			}
		}
	}
	d.r.require(watts == 0 || watts >= 4140, "%s has a limit of %g W", d.name, watts)
	return watts
}

func (d *device) take(data []byte) {
	if data == nil {
		d.link = 0
		return
	}
	frame, err := ocpp.ReadFrame(data)
	d.r.check(err)
	if frame.Kind != ocpp.Call {
		var verdict ocpp.Verdict
		if frame.Kind == ocpp.Result {
			d.r.check(json.Unmarshal(frame.Payload, &verdict))
		}
		d.results = append(d.results, fmt.Sprint(frame.Kind, " ", string(frame.Payload)))
		if verdict.Tag.Status != "" {
			d.verdict = verdict.Tag.Status
		}
		if verdict.Transaction != 0 && d.transaction >= 0 && d.transaction != 1<<63-1 {
			d.transaction = verdict.Transaction
		}
		return
	}
	if !d.silent {
		d.send(fmt.Sprintf(`[3,%q,%s]`, frame.ID, d.obey(frame)))
	}
}

func (d *device) obey(frame ocpp.Frame) string {
	const accepted, rejected = `{"status":"Accepted"}`, `{"status":"Rejected"}`
	var request struct {
		ocpp.SetProfile
		ocpp.Stop
	}
	d.r.check(json.Unmarshal(frame.Payload, &request))
	switch p := &request.Profile; {
	case frame.Action == ocpp.GetConfiguration:
		return fmt.Sprintf(`{"configurationKey":[{"key":%q,"value":%q},{"key":%q,"value":"%d"}]}`, ocpp.KeyRateUnit, d.unit, ocpp.KeyMaxPeriods, d.maxPeriods)
	case frame.Action == ocpp.RemoteStopTransaction && d.plugged && request.Transaction == d.transaction && !d.rejectsStops:
		d.leave()
	case frame.Action == ocpp.ClearChargingProfile && !d.plugged:
	case p.Purpose == ocpp.TxDefaultProfile && !d.rejectsGuard:
		d.guard, d.profiles = p, append(d.profiles, *p)
	case p.Purpose == ocpp.TxProfile && d.ignoresFirstProfile:
		d.ignoresFirstProfile = false
	case p.Purpose == ocpp.TxProfile && d.plugged && p.Transaction == d.transaction && !d.rejectsProfiles:
		d.limits, d.profiles, d.forgot = p, append(d.profiles, *p), false
	default:
		return rejected
	}
	return accepted
}
