package cli

import (
	"crypto/rand"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"golang.org/x/mod/sumdb/note"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/internal/host/market/markettest"
	"github.com/crosspool/crosspool/internal/host/natsserver"
	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
	"github.com/crosspool/crosspool/internal/storage/journal"
	"github.com/crosspool/crosspool/internal/tools/audit/audittest"
	"github.com/crosspool/crosspool/messages"
)

// sealDesk runs commands against one server, and keeps their files.
type sealDesk struct {
	t   *testing.T
	url string
}

func (d sealDesk) passes(words string, args ...string) string {
	d.t.Helper()
	return storageLine(d.t, command.ExitDone, words, append(args, "--server", d.url)...)
}

func (d sealDesk) fails(code int, words string, args ...string) string {
	d.t.Helper()
	return storageLine(d.t, code, words, append(args, "--server", d.url)...)
}

func (d sealDesk) check(err error) {
	d.t.Helper()
	if err != nil {
		d.t.Fatal(err)
	}
}

func (d sealDesk) newPath() string { return filepath.Join(d.t.TempDir(), "file") }

func (d sealDesk) file(text string) string {
	d.t.Helper()
	path := d.newPath()
	d.check(os.WriteFile(path, []byte(text), 0o600))
	return path
}

func (d sealDesk) read(path string) string {
	d.t.Helper()
	text, err := os.ReadFile(path)
	d.check(err)
	return string(text)
}

// edited returns a copy of a file in which a pattern has been replaced.
func (d sealDesk) edited(path, pattern, replacement string) string {
	d.t.Helper()
	text := d.read(path)
	changed := regexp.MustCompile(pattern).ReplaceAllString(text, replacement)
	if changed == text {
		d.t.Fatalf("%s changes nothing in\n%s", pattern, text)
	}
	return d.file(changed)
}

func (d sealDesk) seal(flags ...string) string {
	d.t.Helper()
	path := d.newPath()
	d.passes("Sealed the market", append([]string{"seal", path}, flags...)...)
	return path
}

// payments serves the built-in market, with a transfer of each amount in road.
func payments(t *testing.T, euros ...string) sealDesk {
	m, url := audittest.New(t), natstest.Start(t).URL()
	for _, amount := range euros {
		m.Do("road", audittest.Account, messages.Operation{Op: messages.OpTransfer, To: "depot", Amounts: messages.Amounts{"EUR": messages.MustAmount(amount)}})
	}
	m.Store(natstest.JetStream(t, natstest.Dial(t, url)))
	return sealDesk{t, url}
}

func TestAnAuditFailsUnlessTheHistoryExtendsTheSeal(t *testing.T) {
	t.Parallel()
	d := payments(t, "1", "2")
	sealed := d.seal()
	d.passes("extends the seal", "audit", "--seal", sealed)
	payments(t, "1", "2", "3").passes("road up to record 3", "audit", "--seal", sealed)

	rewritten := payments(t, "100", "2", "3")
	rewritten.passes("Audit passed", "audit")
	rewritten.fails(command.ExitFailed, "pool road, record 3: its hash is", "audit", "--seal", sealed)
	report := rewritten.fails(command.ExitFailed, "rewritten", "audit", "--seal", sealed, "--json")
	if !strings.HasPrefix(report, `{"ok":false,"fault":{"pool":"road","record":3,`) {
		t.Errorf("got %s, want the fault as JSON", report)
	}
	payments(t, "1").fails(command.ExitFailed, "the journal ends at record 2", "audit", "--seal", sealed)

	js := natstest.JetStream(t, natstest.Dial(t, d.url))
	d.check(js.DeleteStream(t.Context(), journal.StreamName("rail")))
	d.fails(command.ExitFailed, "pool rail, record 1: it is in the seal, and the journal is gone", "audit", "--seal", sealed)
}

