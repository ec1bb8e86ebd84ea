//go:build slow && unix

package e2e

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"github.com/go-json-experiment/json"

	"github.com/crosspool/crosspool/messages"
)

// At the gate, the first truck of a slot costs 50 EUR and the second 66.67.
const pageMarket = dashboardMarket + `
calendars:
  gate:
    {owner: warden, unit: truck, money: EUR, slot: 1h, horizon: 3d, zone: Asia/Kolkata, lot: 1, capacity: 4,
     price: {empty: 43.75, full: 175}, cancel_fee: 10%, balances: {fleet: {EUR: 1000}}}
`

// dispatcher is a tab on the API's port, behind a proxy that can lose answers.
type dispatcher struct {
	*dashboardTab
	api    string
	tokens map[string]string

	losing atomic.Bool
	sentMu sync.Mutex
	// sent has the body of each operation that the page sent.
	sent []string
}

func (d *dispatcher) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	target, _ := url.Parse(d.api)
	proxy := httputil.NewSingleHostReverseProxy(target)
	proxy.ErrorHandler = func(w http.ResponseWriter, _ *http.Request, _ error) { w.WriteHeader(http.StatusBadGateway) }
	if strings.HasSuffix(r.URL.Path, "/operations") {
		body, _ := io.ReadAll(r.Body)
		r.Body = io.NopCloser(strings.NewReader(string(body)))
		d.sentMu.Lock()
		d.sent = append(d.sent, string(body))
		d.sentMu.Unlock()
		if d.losing.Load() {
			proxy.ModifyResponse = func(*http.Response) error { return errors.New("lost") }
		}
	}
	proxy.ServeHTTP(w, r)
}

func (d *dispatcher) operations() []string {
	d.sentMu.Lock()
	defer d.sentMu.Unlock()
	return slices.Clone(d.sent)
}

// direct asks the API as fleet, past the page. With a body it is a POST.
func (d *dispatcher) direct(path, body string) string {
	d.Helper()
	method := http.MethodGet
	if body != "" {
		method = http.MethodPost
	}
	request, err := http.NewRequestWithContext(d.context(), method, d.api+"/v1/"+path, strings.NewReader(body))
	d.check(err)
	request.Header.Set("Authorization", "Bearer "+d.tokens["fleet"])
	response, err := http.DefaultClient.Do(request)
	d.check(err)
	defer response.Body.Close() //nolint:errcheck // It has been read.
	answer, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode != http.StatusOK {
		d.Fatalf("%s: got %s, %v", path, answer, err)
	}
	return string(answer)
}

func (d *dispatcher) wantEuros(want string) {
	d.Helper()
	if got := d.direct("calendars/gate/account", ""); !strings.Contains(got, `"balances":{"EUR":"`+want) {
		d.Fatalf("got %s, want %s EUR", got, want)
	}
}

