//go:build unix

package e2e

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"github.com/go-json-experiment/json"

	"github.com/crosspool/crosspool/messages"
)

const (
	dashboardMarkup = `<img src=x onerror="window.injected=1"></td>&amp;`
	// dashboardLong is a name as long as may be, and one that looks like a flag.
	dashboardLong = "-WWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWW"
)

// In road and in rail, FREIGHT starts at 1 EUR.
const dashboardMarket = `
tokens:
  FREIGHT: {unit: '` + dashboardMarkup + `'}
pools:
  road:
    fee: 1%
    governor: authority
    tokens: [{token: FREIGHT, weight: 50%, reserve: 1000}, {token: EUR, weight: 50%, reserve: 1000}]
    shares: {fleet: 1000}
    balances: {fleet: {EUR: 5000, FREIGHT: 5000}, hidden-owner: {EUR: 77}}
  rail:
    tokens: [{token: FREIGHT, weight: 1/3, reserve: 1000}, {token: PATH, weight: 1/3, reserve: 500}, {token: EUR, weight: 1/3, reserve: 1000}]
    shares: {hidden-owner: 1000}
  vast:
    tokens: [{token: "` + dashboardLong + `", weight: 50%, reserve: 900000000000000000}, {token: DUST, weight: 50%, reserve: 0.000001}]
    shares: {fleet: 1}
    balances: {fleet: {DUST: 1}}
  void:
    tokens: [{token: EUR, weight: 50%}, {token: PATH, weight: 50%}]
`

// The page is that of a coordinator on a stock server, so that a pool can go
// away by itself. Each step builds on the market that those before it left.
func TestDashboardInABrowser(t *testing.T) {
	t.Parallel()
	chromium := dashboardChromium(t)
	s := newRig(t).newLoneSite(dashboardMarket)
	s.startServer("")
	rail := s.startPools("rail", "road", "vast", "void")[0]
	coordinator := s.launch("crosspool", "coordinator", "--server", s.url, "--http", loopback(s.freePorts(1))).ready()
	b := dashboardOpenTab(s.rig, chromium)
	b.do(chromedp.EmulateViewport(1400, 900), chromedp.Navigate(coordinator.httpURL))
	b.awaitText("#link", "Live · 4 pools")

	b.run("a swap shows at once, and after a reload", func(b *dashboardTab) { dashboardFollowsASwap(b, s) })
	b.run("text is escaped", dashboardEscapes)
	b.run("keyboard only", dashboardByKeyboard)
	b.run("quotes, and their commands", func(b *dashboardTab) { dashboardQuotes(b, s) })
	b.run("locks, holds and a pause", func(b *dashboardTab) { dashboardShowsRules(b, s) })
	b.run("phone width", dashboardFitsAPhone)
	b.run("light and dark", dashboardFollowsTheScheme)
	b.run("a quiet pool, and a restart", func(b *dashboardTab) { dashboardRecovers(b, s, rail, coordinator) })
	b.run("no outside request", func(b *dashboardTab) { dashboardStaysHome(b, coordinator.httpURL) })
}

func dashboardSwap(b *dashboardTab, s *site, euros string) {
	b.Helper()
	_, err := s.as("fleet").SwapExactIn(b.context(), "road", "EUR", messages.MustAmount(euros), "FREIGHT")
	b.check(err)
}

func dashboardFollowsASwap(b *dashboardTab, s *site) {
	const freight = `[data-pool=road] tr[data-token=FREIGHT] td`
	b.awaitText(freight, "50% 1,000 0 1.000 0.00%")
	b.awaitText(`[data-pool=rail] tr[data-token=PATH] td`, "33.3% 500 0 2.000 0.00%")
	b.awaitText(`[data-pool=void] .badge`, "empty")
	// 99 EUR after the fee buy 1000·99/1099 = 90.08, and the price is 1100/909.92.
	dashboardSwap(b, s, "100")
	for range 2 {
		b.awaitText(freight, "50% 910 90.1 1.209 +20.89%")
		b.awaitText(`[data-pool=road] .totals dd`, "2,200 EUR 104 EUR 1 EUR")
		b.awaitTrue(`document.querySelector("[data-pool=road] polyline")?.getBBox().height > 50`)
		b.awaitTrue(`document.querySelectorAll("[data-pool=road] .bar").length === 1`)
		b.do(chromedp.Reload())
	}
	b.awaitText("#link", "Live · 4 pools")
}

