//go:build unix

package e2e

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"math"
	"net"
	"net/http"
	"os"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/coder/websocket"

	"github.com/crosspool/crosspool/internal/gateway/chargers/chargersfile"
	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
	"github.com/crosspool/crosspool/internal/tools/vans"
	"github.com/crosspool/crosspool/messages"
)

// depot is a market with one calendar, and a chargers file in which charger bay-N has
// the password secret-N, and tag TN is that of van-N.
type depot struct {
	*site
	chargers string
	bays     *chargersfile.File
}

var fleets = []string{"ann", "bob", "cat"}

// newDepot takes the calendar's slot and capacity, and what each tag has beside its names.
func newDepot(t *testing.T, terms string, bays, kW int, tag func(n int) string) *depot {
	r := newRig(t)
	d := &depot{site: r.newLoneSite(`calendars:
  depot: {owner: owner, meter: bridge, unit: kWh, money: EUR, price: {empty: 0.25, full: 1}, ` + terms + `,
          balances: {ann: {EUR: 100000}, bob: {EUR: 100000}, cat: {EUR: 100000}}}`)}
	chargers, tags := "calendar: depot\nchargers:\n", "tags:\n"
	for n := range bays {
		chargers += fmt.Sprintf("  bay-%d: {password: secret-%d, kw: %d}\n", n, n, kW)
		tags += fmt.Sprintf("  T%d: {account: %s, vehicle: van-%d, %s}\n", n, fleets[n%len(fleets)], n, tag(n))
	}
	d.chargers = r.write("chargers.yaml", chargers+tags)
	var err error
	d.bays, err = chargersfile.Load(d.chargers)
	r.check(err)
	return d
}

func (d *depot) allow() {
	for _, fleet := range fleets {
		_, err := d.as(fleet).Allow(d.context(), "depot", messages.MustAmount("100000"))
		d.check(err)
	}
}

func (d *depot) startBridge(more ...string) (bridge *process, url string) {
	bridge = d.start(append([]string{"chargers", d.chargers, "--server", d.url, "--data", d.dir + "/bridge", "--listen", loopback(d.freePorts(1))}, more...)...)
	return bridge, bridge.chargersURL()
}

func (p *process) chargersURL() string {
	return p.awaitLog(regexp.MustCompile(`(?m)^ready .* chargers=(\S+)`))[1]
}

// simulate runs charger bay-N until the test ends.
func (d *depot) simulate(url string, n int, change func(*vans.Charger)) *vans.Charger {
	name := fmt.Sprintf("bay-%d", n)
	c := &vans.Charger{URL: url, Name: name, Charger: d.bays.Chargers[name]}
	change(c)
	var running sync.WaitGroup
	running.Go(func() {
		if err := c.Run(d.Context()); err != nil {
			d.Error(err)
		}
	})
	d.Cleanup(running.Wait)
	return c
}

func wh(kWh messages.Amount) int64 { return int64(math.Round(kWh.Float64() * 1000)) }

// awaitDelivered waits until the bridge has no more to deliver, and the ledger has that much.
func (d *depot) awaitDelivered(bridge *process, want int64) {
	d.Helper()
	d.await("the ledger to equal the meters", func() error {
		_, status := fetch(bridge.httpURL + "/chargers")
		takings, err := d.as("owner").Takings(d.context(), "depot", messages.TakingsRequest{})
		if err != nil {
			return err
		}
		var got int64
		for _, day := range takings.Days {
			got += wh(day.Used.Add(day.Overrun))
		}
		return unless(got == want && strings.Contains(status, `"undelivered_wh":0`), "got %d Wh, want %d; the status is %s", got, want, status)
	})
}

func TestServeChargesAVanAndShowsIt(t *testing.T) {
	t.Parallel()
	d := newDepot(t, "slot: 15m, capacity: 100", 1, 350, func(int) string { return "energy: 40, stay: 8h" })
	serve := d.start(append(d.serveArgs(), "--chargers", d.chargers, "--chargers-listen", "127.0.0.1:0")...)
	d.allow()
	van := d.simulate(serve.chargersURL(), 0, func(*vans.Charger) {})
	d.await("the default profile", func() error { return unless(van.Guarded(), "it has none") })
	van.Plug("T0")
	d.await("some energy", func() error { return unless(van.Visit().Wh > 5, "got %+v", van.Visit()) })
	status := d.launch("crosspool", "chargers", "status", "--http", serve.httpURL)
	status.wantExit(0)
	status.awaitLog(regexp.MustCompile(`of 400.000 kW\nCONNECTOR .*\nbay-0/1 +Charging +van-0 +349.968 `))
	van.Unplug()
	d.awaitDelivered(serve, van.Visit().Wh)
	for path, want := range map[string]string{"/metrics": "crosspool_chargers_connected 1", "/readyz": "chargers: serving"} {
		if _, got := fetch(serve.httpURL + path); !strings.Contains(got, want) {
			t.Errorf("%s lacks %q", path, want)
		}
	}
	serve.stop()
}

