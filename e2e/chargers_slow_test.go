//go:build unix && slow

package e2e

import (
	"cmp"
	"encoding/json"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/tools/vans"
	"github.com/crosspool/crosspool/messages"
)

func TestSlowAnIndependentChargePointRunsWholeSessions(t *testing.T) {
	t.Parallel()
	node, err := exec.LookPath("node")
	if _, missing := os.Stat("chargepoint/node_modules/ocpp-rpc"); err != nil || missing != nil {
		skipWithout(t, "it needs Node.js, and `npm ci` in e2e/chargepoint")
	}
	d := newDepot(t, "slot: 4s, capacity: 0.045", 3, 22, func(int) string { return "energy: 0.04, stay: 1m" })
	d.startServe()
	d.allow()
	bridge, url := d.startBridge()
	script := d.command(node, "chargepoint/chargepoint.js", url)
	script.Stderr = t.Output()
	output, err := script.Output()
	d.check(err)
	var got struct {
		Drawn   []int64
		Actions []string
	}
	d.check(json.Unmarshal(output, &got))
	if len(got.Actions) != 15 || got.Drawn[0] < 40 || got.Drawn[1] < 40 {
		t.Errorf("got %+v, want all 15 actions, and 40 Wh for the two that stayed", got)
	}
	d.awaitDelivered(bridge, got.Drawn[0]+got.Drawn[1]+got.Drawn[2])
}

func TestSlowTheExampleDepotRunsByItself(t *testing.T) {
	t.Parallel()
	run := newRig(t).launch("crosspool", "chargers", "simulate", "../examples/chargers/depot.yaml", "--bridge", "own")
	run.wantExit(0)
	totals := run.awaitLog(regexp.MustCompile(`(?s)counted (0\.[1-9]\d\d) kWh, and the ledger has (\S+) kWh.*Audit passed`))
	if totals[1] != totals[2] || strings.Count(run.log(), "stopped by the bridge") != 4 {
		t.Errorf("got\n%s", run.log())
	}
}

// draws is every change in the power that simulated chargers draw.
type draws struct {
	mu      sync.Mutex
	changes []powerChange
}

type powerChange struct {
	at    time.Time
	watts float64
}

func (d *draws) add(from, until time.Time, watts float64) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.changes = append(d.changes, powerChange{from.Round(0), watts}, powerChange{until.Round(0), -watts})
}

// peak returns the highest sum at any instant of a period, and when that was.
func (d *draws) peak(from, until time.Time) (watts float64, at time.Time) {
	d.mu.Lock()
	defer d.mu.Unlock()
	slices.SortFunc(d.changes, func(a, b powerChange) int { return cmp.Or(a.at.Compare(b.at), cmp.Compare(a.watts, b.watts)) })
	var sum float64
	for _, change := range d.changes {
		sum += change.watts
		within := !change.at.Before(from) && change.at.Before(until)
		if within && change.watts > 0 && sum > watts {
			watts, at = sum, change.at
		}
	}
	return watts, at
}