func dashboardEscapes(b *dashboardTab) {
	b.awaitText("[data-pool=road] .unit", dashboardMarkup)
	b.fill("pool=road amount=<b>1</b>")
	b.awaitText(".refusal", `Please check the form The amount "<b>1</b>" is not a number such as 12.5.`)
	if got := b.eval(`[window.injected, document.querySelectorAll("main img").length]`); got != ",0" {
		b.Errorf("got injected and images %q, want neither", got)
	}
	if page := b.eval("document.documentElement.outerHTML"); strings.Contains(page, "hidden-owner") {
		b.Error("the page names an account")
	}
}

func dashboardByKeyboard(b *dashboardTab) {
	b.do(chromedp.Reload())
	b.awaitText("#link", "Live · 4 pools")
	b.tabTo("[name=span]")
	b.do(chromedp.KeyEvent(kb.ArrowRight))
	b.awaitText("[data-pool=road] .traded", "Volume, 1h 104 EUR")
	b.tabTo("[data-pool=road] .chart")
	for key, price := range map[string]string{kb.Home: "1.000", kb.End: "1.209"} {
		b.do(chromedp.KeyEvent(key))
		b.awaitText(".readout span", "FREIGHT "+price+" EUR")
	}
	b.tabTo("[data-pool=road] button.token")
	b.do(chromedp.KeyEvent(kb.Enter))
	b.awaitTrue(`document.querySelector("[data-pool=road] svg").textContent.startsWith("1.01.11.2")`)

	b.do(chromedp.Reload())
	b.awaitText("#link", "Live · 4 pools")
	b.do(chromedp.KeyEvent(kb.Tab + kb.Enter)) // the link that skips to the form
	b.do(chromedp.KeyEvent(kb.Tab + kb.ArrowRight + kb.Tab + kb.ArrowDown + kb.Tab + kb.Tab + "25" + kb.Enter))
	b.awaitTrue(`document.querySelector("#command")?.textContent.startsWith("crosspool deposit road FREIGHT=25 ")`)
	b.tabTo("#copy")
	b.do(chromedp.KeyEvent(kb.Enter))
	b.awaitTrue(`String(getSelection()).startsWith("crosspool deposit")`)
}

// dashboardShell runs a command line as a user who pasted it would.
func dashboardShell(r *rig, line string) string {
	r.Helper()
	cmd := r.command("sh", "-c", line)
	cmd.Dir = r.dir
	cmd.Env = append(cmd.Env, "CROSSPOOL_ACCOUNT=", "PATH="+filepath.Dir(binaryPath(r.T, "crosspool"))+":"+os.Getenv("PATH"))
	output, err := cmd.CombinedOutput()
	if err != nil {
		r.Fatalf("%s: %v\n%s", line, err, output)
	}
	return string(output)
}

func dashboardQuotes(b *dashboardTab, s *site) {
	// 99 EUR after the fee buy 909.918·99/1199 = 75.1309, which were worth 90.826.
	b.fill("op=swap pool=road sell=EUR buy=FREIGHT amount=100")
	b.awaitText(".facts", "You give 100 EUR You get 75.1309 FREIGHT Unit price 1.331 EUR per FREIGHT Least received 74.7551 FREIGHT Price impact 9.17% Fee 1 EUR")
	b.awaitText(".danger b", "This loses 9.17% of its value.")
	b.fill("amount=10 slippage=10")
	b.awaitText(".limit, .notable, .danger", "Least received 7.30459 FREIGHT Price impact 1.88%")
	b.fill("slippage=0.5")

	for _, c := range []struct{ fields, steps, command string }{
		{"amount=100", "swap in road", "swap road EUR=100 FREIGHT --min-out 74.755"},
		{"side=amount_out amount=1e2 route=on", "swap in rail", "swap road EUR FREIGHT=100 --route --max-in"},
		{"side=amount_in amount=5 route=off buy=PATH", "swap in rail", "swap road EUR=5 PATH --min-out"},
		{"pool=vast sell=DUST buy=" + dashboardLong + " amount=1e-8", "swap in vast", "swap --min-out"},
		{"op=deposit pool=road amount.FREIGHT=40", "hidden trade proportional part", "deposit road FREIGHT=40 --min-shares"},
		{"op=withdraw amount.EUR=3 account=Fleet", "proportional part hidden trade", "withdraw road EUR=3 FREIGHT=40 --max-shares"},
		{"op=rebalance amount.EUR=-3", "hidden trade", "rebalance road EUR=-3 FREIGHT=40 --min-shares"},
		{"op=move to=rail amount.EUR=", "withdraw in road carry from road to rail deposit in rail", "move road rail FREIGHT=40 --max-shares"},
	} {
		b.fill(c.fields)
		command, steps := b.text("#command"), b.text(".steps b")
		if !strings.HasPrefix(command, "crosspool "+c.command) || !strings.Contains(steps, c.steps) {
			b.Fatalf("%s: got %q, want the steps %q and the command %q", c.fields, b.text("#answer"), c.steps, c.command)
		}
		promised, before := b.text(".get dd"), dashboardHoldings(b, s)
		dashboardShell(b.rig, command)
		after := dashboardHoldings(b, s)
		for part := range strings.SplitSeq(promised, " + ") {
			var want float64
			fields := strings.Fields(strings.ReplaceAll(part, ",", ""))
			_, err := fmt.Sscan(fields[0], &want)
			b.check(err)
			name := strings.Join(fields[1:], " ")
			if got := after[name].Sub(before[name]).Float64(); got < want*0.999 || got > want*1.001 {
				b.Errorf("%s: got %g %s, and the page promised %s", command, got, name, promised)
			}
		}
	}
}