func TestASealWarnsOfALostJournal(t *testing.T) {
	t.Parallel()
	m := markettest.Start(t, nil)
	m.Shutdown()
	d := sealDesk{t, natstest.StartWith(t, natsserver.Options{DataDir: m.Options.DataDir}).URL()}
	if got := d.passes(`"journals"`, "seal", d.newPath(), "--json"); strings.Contains(got, `"lost"`) {
		t.Errorf("got %s, want no journal lost", got)
	}
	d.check(natstest.JetStream(t, natstest.Dial(t, d.url)).DeleteStream(t.Context(), journal.StreamName("rail")))
	code, stdout, stderr := runLine(t.Context(), "seal", d.newPath(), "--json", "--server", d.url)
	if code != command.ExitDone || !strings.Contains(stdout, `"lost":["rail"]`) || !strings.Contains(stderr, "lost the journal of rail") {
		t.Errorf("got exit code %d, %q and %q; want a seal, and rail named in both", code, stdout, stderr)
	}
}

func TestASealCoversAJournalOfAnyKind(t *testing.T) {
	t.Parallel()
	d, ctx := payments(t), natstest.Context(t)
	j, err := journal.Open(ctx, natstest.JetStream(t, natstest.Dial(t, d.url)), "slots", 1)
	d.check(err)
	d.passes("slots up to record 0", "seal", d.newPath())
	head, err := j.Append(ctx, journal.Head{}, [16]byte{1}, []byte("no entry of a pool"), nil)
	d.check(err)
	if got, want := d.read(d.seal()), fmt.Sprintf("\njournal slots 1 %s\n", head.Hash); !strings.Contains(got, want) {
		t.Errorf("got\n%swant the line %s", got, want)
	}
}

func TestASealIsASignedNote(t *testing.T) {
	t.Parallel()
	d := payments(t, "1")
	secret, public, err := note.GenerateKey(rand.Reader, "auditor.example")
	d.check(err)
	sealed := d.seal("--key", d.file(secret+"\r\n"))
	verifier, err := note.NewVerifier(public)
	d.check(err)
	_, err = note.Open([]byte(d.read(sealed)), note.VerifierList(verifier))
	d.check(err)
	d.passes("auditor.example was not checked", "audit", "--seal", sealed)
	d.passes("It is signed by auditor.example", "audit", "--seal", sealed, "--signer", public)

	key, keyFile := markettest.NewKey(t), d.newPath()
	d.check(key.Save(keyFile))
	sealed = d.seal("--key", keyFile)
	d.passes("It is signed by "+key.Public, "audit", "--seal", sealed)
	d.passes("It is signed by "+key.Public, "audit", "--seal", d.edited(sealed, "\n", " \r\n"), "--signer", key.Public)
	d.fails(command.ExitFailed, "not signed by auditor.example", "audit", "--seal", sealed, "--signer", public)
	d.fails(command.ExitFailed, "not signed by "+key.Public, "audit", "--seal", d.edited(sealed, "—.*", ""), "--signer", key.Public)
	d.fails(command.ExitFailed, "changed since "+key.Public+" signed it", "audit", "--seal", d.edited(sealed, "journal rail.*\n", ""))
}

func TestSealRefusesBadInput(t *testing.T) {
	t.Parallel()
	d, unused := payments(t), filepath.Join(t.TempDir(), "unused")
	sealed, from := d.seal(), "0x"+strings.Repeat("a", 40)
	webPage := httptest.NewServer(http.NotFoundHandler())
	defer webPage.Close()
	for words, args := range map[string][]string{
		"go together":           {"seal", unused, "--chain", webPage.URL},
		"takes an address":      {"seal", unused, "--chain", webPage.URL, "--from", "ann"},
		"not an HTTP URL":       {"seal", unused, "--chain", "", "--from", from},
		"--signer needs --seal": {"audit", "--signer", "U"},
		"not a public key":      {"audit", "--seal", sealed, "--signer", ""},
	} {
		d.fails(command.ExitUsage, words, args...)
	}
	for words, args := range map[string][]string{
		"replaces nothing":       {"seal", sealed},
		"not hold a secret key":  {"seal", unused, "--key", sealed},
		"HTTP status 404":        {"seal", unused, "--chain", webPage.URL, "--from", from},
		"no such file":           {"audit", "--seal", ""},
		"it is not a seal":       {"audit", "--seal", d.file("")},
		"reads only":             {"audit", "--seal", d.edited(sealed, "v1", "v2")},
		"cut short":              {"audit", "--seal", d.edited(sealed, "(?s)journal road.*", "")},
		"line 3 is damaged":      {"audit", "--seal", d.edited(sealed, "rail 1 .", "rail 1 ")},
		"has no anchor":          {"audit", "--seal", sealed, "--chain", webPage.URL},
		"it is not a statement ": {"audit", "--seal", sealed, "--statement", sealed},
	} {
		d.fails(command.ExitFailed, words, args...)
	}
	sealDesk{t, natstest.Start(t).URL()}.fails(command.ExitFailed, "no journals", "seal", unused)
	if _, err := os.Stat(unused); err == nil {
		t.Error("a seal that failed left its file")
	}
	webPage.Close()
	_, _, said := runLine(t.Context(), "seal", unused, "--server", d.url, "--from", from, "--chain", webPage.URL+"/secret")
	if !strings.Contains(said, "does not answer") || strings.Contains(said, "secret") {
		t.Errorf("got %q, want the cause without the URL's path", said)
	}
}

