package site

import (
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/crosspool/crosspool/messages"
)

func TestAVanIsBookedChargedAndStopped(t *testing.T) {
	r := newRig(t)
	a := r.device("a", habits{})
	a.say(`"Authorize",{"idTag":"auto1"}`)
	r.require(a.verdict == "Accepted", "got %s", a.verdict)
	a.plug("auto1")
	r.require(a.power() > 21_900, "an idle site gives %g W", a.power())
	r.run(time.Minute)
	row := r.site.Status(r.now).Connectors[0]
	r.require(row.Vehicle == "auto-1" && near(row.PowerW, row.LimitW, 200) && row.EnergyWh > 200, "got %+v", row)
	r.run(30 * time.Minute)
	r.require(!a.plugged && a.drawn >= 10_000 && a.drawn < 10_015, "got %d Wh, want 10 kWh and the end", a.drawn)
	r.wantDelivered(a.drawn)
	used, _ := r.delivered()
	r.require(used == 10_000 && len(r.site.charger("a").Sessions) == 0, "got %d Wh out of the booking, want all", used)
}

func TestARefusedTagIsExplained(t *testing.T) {
	r := newRig(t)
	a := r.device("a", habits{})
	for tag, why := range map[string]string{"NOBODY": "tag NOBODY is not in", "OWN1": "other has no booking with the ref own-1", "STINGY": "has not allowed the meter"} {
		a.say(`"Authorize",{"idTag":%q}`, tag)
		r.require(a.verdict == "Invalid", "%s: got %s", tag, a.verdict)
		r.logged(why)
	}
	a.plug("NOBODY")
	r.require(a.verdict == "Invalid" && !a.plugged, "got %s, want the session refused and stopped", a.verdict)
}

func TestUnpluggingCancelsOnlyWhatTheBridgeBooked(t *testing.T) {
	r := newRig(t)
	r.do("other", `{"op":"book","slots":{"@4":"3"},"ref":"own-1"}`)
	a, b, c := r.device("a", habits{}), r.device("b", habits{}), r.device("c", habits{})
	a.plug("AUTO1")
	b.plug("OWN1")
	c.say(`"Authorize",{"idTag":"AUTO2"}`)
	r.run(time.Minute)
	a.unplug()
	b.unplug()
	r.run(5 * time.Minute)
	open := r.bookings(messages.BookingsRequest{Open: true})
	r.require(len(open) == 1 && open[0].Ref == "own-1", "got %+v", open)
	r.wantDelivered(a.drawn + b.drawn)
}

func TestALoanEndsWhenTheHolderPlugsIn(t *testing.T) {
	r := newRig(t)
	r.do("other", `{"op":"book","slots":{"@1":"5"},"ref":"own-1"}`)
	r.run(15 * time.Minute)
	a, b := r.device("a", habits{}), r.device("b", habits{})
	a.plug("AUTO1")
	r.require(a.power() > 21_900, "got a loan of %g W", a.power())
	b.plug("OWN1")
	r.require(b.power() >= 19_950 && a.power() == 0, "the holder has %g W, and the borrower %g", b.power(), a.power())
	r.logged("the site has no power to spare; its next booked slot is at Mon 01:30")
}

func TestASilentBorrowerIsCountedUntilItsLoanRunsOut(t *testing.T) {
	r := newRig(t)
	r.do("other", `{"op":"book","slots":{"@1":"5"},"ref":"own-1"}`)
	r.run(15 * time.Minute)
	a, b := r.device("a", habits{}), r.device("b", habits{})
	a.plug("AUTO1")
	a.silent = true
	b.plug("OWN1")
	r.run(time.Minute)
	r.require(b.power() == 0, "the holder has %g W beside a silent charger", b.power())
	r.run(3 * time.Minute)
	r.require(a.power() == 0 && b.power() >= 19_950, "the holder has %g W, and the borrower %g", b.power(), a.power())
}

