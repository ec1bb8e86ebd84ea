package site

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/crosspool/crosspool/internal/gateway/chargers/ocpp"
	"github.com/crosspool/crosspool/messages"
)

// These are the habits of real chargers that docs/chargers.md lists, in its order.

func TestHabitUnitsAndPeriods(t *testing.T) {
	r := newRig(t)
	r.do("other", `{"op":"book","slots":{"@1":"1.1","@2":"0.5","@3":"1.3","@4":"1.4","@5":"1.5","@6":"1.6"},"ref":"own-1"}`)
	a, b := r.device("a", habits{unit: "Power", maxPeriods: 4}), r.device("b", habits{unit: "Current,Power"})
	a.plug("OWN1")
	b.plug("AUTO3")
	for _, slot := range r.bookings(messages.BookingsRequest{Ref: "auto-3"})[0].Slots {
		r.require(whOf(slot.Amount) >= 1035 && whOf(slot.Amount) <= 2750, "booked %s kWh of a slot, which is not 6 A to 11 kW", slot.Amount)
	}
	r.run(time.Hour)
	for _, p := range a.profiles {
		r.require(p.Schedule.Unit == "W" && len(p.Schedule.Periods) <= 4, "got %+v", p)
	}
	r.require(b.profiles[1].Schedule.Unit == "A" && a.drawn >= 7400, "got %+v, and %d Wh", b.profiles[1], a.drawn)
}

func TestHabitAcceptsAProfileAndIgnoresIt(t *testing.T) {
	r := newRig(t)
	a, b := r.device("a", habits{ignores: true}), r.device("b", habits{})
	b.plug("AUTO2")
	a.plug("AUTO1")
	r.run(10 * time.Second)
	r.require(b.power() == 0 && len(a.profiles) > 2, "beside a charger that is over, another has %g W", b.power())
	r.run(2 * time.Minute)
	r.require(!a.plugged && b.power() > 21_900, "it is not stopped")
	r.logged("stays over its limit")
	b.unplug()
	r.wantDelivered(a.drawn + b.drawn)
}

func TestHabitForgetsItsLimitOnResuming(t *testing.T) {
	r := newRig(t)
	a := r.device("a", habits{})
	a.plug("AUTO3")
	a.say(`"StatusNotification",{"connectorId":1,"status":"SuspendedEVSE","errorCode":"NoError"}`)
	a.forgot = true
	a.say(`"StatusNotification",{"connectorId":1,"status":"Charging","errorCode":"NoError"}`)
	r.require(a.power() <= 11_000, "got %g W after resuming", a.power())
	r.run(10 * time.Second)
	a.forgot = true
	r.run(time.Minute)
	r.require(a.plugged && a.power() <= 11_000, "got %g W after the meter showed it", a.power())
}

func TestHabitRejectsProfiles(t *testing.T) {
	r := newRig(t)
	a, b := r.device("a", habits{rejectsGuard: true, rejectsProfiles: true}), r.device("b", habits{})
	a.plug("AUTO1")
	b.plug("AUTO2")
	r.run(20 * time.Second)
	r.require(!a.plugged && b.power() > 21_900, "it is not stopped")
	r.logged("accepts no limit")
}

func TestHabitIgnoresAnEarlyProfileOrKeepsAnOldOne(t *testing.T) {
	r := newRig(t)
	a := r.device("a", habits{ignoresFirstProfile: true, keepsProfile: true})
	a.plug("AUTO1")
	r.run(time.Minute)
	r.require(a.power() > 0, "the first profile is not sent again")
	r.run(30 * time.Minute)
	a.plug("AUTO2")
	r.require(a.drawn >= 10_000 && a.power() > 0, "the next session has no power")
	for _, p := range a.profiles {
		r.require(p.Schedule.Duration > 0 && p.ValidTo != "", "%+v has no end", p)
	}
}

func TestHabitRepeatsItsMessages(t *testing.T) {
	r := newRig(t)
	a := r.device("a", habits{})
	start := fmt.Sprintf(`"StartTransaction",{"connectorId":1,"idTag":"AUTO1","meterStart":100,"timestamp":%q}`, a.stamp())
	a.say("%s", start)
	first := a.transaction
	r.run(10 * time.Second)
	stop := fmt.Sprintf(`"StopTransaction",{"transactionId":%d,"meterStop":150,"timestamp":%q}`, first, a.stamp())
	for _, again := range []string{start, stop, stop, start, `"StopTransaction",{"transactionId":77}`, `"StopTransaction",{}`} {
		r.restart()
		r.run(time.Second)
		a.say("%s", again)
		r.require(a.transaction == first, "got transaction %d, want %d", a.transaction, first)
	}
	r.require(len(a.results) == 9 && !slices.ContainsFunc(a.results, func(result string) bool { return !strings.HasPrefix(result, "3 ") }), "got %q", a.results)
	r.logged("a session that is not under way")
	r.wantDelivered(50)
}

func TestHabitStartsOfflineWithAnIDOfItsOwn(t *testing.T) {
	for _, id := range []int64{-1, 1<<63 - 1} {
		t.Run(fmt.Sprint(id), func(t *testing.T) {
			r := newRig(t)
			a := r.device("a", habits{})
			a.offline, a.guard, a.transaction = true, nil, id
			r.run(time.Second)
			a.plug("NOBODY")
			r.run(100 * time.Second)
			a.unplug()
			a.plug("AUTO1")
			r.run(100 * time.Second)
			a.offline = false
			r.run(30 * time.Minute)
			r.require(!a.plugged && a.drawn > 10_600, "got %d Wh, want the second session full and stopped", a.drawn)
			r.wantDelivered(a.drawn)
		})
	}
}