// A name that repeats itself does not appear as such in a packed record.
func TestAStatementOfWorkflowsAgreesWithASeal(t *testing.T) {
	t.Parallel()
	d, account := sealDesk{t, markettest.Start(t, nil).URL()}, strings.Repeat("van", 20)
	d.passes("", "transfer", "road", account, "EUR=10", "--account", "fleet")
	d.passes("", "carry", "road", "rail", "EUR=1", "--account", account)
	d.passes("agrees with it", "audit", "--seal", d.seal(), "--statement", d.file(d.passes("", "statement", "--account", account)))
}

func TestStatementsAreCheckedAgainstASeal(t *testing.T) {
	t.Parallel()
	d := sealDesk{t, markettest.Start(t, nil).URL()}
	as := func(account string, args ...string) string {
		return d.passes("", append(args, "--account", account)...)
	}
	draw := func(flags ...string) string { return d.file(as("fleet", append([]string{"statement"}, flags...)...)) }
	now := func() string { return time.Now().UTC().Format(time.RFC3339Nano) }
	swap := func() { as("fleet", "swap", "charging", "EUR=10", "CHARGE") }

	swap()
	from := now()
	as("fleet", "transfer", "charging", "depot", "EUR=77", "--ref", "=1+1")
	early, earlyJSON := draw(), draw("--json", "--from", from)
	swap()
	to, sealed := now(), d.seal()
	swap()
	against := func(path string) []string { return []string{"audit", "--seal", sealed, "--statement", path} }

	d.passes("fleet in charging agrees with it, but was drawn up before the last 1 of", against(early)...)
	d.passes("fleet in road agrees with it.", against(earlyJSON)...)
	d.passes("fleet in charging agrees with it.", against(draw("--from", from, "--to", to))...)
	d.passes("depot in charging agrees with it.", against(d.file(as("depot", "statement")))...)
	d.fails(command.ExitFailed, "use a later seal", against(draw())...)

	d.fails(command.ExitFailed, `EUR -7 0" where the history gives`, against(d.edited(early, `-77\b`, "-7"))...)
	d.fails(command.ExitFailed, "not what was sealed", against(d.edited(early, ".*,transfer,.*\n", ""))...)
	d.fails(command.ExitFailed, "not what was sealed", against(d.edited(earlyJSON, "depot", "other"))...)
	d.fails(command.ExitFailed, "described in another way", against(d.edited(earlyJSON, `"op":`, `"workflow":true,"op":`))...)
	d.fails(command.ExitFailed, "is of another history", against(d.edited(early, "(?m)[0-9a-f]{8}$", "00000000"))...)
	d.fails(command.ExitFailed, "does not reach", against(d.edited(early, "head,,2,", "head,,3,"))...)
	d.fails(command.ExitFailed, "does not cover", against(d.edited(early, "charging,", "other,"))...)
	d.fails(command.ExitFailed, "cut short", against(d.edited(early, ".*\n$", ""))...)
	d.passes("only its head was checked", against(d.edited(early, ".*,(opening|movement|fees|closing),.*\n", ""))...)

	var report struct {
		Seal struct{ Statements []struct{ Movements int } }
	}
	d.check(json.Unmarshal([]byte(d.passes("", append(against(draw("charging", "--to", to)), "--json")...)), &report))
	if got := report.Seal.Statements; len(got) != 1 || got[0].Movements != 3 {
		t.Errorf("got %+v, want one statement of 3 movements", got)
	}
}