// dashboardHoldings adds up all that the fleet has, by the names on the page.
func dashboardHoldings(b *dashboardTab, s *site) messages.Amounts {
	total := messages.Amounts{}
	for _, pool := range s.file.PoolNames() {
		account, err := s.as("fleet").Account(b.context(), pool)
		b.check(err)
		for token, amount := range account.Balances {
			total.Add(token, amount)
		}
		total.Add("shares", account.Shares)
		total.Add(pool+" shares", account.Shares)
	}
	return total
}

func dashboardShowsRules(b *dashboardTab, s *site) {
	governor := s.as("authority")
	_, err := governor.SetLocks(b.context(), "road", []messages.Lock{
		{Tokens: []string{"FREIGHT"}, From: "00:00", To: "24:00"},
		{Tokens: []string{"EUR"}, Below: new(messages.MustAmount("10"))},
	})
	b.check(err)
	_, err = governor.Pause(b.context(), "road")
	b.check(err)
	b.awaitText("[data-pool=road] .badges", "paused locked 1% fee")
	b.awaitText("[data-pool=road] .locks", "locked now FREIGHT from 00:00 to 24:00 UTC every day floor EUR not below 10")
	b.fill("op=swap pool=road sell=EUR buy=FREIGHT amount=1")
	b.awaitText(".refusal b", "Trading is paused")
	b.fill("pool=rail sell=EUR buy=FREIGHT route=on")
	b.awaitText(".obstacles b", "Left out: road. Left out: void.")
	_, err = governor.Resume(b.context(), "road")
	b.check(err)

	// A real hold is over in a few milliseconds, so the test speaks for the pool.
	state, err := governor.State(b.context(), "rail")
	b.check(err)
	state.Holds = 2
	held, err := json.Marshal(state)
	b.check(err)
	nc, _ := s.operator()
	b.await("the holds to show", func() error {
		b.check(nc.Publish(messages.PriceSubject("rail"), held))
		badges := b.text("[data-pool=rail] .badge")
		return unless(badges == "open 2 holds", "got %q", badges)
	})
	// The pool must have the last word, since a later step stops it. A change that
	// follows what the test published shows that it has.
	b.check(nc.Flush())
	_, err = s.as("hidden-owner").Withdraw(b.context(), "rail", messages.Amounts{"PATH": messages.MustAmount("100")})
	b.check(err)
	b.awaitTrue(`Number(document.querySelector("[data-pool=rail] [data-token=PATH] .reserve").innerText) <= 400`)
	b.awaitText("[data-pool=rail] .badge", "open")
}

func dashboardFitsAPhone(b *dashboardTab) {
	b.do(chromedp.EmulateViewport(320, 640))
	defer b.do(chromedp.EmulateViewport(1400, 900))
	for _, fields := range []string{"op=swap pool=vast amount=1e-9", "op=deposit amount.DUST=1e-9"} {
		b.fill(fields)
		b.awaitTrue(`document.querySelector("#command").checkVisibility()`)
		b.awaitFit()
	}
}

func dashboardFollowsTheScheme(b *dashboardTab) {
	for scheme, want := range map[string]string{"dark": "< 60", "light": "> 200"} {
		b.prefer(scheme)
		b.awaitTrue(`getComputedStyle(document.body).backgroundColor.match(/\d+/g).every((channel) => channel %s)`, want)
	}
}