// Each step builds on the market that those before it left.
func TestSlowADispatcherBooksAndTradesInABrowser(t *testing.T) {
	t.Parallel()
	chromium, r := dashboardChromium(t), newRig(t)
	d := &dispatcher{tokens: map[string]string{}}
	market := pageMarket + "accounts:\n" + dashboardShell(r, "crosspool account token warden --read-only 2>/dev/null")
	path := r.write("market.yaml", market+dashboardShell(r, "crosspool account token fleet 2>/dev/null"))
	for _, account := range []string{"fleet", "warden"} {
		secret, err := os.ReadFile(filepath.Join(r.dir, account+".token"))
		r.check(err)
		d.tokens[account] = strings.TrimSpace(string(secret))
	}
	serve := r.start("serve", "--market", path, "--data", filepath.Join(r.dir, "data"), "--listen", "127.0.0.1:0", "--api", "127.0.0.1:0")
	d.api = serve.awaitLog(apiURL)[1]
	proxy := httptest.NewServer(d)
	t.Cleanup(proxy.Close)
	d.dashboardTab = dashboardOpenTab(r, chromium)
	d.do(chromedp.EmulateViewport(1400, 900), chromedp.Navigate(proxy.URL))

	step := func(name string, test func()) { d.run(name, func(*dashboardTab) { test() }) }
	step("signs in", d.signsIn)
	step("books by keyboard", d.booksByKeyboard)
	step("cancels", d.cancels)
	step("is kept to the limit", d.keepsToTheLimit)
	step("loses an answer", d.losesAnAnswer)
	step("trades, and earns", d.trades)
	step("on a phone, in the dark", d.onAPhone)
	step("is revoked, and another only reads", func() {
		d.write("market.yaml", market)
		d.check(serve.cmd.Process.Signal(syscall.SIGHUP))
		d.awaitText("#sign-in [role=alert]", "The market no longer knows your token. It may have been revoked.")
		d.awaitText("#account, .pool", "")
		d.do(chromedp.KeyEvent(d.tokens["warden"] + kb.Enter))
		d.awaitText("#account header", "warden read-only Worth 5 EUR")
		d.awaitText("#earnings", "gate 5 EUR in takings")
		d.fill("op=swap pool=road amount=1")
		d.awaitText("#trade:disabled", "This token is read-only")
		d.do(chromedp.Click("#sign"))
		d.awaitText("main", "This market has accounts. Sign in with a token to see it.")
	})
	step("no token in a URL, a log or the tab", func() {
		dashboardStaysHome(d.dashboardTab, proxy.URL)
		d.mu.Lock()
		seen := strings.Join(d.requests, " ")
		d.mu.Unlock()
		seen += serve.log() + d.eval(`JSON.stringify([sessionStorage, localStorage, document.cookie, document.querySelector("#sign-in input").value])`)
		for account, secret := range d.tokens {
			if strings.Contains(seen, secret) {
				d.Errorf("the token of %s shows", account)
			}
		}
	})
	step("the other port only reads", func() {
		d.do(chromedp.Navigate(serve.httpURL))
		d.awaitText("#link", "Live · 4 pools and 1 calendar")
		d.fill("op=book quantity=1")
		d.awaitText("#sign, #trade, #account, .give", "You pay 50 EUR")
		d.wantAccessible()
		if status, _ := fetch(serve.httpURL + "/api/holdings"); status != http.StatusNotFound {
			d.Errorf("got %d for holdings, want 404", status)
		}
	})
}

func (d *dispatcher) signsIn() {
	d.awaitText("#sign-in label", "Token")
	d.do(chromedp.KeyEvent("wrong" + kb.Enter))
	d.awaitText("#sign-in [role=alert]", "The market does not know that token. It may have been revoked.")
	d.wantAccessible()
	d.do(chromedp.KeyEvent(strings.Repeat(kb.Backspace, 5) + d.tokens["fleet"] + kb.Enter))
	d.awaitText("#link", "Live · 4 pools and 1 calendar")
	d.awaitText("[data-place=road]", "road 5,000 EUR · 5,000 FREIGHT 1,000 shares, worth 2,000 EUR")
	d.awaitText("#worth", "Worth 1 DUST + 13,000 EUR")
}

func (d *dispatcher) booksByKeyboard() {
	d.tabTo(".slots")
	d.do(chromedp.KeyEvent(kb.Home + kb.ArrowDown + kb.Enter))
	d.awaitTrue(`/^\w+ \d+ \w+ \d\d:30 to .*: 0 of 4 truck booked, next at 43.75 EUR$/.test(document.querySelector(".reading").innerText)`)
	d.tabTo("[name=quantity]")
	d.do(chromedp.KeyEvent(kb.Enter))
	d.awaitText("#trade:enabled", "Book in gate…")
	d.wantAccessible()
	d.tabTo("#trade")
	d.do(chromedp.KeyEvent(kb.Enter))
	d.awaitText("#order :is(h2, .facts)", "Book in gate as fleet? You pay 50 EUR You get 1 truck Unit price 50.00 EUR per truck You pay at most 50.25 EUR")
	d.wantAccessible()
	if sent := d.operations(); len(sent) > 0 {
		d.Fatalf("got %s before the confirmation, want nothing sent", sent)
	}
	d.tabTo("#order .primary")
	d.do(chromedp.KeyEvent(kb.Enter))
	d.awaitText("#order :is(h2, .facts)", "Done Booking 1 in gate You paid 50 EUR")
	d.do(chromedp.KeyEvent(kb.Escape))
	d.wantEuros(`950"`)
	d.awaitText("#bookings small", "1 truck for 50 EUR · no. 1")
	d.awaitTrue(`document.querySelector(".day .chosen").matches("[data-shade='5'][style*='--load: 25%%']")`)
}