func TestPowerIsNotLentFromADearerSlot(t *testing.T) {
	r := newRig(t)
	r.do("own", `{"op":"offer","until":"@1","price":{"empty":"0.5","full":"1"}}`)
	r.do("other", `{"op":"book","slots":{"@4":"3"},"ref":"own-1"}`)
	a := r.device("a", habits{})
	a.plug("OWN1")
	r.run(14 * time.Minute)
	r.require(int64(a.register) == a.startWh, "it has drawn %g Wh", a.register-float64(a.startWh))
	r.logged("power is dearer now")
	r.run(2 * time.Minute)
	r.require(a.power() > 21_900, "got %g W once the price has fallen", a.power())
}

func TestAPriceNotYetSeenIsNotCalledCheaper(t *testing.T) {
	r := newRig(t)
	r.do("other", `{"op":"book","slots":{"@40":"3"},"ref":"own-1"}`)
	a := r.device("a", habits{})
	a.plug("OWN1")
	r.run(10 * time.Second)
	r.require(a.power() > 21_900, "got %g W of an idle site", a.power())
	r.require(!strings.Contains(r.log.String(), "held up"), "the log gives a false reason")
}

func TestWithTheBridgeDownVansKeepToTheirBookings(t *testing.T) {
	r := newRig(t)
	r.do("other", `{"op":"book","slots":{"@2":"5"},"ref":"own-1"}`)
	r.do("other", `{"op":"book","slots":{"@3":"5"},"ref":"own-2"}`)
	a, b, c := r.device("a", habits{unit: "Power"}), r.device("b", habits{unit: "Power"}), r.device("c", habits{})
	a.plug("OWN1")
	b.plug("OWN2")
	r.kill()
	c.plug("AUTO1")
	r.run(10 * time.Minute)
	r.require(a.power()+b.power()+c.power() == 0, "a loan outlasts the bridge")
	r.run(time.Hour)
	r.restart()
	r.run(time.Minute)
	r.require(near(a.drawn, 5005, 5) && near(b.drawn, 5005, 5), "got %d and %d Wh, want 5 kWh each", a.drawn, b.drawn)
	c.unplug()
	r.wantDelivered(a.drawn + b.drawn + c.drawn)
}

func TestARestartedBridgeCountsTheLimitsStillInForce(t *testing.T) {
	r := newRig(t)
	a, b := r.device("a", habits{}), r.device("b", habits{})
	a.plug("AUTO1")
	a.offline = true
	r.restart()
	b.plug("AUTO2")
	r.run(10 * time.Second)
	r.require(a.power() > 21_900 && b.power() == 0, "got %g and %g W", a.power(), b.power())
}

func TestWithTheMarketDownNothingIsLentOrLost(t *testing.T) {
	r := newRig(t)
	a, b := r.device("a", habits{}), r.device("b", habits{})
	a.plug("AUTO1")
	r.marketDown = true
	r.run(20 * time.Minute)
	b.plug("AUTO2")
	r.require(b.verdict == "Accepted" && b.power() == 0, "got %s and %g W", b.verdict, b.power())
	r.require(a.power() > 4000 && a.power() < 7000, "got %g W, want the booked power", a.power())
	r.marketDown = false
	r.run(time.Hour)
	r.require(!a.plugged && !b.plugged, "a van is not full")
	r.wantDelivered(a.drawn + b.drawn)
	_, overrun := r.delivered()
	r.require(overrun < 30, "got %d Wh of overrun", overrun)
}

func TestADeliveryWhoseAnswerIsLostIsMadeOnce(t *testing.T) {
	r := newRig(t)
	a := r.device("a", habits{})
	a.plug("AUTO1")
	r.losesAnswers = true
	r.run(2 * time.Minute)
	used, _ := r.delivered()
	r.require(used > 0, "nothing was executed")
	r.restart()
	r.losesAnswers = false
	a.unplug()
	r.run(5 * time.Second)
	r.wantDelivered(a.drawn)
}