// Twenty vans of 44 kW share 360 kW, and later half of that. Every other van has a
// booking of its own, and the bridge books for the rest.
func TestSlowTwentyVansShareASiteThroughFaults(t *testing.T) {
	t.Parallel()
	const count, slot, siteWatts, needWh, mostPerSlotWh = 20, 3 * time.Second, 360_000, 200, 20
	d := newDepot(t, "slot: 3s, capacity: 0.3", count, 44, func(n int) string { return []string{"", "energy: 0.2, stay: 45s"}[n%2] })
	serve := d.startServe()
	d.allow()
	bridge, url := d.startBridge()
	var drawn draws
	bays := make([]*vans.Charger, count)
	for n := range bays {
		bays[n] = d.simulate(url, n, func(c *vans.Charger) {
			c.Drew, c.Watts, c.Skew = drawn.add, n%3 == 0, time.Duration(n%5-2)*time.Hour
		})
	}
	d.await("the default profiles", func() error {
		return unless(!slices.ContainsFunc(bays, func(c *vans.Charger) bool { return !c.Guarded() }), "one has none")
	})
	began := time.Now()
	for n := 0; n < count; n += 2 {
		_, err := d.as(fleets[n%len(fleets)]).Book(d.context(), "depot", messages.MustAmount("0.2"), began.Add(60*time.Second),
			client.From(began.Add(time.Duration(n+6)*time.Second)), client.WithRef(fmt.Sprintf("van-%d", n)),
			client.MinPerSlot(messages.MustAmount("0.004")), client.MaxPerSlot(messages.MustAmount("0.02")))
		d.check(err)
	}

	random := rand.New(rand.NewPCG(14, 0))
	// halved is when the lower capacity must hold: a charger that is offline cannot hear of it.
	var halved time.Time
	var leftEarly vans.Visit
	for second := range 50 {
		time.Sleep(time.Until(began.Add(time.Duration(second) * time.Second)))
		if second < count {
			bays[second].Plug(fmt.Sprintf("T%d", second))
		}
		if second%2 == 1 && (second < 14 || second > 26) {
			bays[random.IntN(count)].GoOffline(time.Duration(1+random.IntN(5)) * time.Second)
		}
		switch second {
		case 6, 28, 41:
			bridge.kill()
			time.Sleep(time.Duration(random.IntN(2000)) * time.Millisecond)
			bridge = bridge.again()
		case 11, 35:
			serve.kill()
			time.Sleep(2 * time.Second)
			serve = serve.again()
		case 24:
			bays[17].Unplug()
			d.await("a van to leave", func() error { return unless(bays[17].Visit().Ended != "", "it has not") })
			leftEarly = bays[17].Visit()
		case 20:
			halved = time.Now().Truncate(slot).Add(2 * slot)
			_, err := d.as("owner").Offer(d.context(), "depot", []messages.OfferPeriod{{From: halved, Capacity: new(messages.MustAmount("0.15"))}}, client.Curtail())
			d.check(err)
		case 49:
			bays[17].Plug("T17")
		}
	}
	metered := leftEarly.Wh
	for _, bay := range bays {
		d.await(bay.Name+" to be full", func() error { return unless(bay.Visit().Ended != "", "got %+v", bay.Visit()) })
		metered += bay.Visit().Wh
	}
	d.awaitDelivered(bridge, metered)

	before, at := drawn.peak(began, halved)
	after, later := drawn.peak(halved, time.Now())
	t.Logf("%d Wh; the peak was %.0f W after %s, and then %.0f W after %s", metered, before, at.Sub(began), after, later.Sub(began))
	if before > siteWatts+1 || after > siteWatts/2+1 || after == 0 {
		t.Errorf("want a peak of at most %d W, and then of half that", siteWatts)
	}
	refunded := map[string]int64{}
	for _, fleet := range fleets {
		for receipt, err := range d.as(fleet).AllHistory(d.context(), "depot", messages.HistoryRequest{Limit: 1000}) {
			d.check(err)
			for _, cut := range receipt.Slots {
				if receipt.Op == "refund" {
					refunded[receipt.Ref] += wh(cut.Amount)
				}
			}
		}
	}
	inLedger, lent := map[string]int64{}, 0
	for b, err := range d.as("owner").AllBookings(d.context(), "depot", messages.BookingsRequest{}) {
		d.check(err)
		inLedger[b.Ref] += wh(b.Used.Add(b.Overrun))
		early := wh(b.Used)
		for _, part := range b.Slots {
			early -= wh(part.Used)
		}
		if early > mostPerSlotWh {
			lent++
		}
	}
	inLedger["van-17"] -= leftEarly.Wh
	for n, bay := range bays {
		van, got := fmt.Sprintf("van-%d", n), bay.Visit().Wh
		if got < needWh-refunded[van] || got != inLedger[van] {
			t.Errorf("%s drew %d Wh and the ledger has %d; it booked %d, of which %d were refunded", van, got, inLedger[van], needWh, refunded[van])
		}
	}
	t.Logf("%d bookings took loans; Wh refunded: %v", lent, refunded)
	if lent < count/2 || len(refunded) == 0 {
		t.Error("want loans to most of the vans, and some bookings cut")
	}
	d.audit(0)
}

var processMetric = regexp.MustCompile(`(?m)^process_cpu_seconds_total (\S+)$`)

func (p *process) processorSeconds() float64 {
	_, metrics := fetch(p.httpURL + "/metrics")
	seconds, err := strconv.ParseFloat(processMetric.FindStringSubmatch(metrics)[1], 64)
	p.check(err)
	return seconds
}

var thousandChargers = flag.Bool("thousand-chargers", false, "run the benchmark of a bridge with 1,000 chargers")

// This benchmark has vans at 900 chargers report every 10 s, while others
// come to the last 100 over two minutes. The site has half the power that they could
// take.
func TestSlowAThousandChargers(t *testing.T) {
	if !*thousandChargers {
		t.Skip("it is a benchmark; run it with -thousand-chargers")
	}
	const count, late, period = 1000, 100, 2 * time.Minute
	d := newDepot(t, "slot: 15m, capacity: 2750", count, 22, func(int) string { return "energy: 40, stay: 12h" })
	d.startServe()
	d.allow()
	bridge, url := d.startBridge()
	bays := make([]*vans.Charger, count)
	for n := range bays {
		bays[n] = d.simulate(url, n, func(*vans.Charger) {})
	}
	for n, bay := range bays {
		d.await("a default profile", func() error { return unless(bay.Guarded(), "it has none") })
		if n >= late {
			bay.Plug(fmt.Sprintf("T%d", n))
			time.Sleep(10 * time.Second / count)
		}
	}
	awaitLimits := func(bays []*vans.Charger) {
		for _, bay := range bays {
			d.await("a limit", func() error { return unless(!bay.Visit().Limited.IsZero(), "got %+v", bay.Visit()) })
		}
	}
	awaitLimits(bays[late:])
	began, used := time.Now(), bridge.processorSeconds()
	for n, bay := range bays[:late] {
		bay.Plug(fmt.Sprintf("T%d", n))
		time.Sleep(period / late)
	}
	awaitLimits(bays[:late])
	t.Logf("the bridge used %.3f of a core", (bridge.processorSeconds()-used)/time.Since(began).Seconds())
	var waits []float64
	for _, bay := range bays[:late] {
		waits = append(waits, bay.Visit().Limited.Sub(bay.Visit().Arrived).Seconds())
	}
	slices.Sort(waits)
	t.Logf("from tag to limit took %.2f s at the median, and %.2f s at worst", waits[late/2], waits[late-1])
	bridge.wantPeakMemory(190)
}