func (d *dispatcher) cancels() {
	d.do(chromedp.Click("#bookings button"))
	d.awaitText("#order :is(h2, .facts)", "Cancel booking 1 in gate as fleet? Refund 45 EUR Cancellation fee 5 EUR")
	d.confirm("Done")
	d.wantEuros(`995"`)
	d.awaitText("#bookings", "None. Press a slot of a calendar to book it.")
}

// confirm presses the dialog's button, and closes it once it has that title.
func (d *dispatcher) confirm(title string) (outcome string) {
	d.Helper()
	d.do(chromedp.Click("#order .primary"))
	d.awaitText("#order h2", title)
	outcome = d.text(".outcome")
	d.do(chromedp.Click("#order .primary"))
	return outcome
}

func (d *dispatcher) keepsToTheLimit() {
	d.fill("quantity=5")
	d.awaitText(".refusal b", "There is not enough room")
	d.fill("quantity=1")
	d.do(chromedp.Click("#trade"))
	slot := d.eval(`new Date(Number(document.forms[0].elements.from.value)).toISOString()`)
	d.direct("calendars/gate/operations", fmt.Sprintf(`{"id":"rival","op":"book","slots":{%q:"1"},"ref":%q}`, slot, dashboardMarkup))
	d.awaitText("#summary .give dd", "66.6667 EUR") // The quote is renewed, and what is being confirmed is not.
	want := "The price is past the limit It would cost 66.6667 EUR, above your limit of 50.25."
	if got := d.confirm("Nothing was changed"); got != want {
		d.Errorf("got %q, want %q", got, want)
	}
	d.wantEuros(`945"`)
	d.awaitText("#bookings bdi", dashboardMarkup)
}

func (d *dispatcher) losesAnAnswer() {
	before := len(d.operations())
	d.losing.Store(true)
	d.do(chromedp.Click("#trade"), chromedp.Click("#order .primary"))
	for range 2 {
		d.awaitText("#order p", "No answer yet. Asking again with the same id, so it happens at most once.")
		d.do(chromedp.Reload())
	}
	d.losing.Store(false)
	d.awaitText("#order :is(h2, .give)", "Done You paid 66.6667 EUR")
	d.do(chromedp.KeyEvent(kb.Escape))
	d.wantEuros("878.33")
	if tries := d.operations()[before:]; len(tries) < 3 || len(slices.Compact(slices.Clone(tries))) != 1 {
		d.Errorf("got the tries %q, want three or more, all alike", tries)
	}
}

func (d *dispatcher) trades() {
	// 990 EUR after the fee buy 1000·990/1990 = 497.487.
	d.fill("op=swap pool=road sell=EUR buy=FREIGHT amount=1000")
	d.do(chromedp.Click("#trade"))
	d.awaitText("#order :is(.check, .primary:disabled)", "I accept losing 50.3% of what I give. Confirm")
	d.wantAccessible()
	d.do(chromedp.Click("#order .check input"))
	if got := d.confirm("Done"); got != "swap in road 1,000 EUR → 497.487 FREIGHT" {
		d.Errorf("got %q, want the swap", got)
	}
	d.awaitText("#trades li:first-child :is(b, span)", "road 1,000 EUR → 497.487 FREIGHT")
	d.do(chromedp.Click("#earned summary"))
	d.awaitTrue(`/^road\s+10\sEUR in fees/.test(document.querySelector("#earnings").innerText)`)

	d.fill("buy=PATH amount=1")
	d.do(chromedp.Click("#trade"))
	if got := d.confirm("Done"); !regexp.MustCompile(`swap in rail .* PATH`).MatchString(got) {
		d.Errorf("got %q, want a leg in rail", got)
	}
	d.awaitTrue(`document.querySelector("[data-place=rail]")?.innerText.includes("PATH")`)
}

func (d *dispatcher) onAPhone() {
	d.do(chromedp.EmulateViewport(320, 640))
	defer d.do(chromedp.EmulateViewport(1400, 900))
	d.prefer("dark")
	d.fill("op=book quantity=1")
	d.awaitFit()
	d.wantAccessible()
	d.do(chromedp.Click("#trade"))
	d.awaitFit()
	d.wantAccessible()
	d.do(chromedp.KeyEvent(kb.Escape))
}

