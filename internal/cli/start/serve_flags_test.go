package start

import (
	"errors"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/internal/host/access"
	"github.com/crosspool/crosspool/internal/host/natsserver"
)

// prepared parses serve's flags and makes its checks, which bind nothing.
func prepared(t *testing.T, args ...string) (*serving, error) {
	t.Helper()
	cmd := &cobra.Command{}
	cmd.SetErr(io.Discard)
	s := addServeFlags(cmd)
	if err := cmd.ParseFlags(args); err != nil {
		t.Fatal(err)
	}
	return s, s.prepare()
}

func TestServeLeavesLoopbackOnlyWithAccounts(t *testing.T) {
	key, err := access.NewKey()
	closed := filepath.Join(t.TempDir(), "closed.yaml")
	text := `pools:
  road:
    tokens: [{token: KM, weight: 50%, reserve: 1000}, {token: EUR, weight: 50%, reserve: 1000}]
    shares: {ann: 1000}
accounts:
  ann: {nkey: ` + key.Public + "}\n"
	if err = errors.Join(err, os.WriteFile(closed, []byte(text), 0o600)); err != nil {
		t.Fatal(err)
	}
	for _, flag := range []string{"--listen", "--http"} {
		if _, err := prepared(t, flag, "0.0.0.0:0"); !errors.Is(err, natsserver.ErrNotLoopback) || !strings.Contains(err.Error(), "crosspool account new") {
			t.Errorf("%s with no accounts: got %v, want a refusal that says how to add them", flag, err)
		}
		if _, err := prepared(t, flag, "0.0.0.0:0", "--market", closed); err != nil {
			t.Errorf("%s with accounts: %v", flag, err)
		}
	}
}

func TestServeUsage(t *testing.T) {
	for _, flag := range []string{
		"--market=", "--data=", "--listen=", "--listen=4222", "--http=8080", "--http=", "--tls-cert=c.pem", "--tls-client-ca=c.pem",
		"--log-level=loud", "--log-format=xml",
	} {
		_, err := prepared(t, flag)
		if exit, ok := errors.AsType[*command.ExitError](err); !ok || exit.Code != command.ExitUsage {
			t.Errorf("%s: got %v, want a mistake in usage", flag, err)
		}
	}
}

func TestServeMovesOffABusyDefaultHTTPPort(t *testing.T) {
	busy, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = busy.Close() }()
	s, err := prepared(t)
	s.HTTP = busy.Addr().String() // as if it were the default
	if err = errors.Join(err, s.Listen()); err != nil {
		t.Fatal(err)
	}
	defer s.Ops.Close()
	if !s.HTTPMoved || !strings.HasPrefix(s.Ops.URL(), "http://127.0.0.1:") || s.Ops.URL() == "http://"+s.HTTP {
		t.Errorf("got %s, want another port on loopback", s.Ops.URL())
	}
}
