package cli

import (
	"bytes"
	"context"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/rogpeppe/go-internal/testscript"
	"golang.org/x/text/encoding/unicode"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/internal/host/market/markettest"
	"github.com/crosspool/crosspool/internal/host/marketfile"
	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
)

// TestClientScripts runs each story in testdata/client on a market of its own.
func TestClientScripts(t *testing.T) {
	t.Parallel()
	scripts, err := filepath.Glob("testdata/client/*.txtar")
	if err != nil || len(scripts) == 0 {
		t.Fatalf("got scripts %q and error %v", scripts, err)
	}
	testscript.Run(t, testscript.Params{
		Files: scripts,
		Setup: func(env *testscript.Env) error {
			env.Values[scriptTest{}] = t
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"market": scriptMarket, "responder": scriptResponder, "exits": scriptExits, "utf16": scriptUTF16,
		},
	})
}

type scriptTest struct{}

func testOf(ts *testscript.TestScript) *testing.T { return ts.Value(scriptTest{}).(*testing.T) }

// scriptMarket starts the script's own-market.yaml, or else the built-in market, at
// $NATS_URL. With names, it has those accounts, and each one's key file is in $KEY_name.
func scriptMarket(ts *testscript.TestScript, _ bool, accounts []string) {
	var file *marketfile.Market
	if text, err := os.ReadFile(ts.MkAbs("own-market.yaml")); err == nil {
		file = markettest.Parse(testOf(ts), string(text))
	}
	m := markettest.Start(testOf(ts), file, markettest.WithAccounts(accounts...))
	ts.Defer(m.Shutdown)
	ts.Setenv("NATS_URL", m.URL())
	for _, account := range accounts {
		ts.Setenv("KEY_"+account, m.KeyFile(account))
	}
}

// scriptResponder puts a server with no market at $NATS_URL, on which each
// subject gets the answer that follows it, or none if that is empty.
func scriptResponder(ts *testscript.TestScript, _ bool, pairs []string) {
	url := natstest.Start(testOf(ts)).URL()
	nc := natstest.Dial(testOf(ts), url)
	for i := 0; i < len(pairs); i += 2 {
		_, err := nc.Subscribe(pairs[i], func(msg *nats.Msg) {
			if pairs[i+1] != "" {
				_ = msg.Respond([]byte(pairs[i+1]))
			}
		})
		ts.Check(err)
	}
	ts.Check(nc.Flush())
	ts.Setenv("NATS_URL", url)
}

// scriptExits runs a program and requires an exit code: exits 2 crosspool swap.
func scriptExits(ts *testscript.TestScript, _ bool, args []string) {
	got := 0
	if err := ts.Exec(args[1], args[2:]...); err != nil {
		exit, ok := err.(interface{ ExitCode() int })
		if !ok {
			ts.Fatalf("%v", err)
		}
		got = exit.ExitCode()
	}
	if strconv.Itoa(got) != args[0] {
		ts.Fatalf("got exit code %d, want %s", got, args[0])
	}
}

func scriptUTF16(ts *testscript.TestScript, _ bool, args []string) {
	data, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes([]byte(ts.ReadFile(args[0])))
	ts.Check(err)
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), data, 0o600))
}

// runLine runs a command in this process.
func runLine(ctx context.Context, args ...string) (code int, stdout, stderr string) {
	var out, errs bytes.Buffer
	code = run(ctx, args, strings.NewReader(""), &out, &errs)
	return code, out.String(), errs.String()
}

func TestAnUnreachableServerIsOneLineWithNoSecret(t *testing.T) {
	t.Parallel()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	address := listener.Addr().String()
	_ = listener.Close()
	for _, c := range []struct {
		args []string
		code int
		want string
	}{
		{args: []string{"-s", "nats://ann:hunter2@" + address}, code: command.ExitFailed, want: "cannot connect to nats://" + address},
		{args: []string{"-s", "hunter2@" + address + ",nats://hunter2@" + address}, code: command.ExitFailed, want: "no NATS server answers"},
		{args: []string{"-s", "nats://ann:hunter2/x@" + address}, code: command.ExitUsage, want: "--server is not a URL"},
		{args: []string{"-s", address, "--nkey", "hunter2"}, code: command.ExitFailed, want: "--nkey takes the name of a file"},
		{args: []string{"-s", address, "-phunter2"}, code: command.ExitUsage, want: "unknown shorthand flag"},
		{args: []string{"-s", address, "--id", "x"}, code: command.ExitUnknown, want: "--id x"},
	} {
		code, _, stderr := runLine(t.Context(), append([]string{"pause", "road"}, c.args...)...)
		if code != c.code || !strings.Contains(stderr, c.want) || strings.Contains(stderr, "hunter2") ||
			code == command.ExitFailed && strings.Count(stderr, "\n") != 1 {
			t.Errorf("%q: got exit code %d and %q, want %d and %q", c.args, code, stderr, c.code, c.want)
		}
	}
}