// wantAccessible runs all of axe-core's default rules on the page as it is.
func (b *dashboardTab) wantAccessible() {
	b.Helper()
	axe, err := os.ReadFile("axe/node_modules/axe-core/axe.min.js")
	if err != nil {
		skipWithout(b.T, "axe-core is not installed; run npm ci in e2e/axe")
	}
	if b.eval("typeof axe") == "undefined" {
		b.eval("function () { %s\n}.call(window)", axe)
	}
	// It may not fetch the style sheet again, which only its experimental rules need.
	got := b.eval(`axe.run({preload: false}).then(({violations, passes}) => passes.length < 10 ? "too few rules ran" :
		violations.flatMap(({id, nodes}) => nodes.map((node) => id + " at " + node.target + ": " + node.failureSummary)).join("\n"))`)
	if got != "" {
		b.Errorf("axe-core found:\n%s", got)
	}
}

func TestSlowThePageOfALargeMarket(t *testing.T) {
	t.Parallel()
	chromium := dashboardChromium(t)
	s := newRig(t).newLoneSite(pageMarket)
	serve := s.startServe()
	b := dashboardOpenTab(s.rig, chromium)
	b.do(chromedp.EmulateViewport(1400, 900), chromedp.Navigate(serve.httpURL))
	b.awaitText("#link", "Live · 4 pools and 1 calendar")

	b.run("a booking's command books it", func(b *dashboardTab) {
		b.awaitTrue(`document.querySelector(".day i") !== null`)
		b.do(chromedp.Click(".day:nth-child(3) i:nth-child(5)"))
		b.fill("quantity=2 most=2")
		dashboardShell(b.rig, b.text("#command"))
		b.awaitTrue(`document.querySelector(".day:nth-child(3) i:nth-child(5)").style.getPropertyValue("--load") === "50%%"`)
	})
	b.run("the days on which clocks change", func(b *dashboardTab) {
		for start, want := range map[string]string{"2027-03-27T23:00Z": "92,4", "2027-10-30T22:00Z": "12,84"} {
			got := b.eval(`import("./grid.js").then(({SlotGrid}) => {
				const grid = new SlotGrid("x"), slot = (_, i) => ({start: Date.parse(%q) + i * 900e3, capacity: 1, booked: 0, price: 1});
				grid.show({zone: "Europe/Oslo"}, 900e3, Array.from({length: 96}, slot));
				return [...grid.element.querySelectorAll(".day div")].map((row) => row.children.length);
			})`, start)
			if got != want {
				b.Errorf("from %s: got rows of %s slots, want %s", start, got, want)
			}
		}
	})
	b.run("a thousand pools", func(b *dashboardTab) {
		defer pageAnnounce(s, 996)()
		b.awaitText("#link", "Live · 1,000 pools and 1 calendar")
		b.awaitText("#found", "Showing 12 of 1,001.")
		b.do(chromedp.Click("#more"))
		b.awaitTrue(`document.querySelectorAll(".pool").length === 24`)
		b.do(chromedp.SendKeys("#search", "p99"))
		b.awaitText(".pool h2", "p99 p990 p991 p992 p993 p994 p995")
		b.do(chromedp.KeyEvent(strings.Repeat(kb.Backspace, 2) + "ath"))
		b.awaitText(".pool h2", "rail void")
		b.do(chromedp.Click("[data-pool=rail] header button"))
		b.fill("sell=EUR buy=PATH amount=2")
		b.awaitText("#steps b", "swap in rail")
	})
}

// pageAnnounce sends the heartbeats of many pools like road, which is all that the page
// has of a pool that it does not show.
func pageAnnounce(s *site, count int) (stop func()) {
	state := s.state("road")
	nc, _ := s.operator()
	var stopped atomic.Bool
	var running sync.WaitGroup
	running.Go(func() {
		for ; !stopped.Load(); time.Sleep(time.Second) {
			for i := range count {
				state.Pool = fmt.Sprint("p", i)
				heartbeat, _ := json.Marshal(state)
				_ = nc.Publish(messages.PriceSubject(state.Pool), heartbeat) // The page would show it missing.
			}
		}
	})
	return func() {
		stopped.Store(true)
		running.Wait()
	}
}
