//go:build slow

package cli

import (
	"bufio"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/crosspool/crosspool/internal/cli/command"
)

// anvil is a real Ethereum node with a chain of its own, on loopback.
type anvil struct {
	sealDesk
	rpc string
}

func startAnvil(d sealDesk, flags ...string) anvil {
	d.t.Helper()
	const binary = "testdata/anvil/node_modules/@foundry-rs/anvil-linux-amd64/bin/anvil"
	if _, err := os.Stat(binary); err != nil {
		const reason = "anvil is missing; on Linux on x86-64, run npm ci in internal/cli/testdata/anvil"
		if os.Getenv("CROSSPOOL_REQUIRE_TOOLS") != "" {
			d.t.Fatal(reason)
		}
		d.t.Skip(reason)
	}
	cmd := exec.CommandContext(d.t.Context(), binary, append(flags, "--host", "127.0.0.1", "--port", "0")...)
	cmd.Env = []string{"HOME=" + d.t.TempDir()}
	stdout, err := cmd.StdoutPipe()
	d.check(err)
	d.check(cmd.Start())
	d.t.Cleanup(func() { _ = cmd.Wait() }) // The end of the context has killed it.
	for lines := bufio.NewScanner(stdout); lines.Scan(); {
		if address, ok := strings.CutPrefix(lines.Text(), "Listening on "); ok {
			go io.Copy(io.Discard, stdout) //nolint:errcheck // It ends with the process.
			return anvil{d, "http://" + address}
		}
	}
	d.t.Fatal("anvil did not start")
	return anvil{}
}

func ask[Result any](a anvil, method, params string) Result {
	a.t.Helper()
	body := fmt.Sprintf(`{"jsonrpc":"2.0","id":1,"method":%q,"params":[%s]}`, method, params)
	response, err := http.Post(a.rpc, "application/json", strings.NewReader(body))
	a.check(err)
	defer response.Body.Close() //nolint:errcheck // It was only read.
	var answer struct{ Result Result }
	a.check(json.NewDecoder(response.Body).Decode(&answer))
	return answer.Result
}

func (a anvil) account(i int) string { return ask[[]string](a, "eth_accounts", "")[i] }

func TestSlowASealIsAnchoredOnARealChain(t *testing.T) {
	d := payments(t, "1")
	chain := startAnvil(d)
	from := chain.account(0)
	sealed := d.seal("--chain", chain.rpc, "--from", from)

	books, anchor, _ := strings.Cut(d.read(sealed), "anchor ")
	type transaction struct{ From, To, Value, Input string }
	got := ask[transaction](chain, "eth_getTransactionByHash", fmt.Sprintf("%q", strings.Fields(anchor)[2]))
	if want := (transaction{From: from, To: from, Value: "0x0", Input: fmt.Sprintf("0x%x", sha256.Sum256([]byte(books)))}); got != want {
		t.Errorf("got the transaction %+v, want %+v", got, want)
	}
	d.passes("anchored on chain 31337, in block 1 of", "audit", "--seal", sealed, "--chain", chain.rpc)
	d.passes("anchor on chain 31337 was not checked", "audit", "--seal", sealed)

	// Whoever rewrites the history can write a seal to match, but not its anchor.
	rewritten := payments(t, "100")
	forged := d.file(strings.TrimSuffix(d.read(rewritten.seal()), "\n") + "anchor " + anchor)
	rewritten.passes("extends the seal", "audit", "--seal", forged)
	rewritten.fails(command.ExitFailed, "does not carry this seal's hash", "audit", "--seal", forged, "--chain", chain.rpc)

	d.fails(command.ExitFailed, "was not sent by", "audit", "--seal", d.edited(sealed, from, chain.account(1)), "--chain", chain.rpc)
	d.fails(command.ExitFailed, "is not in a block", "audit", "--seal", sealed, "--chain", startAnvil(d).rpc)
	d.fails(command.ExitFailed, "serves chain 5", "audit", "--seal", sealed, "--chain", startAnvil(d, "--chain-id", "5").rpc)
	d.fails(command.ExitFailed, "refuses eth_sendTransaction", "seal", d.newPath(), "--chain", chain.rpc, "--from", "0x"+strings.Repeat("1", 40))
}

func TestSlowSealWaitsForItsAnchorToBeMined(t *testing.T) {
	d := payments(t)
	timed := startAnvil(d, "--block-time", "1")
	d.passes("It is anchored", "seal", d.newPath(), "--chain", timed.rpc, "--from", timed.account(0))

	halted, path := startAnvil(d, "--no-mining"), d.newPath()
	d.fails(command.ExitUnknown, "is saved and its anchor was sent", "seal", path, "--chain", halted.rpc, "--from", halted.account(0), "--wait", "3s")
	d.fails(command.ExitFailed, "is not in a block", "audit", "--seal", path, "--chain", halted.rpc)
	ask[string](halted, "evm_mine", "")
	d.passes("It is anchored", "audit", "--seal", path, "--chain", halted.rpc)
}