// A charger that comes back says how its connectors are before it sends what it has kept.
func TestAStopThatIsKeptThroughAnOutageIsDelivered(t *testing.T) {
	r := newRig(t)
	a := r.device("a", habits{sendsNoReadings: true})
	a.plug("AUTO1")
	r.run(time.Minute)
	a.say(`"StatusNotification",{"connectorId":1,"status":"Available","errorCode":"NoError"}`)
	a.offline = true
	a.tick()
	a.leave()
	kept := a.kept
	a.kept = nil
	r.run(10 * time.Minute)
	a.offline = false
	r.run(3 * time.Second)
	a.kept = kept
	r.wantDelivered(a.drawn)
}

func TestReadingsThatOvertakeTheirStartAreDeliveredOnce(t *testing.T) {
	r := newRig(t)
	a := r.device("a", habits{ignores: true, rejectsStops: true})
	a.offline, a.transaction = true, -1
	r.run(time.Second)
	a.plug("AUTO1")
	start := a.kept[0]
	a.kept, a.offline = nil, false
	r.run(70 * time.Second)
	a.kept = append(a.kept, start)
	r.run(time.Second)
	a.unplug()
	r.wantDelivered(a.drawn)
}

func TestHabitSendsLocalTime(t *testing.T) {
	for name, h := range map[string]habits{
		"east, with no zone": {skew: 2 * time.Hour, layout: "2006-01-02T15:04:05"},
		"west, marked Z":     {skew: -5 * time.Hour},
		"slow":               {skew: -137 * time.Second},
		"never set":          {skew: -time.Duration(opening.Unix()) * time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			r.do("own", `{"op":"offer","until":"@1","capacity":"0"}`)
			r.do("other", `{"op":"book","slots":{"@1":"5.5"},"ref":"own-1"}`)
			a := r.device("a", h)
			a.say(`"Authorize",{"idTag":"OWN1"}`)
			a.plug("OWN1")
			r.run(15*time.Minute - 2*time.Second)
			r.require(a.power() == 0, "it starts early")
			r.run(5 * time.Minute)
			a.unplug()
			r.wantDelivered(a.drawn)
			used := whOf(r.bookings(messages.BookingsRequest{})[0].Slots[0].Used)
			r.require(near(a.drawn, 1820, 10) && used == a.drawn, "drew %d Wh, of which %d are in its slot", a.drawn, used)
		})
	}
}

func TestHabitSendsOddSamples(t *testing.T) {
	r := newRig(t)
	a := r.device("a", habits{sendsNoReadings: true})
	a.plug("AUTO1")
	r.run(time.Minute)
	a.say(`"MeterValues",{"connectorId":"1","transactionId":"TX","meterValue":[{"timestamp":"","sampledValue":[
		{"value":"50","unit":"Hz"},{"value":""},{"value":500.3,"unit":"kWh","context":"Odd"}]}]}`)
	r.wantDelivered(300)
	a.say(`"MeterValues",{"connectorId":1,"meterValue":[{"sampledValue":[{"value":"500310","unit":"kWh"}]}]}`)
	a.say(`"MeterValues",{"connectorId":1,"meterValue":[{"sampledValue":[{"value":"500320","unit":"kWh"}]}]}`)
	a.unplug()
	r.wantDelivered(a.drawn)
}

func TestHabitSendsARegisterOfZero(t *testing.T) {
	r := newRig(t)
	a := r.device("a", habits{})
	// With no earlier reading of this meter, the session counts from its first.
	a.plugAt("AUTO1", 0)
	r.run(6 * time.Second)
	unknown := int64(a.register) - a.startWh
	r.run(time.Minute)
	a.reading("0")
	a.reading("99999999")
	r.run(time.Minute)
	a.unplug()
	r.wantDelivered(a.drawn - unknown)
	a.plugAt("AUTO2", 0)
	r.run(time.Minute)
	a.unplug()
	r.wantDelivered(a.drawn - unknown)
	// Some count every session from 0.
	for range 2 {
		a.register = 0
		a.plug("AUTO1")
		r.run(2 * time.Minute)
		a.unplug()
		r.wantDelivered(a.drawn - unknown)
	}
}

// FuzzCalls requires one answer to any call, and records that can be read again.
func FuzzCalls(f *testing.F) {
	f.Add(`[2,"1","MeterValues",{"connectorId":1,"transactionId":-1,"meterValue":[{"timestamp":"2026-12-21T00:00:09Z","sampledValue":[{"value":"500050"}]}]}]
[2,"2","StopTransaction",{"transactionId":-1,"meterStop":500060,"timestamp":"2026-12-21T00:00:10Z"}]
[2,"3","StartTransaction",{"connectorId":2,"idTag":"AUTO2","meterStart":0,"timestamp":"2026-12-21T00:00:10Z"}]
[2,"4","StatusNotification",{"connectorId":2,"status":"Available","errorCode":"GroundFailure","timestamp":"2026-12-21T01:00:11Z"}]
[2,"5","Authorize",{"idTag":"OWN1"}]
[2,"6","BootNotification",{}]`)
	f.Fuzz(func(t *testing.T, lines string) {
		r := newRig(t)
		a := r.device("a", habits{sendsNoReadings: true})
		a.plug("AUTO1")
		r.run(10 * time.Second)
		a.ignores = true
		for line := range strings.Lines(lines) {
			frame, err := ocpp.ReadFrame([]byte(line))
			if err != nil || frame.Kind != ocpp.Call {
				continue
			}
			a.kept = nil
			before := len(a.results)
			a.send(line)
			r.flow()
			r.require(len(a.results) == before+1, "got %q for %s", a.results[before:], line)
			r.run(time.Second)
		}
		r.restart()
	})
}
