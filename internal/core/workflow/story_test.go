package workflow_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/datadriven"
)

// TestStories runs the scripts in testdata, whose commands docs/testing.md lists.
// With -rewrite it stores what they print; read the difference before keeping it.
func TestStories(t *testing.T) {
	datadriven.Walk(t, "testdata", func(t *testing.T, path string) {
		w := newWorld(t)
		datadriven.RunTest(t, path, func(t *testing.T, step *datadriven.TestData) string {
			w.t = t
			w.perform(step)
			printed := w.printed.String()
			w.printed.Reset()
			return printed
		})
		w.t = t
		w.audit()
	})
}

func (w *world) perform(step *datadriven.TestData) {
	var args []string
	for _, arg := range step.CmdArgs {
		args = append(args, arg.Key)
	}
	only := func() string {
		if len(args) != 1 {
			step.Fatalf(w.t, "%s takes one argument", step.Cmd)
		}
		return args[0]
	}
	switch step.Cmd {
	case "submit":
		w.submit(only(), step.Input)
	case "deliver":
		w.deliverTo(args)
	case "settle":
		w.settle()
	case "wait":
		span, err := time.ParseDuration(only())
		w.check(err)
		w.wait(span)
	case "freeze":
		w.frozen[w.process(only())] = true
	case "wake":
		delete(w.frozen, w.process(only()))
	case "lose":
		w.lose(w.process(only()))
	case "restart":
		w.restart(w.process(only()))
	case "sweep":
		w.sweep(only())
	case "purge":
		w.stored = nil
	case "show":
		w.show()
	default:
		step.Fatalf(w.t, "there is no command %s", step.Cmd)
	}
}

func (w *world) show() {
	for _, name := range poolNames {
		account := w.pools[name].ledger.Account(trader)
		line := fmt.Sprintf("%s: %s has %s", name, trader, account.Balances)
		if holds := w.pools[name].ledger.Holds(); holds > 0 {
			line += fmt.Sprintf("; holds: %d", holds)
		}
		if len(account.Held) > 0 {
			line += fmt.Sprintf("; set aside: %s", account.Held)
		}
		w.print(line)
	}
	var stored []string
	for _, s := range w.stored {
		stored = append(stored, ending(&s.Decision))
	}
	w.print("store: [" + strings.Join(stored, "; ") + "]")
}