func dashboardRecovers(b *dashboardTab, s *site, rail, coordinator *process) {
	rail.stop()
	b.awaitText("[data-pool=rail] .badge", "quiet")
	b.awaitText("#link", "1 of 4 pools quiet")
	b.awaitTrue(`document.querySelector("[data-pool=rail] .notice").innerText.startsWith("No heartbeat since")`)

	b.eval("window.neverReloaded = true")
	coordinator.kill()
	b.awaitText("#link", "Reconnecting")
	reserve := b.text("[data-pool=road] [data-token=EUR] .reserve")
	dashboardSwap(b, s, "500")
	s.launch("crosspool", coordinator.cmd.Args[1:]...)
	b.awaitText("[data-pool=rail] .notice", "This pool has a journal, but no node answers for it.")
	s.launch("crosspool", rail.cmd.Args[1:]...)
	b.awaitText("#link", "Live · 4 pools")
	b.awaitText("[data-pool=rail] .badge", "open")
	b.awaitTrue(`window.neverReloaded && document.querySelector("[data-pool=road] [data-token=EUR] .reserve").innerText !== %q`, reserve)
}

func dashboardStaysHome(b *dashboardTab, home string) {
	b.mu.Lock()
	requests, faults := slices.Clone(b.requests), slices.Clone(b.faults)
	b.mu.Unlock()
	outside := slices.DeleteFunc(slices.Clone(requests), func(url string) bool { return strings.HasPrefix(url, home+"/") })
	if len(outside)+len(faults) > 0 || !slices.Contains(requests, home+"/api/events") {
		b.Errorf("got the outside requests %q and the faults %q among %d requests, want none", outside, faults, len(requests))
	}

	// Nor could it make one, or turn a string into markup.
	var visits atomic.Int64
	other := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { visits.Add(1) }))
	defer other.Close()
	got := b.eval(`Promise.allSettled([
		fetch(%[1]q, {mode: "no-cors"}),
		Object.assign(new Image(), {src: %[1]q}).decode(),
		(async () => { document.body.innerHTML = "<b>"; })(),
	]).then((all) => all.map((one) => one.status))`, other.URL)
	if got != "rejected,rejected,rejected" || visits.Load() != 0 {
		b.Errorf("got %s and %d visits, want everything rejected", got, visits.Load())
	}
}

func TestDashboardOfServeWithAccounts(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	account := dashboardShell(r, "crosspool account new fleet 2>/dev/null")
	serve := r.newLoneSite(dashboardMarket + "accounts:\n" + account).startServe()
	var quote struct {
		Command string `json:"command"`
	}
	r.await("a quote", func() error {
		status, text := fetch(serve.httpURL + "/api/quote?op=swap&pool=road&sell=EUR&buy=PATH&amount_in=5")
		r.check(json.Unmarshal([]byte(text), &quote))
		return unless(status == http.StatusOK, "got %s", text)
	})
	if output := dashboardShell(r, quote.Command); !strings.Contains(quote.Command, "--nkey fleet.nk") {
		t.Errorf("got the command %q, which printed %q; want one with the key", quote.Command, output)
	}
	serve.stop()
}

func TestDashboardOfACoordinatorWithAServiceKey(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	account := dashboardShell(r, "crosspool account new service >/dev/null 2>&1; crosspool account new fleet 2>/dev/null")
	s := r.newLoneSite(dashboardMarket + "accounts:\n" + account)
	dashboardShell(r, "crosspool permissions --service service.nk --market "+s.path+" >>"+s.configure(""))
	s.launch("nats-server", "--config", filepath.Join(r.dir, "nats.conf")).awaitLog(regexp.MustCompile("Server is ready"))
	key := filepath.Join(r.dir, "service.nk")
	s.launch("crosspool", append(s.poolArgs("road"), "--nkey", key)...).ready()
	coordinator := s.start("coordinator", "--server", s.url, "--nkey", key)
	if log := coordinator.log(); !strings.Contains(log, "the dashboard is on") {
		t.Fatalf("got the log\n%s\nwant a dashboard", log)
	}
	r.await("a quote", func() error {
		status, text := fetch(coordinator.httpURL + "/api/quote?op=deposit&pool=road&amount.EUR=5")
		return unless(status == http.StatusOK, "got %s", text)
	})
}
