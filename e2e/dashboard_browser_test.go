//go:build unix

package e2e

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
)

func dashboardChromium(t *testing.T) string {
	t.Helper()
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	skipWithout(t, "there is no chromium on the PATH")
	return ""
}

// dashboardTab is a page in a real browser.
type dashboardTab struct {
	*rig
	ctx context.Context

	mu sync.Mutex
	// requests are the URLs asked for, and faults the exceptions and the
	// violations of the page's policy.
	requests, faults []string
}

func dashboardOpenTab(r *rig, chromium string) *dashboardTab {
	r.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(chromium), chromedp.DisableGPU,
		chromedp.Flag("no-sandbox", os.Geteuid() == 0),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
	)
	allocator, release := chromedp.NewExecAllocator(context.WithoutCancel(r.Context()), options...)
	r.Cleanup(release)
	ctx, closeTab := chromedp.NewContext(allocator)
	r.Cleanup(closeTab)
	tab := &dashboardTab{rig: r, ctx: ctx}
	r.check(chromedp.Listen(ctx, tab.note))
	return tab
}

func (b *dashboardTab) note(event any) {
	b.mu.Lock()
	defer b.mu.Unlock()
	switch e := event.(type) {
	case *network.EventRequestWillBeSent:
		b.requests = append(b.requests, e.Request.URL)
	case *runtime.EventExceptionThrown:
		b.faults = append(b.faults, e.ExceptionDetails.Text+" "+e.ExceptionDetails.Exception.Description)
	case *log.EventEntryAdded:
		if e.Entry.Source != "network" { // such as a refusal's status, or a server that is away
			b.faults = append(b.faults, e.Entry.Text)
		}
	}
}

// run runs a subtest in the same tab.
func (b *dashboardTab) run(name string, test func(*dashboardTab)) {
	parent := b.rig
	defer func() { b.rig = parent }()
	parent.Run(name, func(t *testing.T) {
		own := *parent
		own.T, b.rig = t, &own
		test(b)
	})
}

func (b *dashboardTab) do(actions ...chromedp.Action[chromedp.Void]) {
	b.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, patience)
	defer cancel()
	b.check(chromedp.Do(ctx, actions...))
}

// eval returns the value of a JavaScript expression, as a string.
func (b *dashboardTab) eval(format string, args ...any) string {
	b.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, patience)
	defer cancel()
	script := "(async () => String(await (" + fmt.Sprintf(format, args...) + ")))()"
	value, err := chromedp.Run(ctx, chromedp.Evaluate[string](script, chromedp.EvalAwaitPromise))
	b.check(err)
	return value
}

// text returns what a person sees in the matching elements, on one line.
func (b *dashboardTab) text(selector string) string {
	b.Helper()
	seen := b.eval(`[...document.querySelectorAll(%q)].filter((e) => e.checkVisibility()).map((e) => e.innerText).join(" ")`, selector)
	return strings.Join(strings.Fields(seen), " ")
}

func (b *dashboardTab) awaitText(selector, want string) {
	b.Helper()
	b.await(fmt.Sprintf("%s to show %q", selector, want), func() error {
		got := b.text(selector)
		return unless(got == want, "it shows %q", got)
	})
}

func (b *dashboardTab) awaitTrue(format string, args ...any) {
	b.Helper()
	b.await(fmt.Sprintf(format, args...), func() error { return unless(b.eval(format, args...) == "true", "it is not so") })
}

// fill sets fields of the quote form, given as NAME=VALUE, and submits it.
func (b *dashboardTab) fill(fields string) {
	b.Helper()
	b.eval(`document.forms[0].dispatchEvent(new Event("input"))`)
	for _, field := range strings.Fields(fields) {
		name, value, _ := strings.Cut(field, "=")
		took := b.eval(`{
			set(field, value) {
				if (field.type === "checkbox") field.checked = value === "on";
				else field.value = value;
				document.forms[0].dispatchEvent(new Event("change"));
				return field.type === "checkbox" || field.value === value;
			}}.set(document.forms[0].elements[%q], %q)`, name, value)
		if took != "true" {
			b.Fatalf("the form does not offer %s", field)
		}
	}
	b.do(chromedp.Click("#quote form .primary"))
	b.awaitTrue(`!document.querySelector("#answer").matches(".outdated")`)
}

func (b *dashboardTab) tabTo(selector string) {
	b.Helper()
	for range 40 {
		if b.do(chromedp.KeyEvent(kb.Tab)); b.eval("document.activeElement.matches(%q)", selector) == "true" {
			return
		}
	}
	b.Fatalf("Tab does not reach %s", selector)
}

func (b *dashboardTab) awaitFit() {
	b.Helper()
	b.await("the page to fit", func() error {
		wide := b.eval(`[document.documentElement, ...document.querySelectorAll(".card, .segments")].filter((e) => e.scrollWidth > e.clientWidth).map((e) => e.tagName + " " + e.className)`)
		return unless(wide == "", "these scroll sideways: %s", wide)
	})
}

// prefer sets the system's colour scheme.
func (b *dashboardTab) prefer(scheme string) {
	b.Helper()
	_, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
		Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}},
	})
	b.check(err)
}