func TestDeliveriesWaitForTheCalendarsClock(t *testing.T) {
	r := newRig(t)
	a := r.device("a", habits{})
	a.plug("AUTO1")
	r.marketAhead = -40 * time.Second
	r.run(15*time.Minute + 10*time.Second)
	a.unplug()
	r.run(time.Minute)
	r.wantDelivered(a.drawn)
	r.require(!strings.Contains(r.log.String(), "refused"), "a delivery came before its slot")
}

func TestADeliveryRefusedAsPausedIsMadeUnderANewID(t *testing.T) {
	r := newRig(t)
	a := r.device("a", habits{})
	a.plug("AUTO1")
	r.run(time.Minute)
	r.marketAhead = 48 * time.Hour
	r.run(3 * time.Minute)
	a.unplug()
	r.logged("clock has leapt")
	r.marketAhead = 0
	r.run(2 * time.Minute)
	r.wantDelivered(a.drawn)
	r.require(len(r.bookings(messages.BookingsRequest{Open: true})) == 0, "the booking is not cancelled")
}

func TestEachConnectorHasItsOwnSession(t *testing.T) {
	r := newRig(t)
	a := r.device("a", habits{sendsNoReadings: true})
	a.say(`"StartTransaction",{"connectorId":1,"idTag":"AUTO1","meterStart":1000,"timestamp":%q}`, a.stamp())
	a.say(`"StartTransaction",{"connectorId":2,"idTag":"AUTO2","meterStart":9000,"timestamp":%q}`, a.stamp())
	r.run(5 * time.Second)
	a.say(`"StopTransaction",{"transactionId":-1,"meterStop":9020,"timestamp":%q}`, a.stamp())
	r.wantDelivered(20)
	rows := r.site.Status(r.now).Connectors
	r.require(rows[0].Vehicle == "auto-1" && whOf(r.bookings(messages.BookingsRequest{Ref: "auto-2"})[0].Used) == 20, "got %+v", rows)
}

func TestUnderSeededFaultsPowerAndEnergyHold(t *testing.T) {
	for seed := range uint64(6) {
		t.Run(string(rune('0'+seed)), func(t *testing.T) {
			r, random := newRig(t), rand.New(rand.NewPCG(seed, 0))
			devices := []*device{r.device("a", habits{}), r.device("b", habits{unit: "Power", maxPeriods: 3}), r.device("c", habits{skew: time.Hour})}
			for range 60 {
				i := random.IntN(3)
				switch d := devices[i]; random.IntN(10) {
				case 0:
					r.restart()
				case 1:
					r.kill()
				case 2:
					r.marketDown, r.losesAnswers = !r.marketDown, false
				case 3:
					r.losesAnswers = !r.losesAnswers
				case 4:
					d.offline = !d.offline
				case 5:
					d.unplug()
				default:
					if r.site == nil {
						r.restart()
					}
					if !d.plugged && len(d.kept) == 0 {
						d.transaction = 0
						d.plug("AUTO" + string(rune('1'+i)))
					}
				}
				r.run(time.Duration(1+random.IntN(120)) * time.Second)
			}
			r.marketDown, r.losesAnswers = false, false
			r.restart()
			var drawn int64
			for _, d := range devices {
				d.offline = false
				d.unplug()
				drawn += d.drawn
			}
			r.run(30 * time.Second)
			r.require(drawn > 1000, "only %d Wh were drawn", drawn)
			r.wantDelivered(drawn)
		})
	}
}

func TestLoansAreEqualUnlessABookingFallsShort(t *testing.T) {
	r := newRig(t)
	a, b := r.device("a", habits{}), r.device("b", habits{})
	a.plug("AUTO1")
	// The loan leaves less of its last slot than a charger can be set to.
	r.run(3 * time.Minute)
	b.plug("AUTO2")
	r.require(a.power() > 11_900 && b.power() > 11_900, "got %g and %g W, want 12 kW each", a.power(), b.power())
	r.do("own", `{"op":"offer","from":"@9","capacity":"0","curtail":true}`)
	r.run(2 * time.Second)
	r.require(b.power() > 21_900, "got %g W for the van whose booking was cut", b.power())
}