func TestABadConnectionCostsOnlyItself(t *testing.T) {
	t.Parallel()
	d := newDepot(t, "slot: 15m, capacity: 25", 2, 22, func(int) string { return "" })
	d.startServe()
	cert, key := natstest.Certificate(t)
	bridge, url := d.startBridge("--tls-cert", cert, "--tls-key", key)
	pem, err := os.ReadFile(cert)
	d.check(err)
	trusted := x509.NewCertPool()
	trusted.AppendCertsFromPEM(pem)
	dial := func(name, password string, want int) *websocket.Conn {
		t.Helper()
		login := http.Request{Header: http.Header{}}
		login.SetBasicAuth(name, password)
		conn, response, err := websocket.Dial(d.context(), url+"/"+name, &websocket.DialOptions{ //nolint:bodyclose // Dial does.
			HTTPHeader: login.Header, Subprotocols: []string{"ocpp1.6"},
			HTTPClient: &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: trusted}}},
		})
		if response == nil || response.StatusCode != want {
			t.Fatalf("%s: got %v, want status %d", name, err, want)
		}
		return conn
	}
	// exchange returns the result of a call, or nothing if the connection has ended.
	exchange := func(conn *websocket.Conn, frame string) string {
		ctx := d.context()
		for err := conn.Write(ctx, websocket.MessageText, []byte(frame)); err == nil; {
			var data []byte
			if _, data, err = conn.Read(ctx); err == nil && !strings.HasPrefix(string(data), "[2") {
				return string(data)
			}
		}
		d.check(ctx.Err())
		return ""
	}
	const heartbeat = `[2,"1","Heartbeat",{}]`

	dial("bay-0", "secret-1", http.StatusUnauthorized)
	dial("bay-9", "", http.StatusUnauthorized)
	for range 1000 {
		idle, err := net.DialTimeout("tcp", strings.TrimPrefix(url, "wss://"), time.Minute)
		d.check(err)
		defer idle.Close() //nolint:errcheck // The bridge may have closed it.
	}
	good := dial("bay-1", "secret-1", http.StatusSwitchingProtocols)
	for _, bad := range []string{`[2,"1"`, `[2,"1","Heartbeat",{"a":"` + strings.Repeat("a", 1<<20) + `"}]`} {
		if got := exchange(dial("bay-0", "secret-0", http.StatusSwitchingProtocols), bad); got != "" {
			t.Errorf("got %s, want the connection closed", got)
		}
	}
	if got := exchange(good, `[2,"1","StatusNotification",{"connectorId":1,"status":"\u001b[2J","errorCode":"x\nlevel=ERROR"}]`); got != `[3,"1",{}]` {
		t.Errorf("the other charger got %q", got)
	}
	bridge.wantPeakMemory(100)
	status := d.launch("crosspool", "chargers", "status", "--http", bridge.httpURL)
	status.wantExit(0)

	text, err := os.ReadFile(d.chargers)
	d.check(err)
	d.write("chargers.yaml", strings.Replace(string(text), "secret-1", "*secret-new", 1))
	bridge.signal(syscall.SIGHUP)
	bridge.awaitLog(regexp.MustCompile("reload failed"))
	if exchange(good, heartbeat) == "" {
		t.Error("a bad file has ended a connection")
	}
	d.write("chargers.yaml", strings.Replace(string(text), "secret-1", "secret-new", 1))
	bridge.signal(syscall.SIGHUP)
	bridge.awaitLog(regexp.MustCompile("no longer in the file"))
	if exchange(good, heartbeat) != "" || exchange(dial("bay-1", "secret-new", http.StatusSwitchingProtocols), heartbeat) == "" {
		t.Error("the new password is not the one in force")
	}
	bridge.stop()
	if shown := bridge.log() + status.log(); regexp.MustCompile("secret-|\x1b|\nlevel=ERROR").MatchString(shown) {
		t.Errorf("a password or a charger's raw text is shown:\n%s", shown)
	}
}
