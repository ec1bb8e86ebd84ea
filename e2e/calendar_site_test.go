//go:build unix

package e2e

import (
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/google/uuid"

	"github.com/crosspool/crosspool/internal/core/ledger"
	"github.com/crosspool/crosspool/internal/storage/journal"
	"github.com/crosspool/crosspool/internal/tools/audit"
	"github.com/crosspool/crosspool/messages"
)

const yardMarket = `
calendars:
  yard:
    owner: own
    money: EUR
    slot: 1m
    capacity: 10
    price: {empty: 2, full: 2}
    balances: {ann: {EUR: 10000}}
`

// bookInThePast writes the journal of a calendar that sold a unit of each of 1,000
// slots, and has been down for the week since.
func (s *site) bookInThePast() {
	s.Helper()
	then, l := time.Now().Add(-7*24*time.Hour), ledger.New(ledger.Config{})
	s.check(l.Start(then, &s.file.Calendars[0]))
	book := messages.Operation{Op: messages.OpBook, Amount: new(messages.MustAmount("1000")), MaxPerSlot: new(messages.MustAmount("1")), Until: then.Add(24 * time.Hour)}
	s.check(book.Normalize())
	l.Operate(then, "", "ann", &book)
	_, js := s.operator()
	j, err := journal.Open(s.context(), js, "yard", 1)
	s.check(err)
	batch, _ := l.Cut()
	_, err = j.Append(s.context(), journal.Head{}, uuid.New(), batch.Body, func(error) {})
	s.check(err)
}

func (s *site) wantEuros(account, pool, want string) {
	s.Helper()
	got, err := s.as(account).Account(s.context(), pool)
	s.check(err)
	if got.Balances["EUR"].String() != want {
		s.Errorf("%s has %v, want %s EUR", account, got.Balances, want)
	}
}

func (s *site) auditReport() (report audit.Report) {
	s.Helper()
	run := s.launch("crosspool", "audit", "--json", "--server", s.url, "--timeout", patience.String())
	run.wantExit(0)
	s.check(json.Unmarshal([]byte(run.log()), &report))
	return report
}

func (s *site) wantIn(what, text string, parts ...string) {
	s.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			s.Errorf("%s lacks %q:\n%s", what, part, text)
		}
	}
}

func TestACalendarThroughAnOperatorsEyes(t *testing.T) {
	s := newRig(t).newLoneSite(yardMarket)
	s.startServer("")
	s.bookInThePast()
	node := s.startPools("yard")[0]
	s.startCoordinator()

	// A week's takings are one entry, which is there by the first answer.
	s.wantEuros("own", "yard", "2000")
	if seq := s.state("yard").Seq; seq != 2 {
		t.Errorf("got seq %d, want 2: the booking and the takings", seq)
	}

	_, err := s.as("ann").BookSlots(s.context(), "yard", map[time.Time]messages.Amount{time.Now().Truncate(time.Minute).Add(time.Hour): messages.MustAmount("3")})
	s.check(err)
	report := s.auditReport()
	if euros := report.Tokens[0]; !report.Pools[0].Calendar || euros.Booked.String() != "6" || !euros.Reserves.IsZero() {
		t.Errorf("got the audit %+v, want a calendar, 6 EUR booked and no reserve", report)
	}
	s.wantIn("the audit", s.audit(0), "CALENDAR", "+ BOOKED")
	_, ready := fetch(node.httpURL + "/readyz")
	_, metrics := fetch(node.httpURL + "/metrics")
	s.wantIn("the readiness", ready, "calendar yard: serving")
	s.wantIn("the metrics", metrics, `crosspool_pool_seq{pool="yard"} 3`, `crosspool_calendar_bookings{pool="yard"} 2`, `crosspool_calendar_clock_leapt{pool="yard"} 0`)
	nc, _ := s.operator()
	info, err := nc.Request("$SRV.INFO.crosspool-pool-yard", nil, patience)
	s.check(err)
	s.wantIn("the discovery", string(info.Data), "Crosspool calendar yard", `"kind":"calendar"`)
	s.wantIn("the log", node.log(), "calendar=yard")

	node.kill()
	s.await("the calendar to be listed as down", func() error {
		list, err := s.as("ann").Pools(s.context())
		if err != nil {
			return err
		}
		down := slices.Equal(list.UnavailableCalendars, []string{"yard"}) && len(list.Unavailable)+len(list.Pools)+len(list.Calendars) == 0
		return unless(down, "got %+v", list)
	})

	backup := filepath.Join(s.dir, "market.backup")
	s.launch("crosspool", "backup", backup, "--server", s.url).wantExit(0)
	restored := newRig(t).newLoneSite(strings.Replace(yardMarket, "capacity: 10", "capacity: 20\n    zone: Europe/Oslo", 1))
	restored.launch("crosspool", "restore", backup, "--data", restored.dataDir()).wantExit(0)
	serve := restored.startServe()
	serve.awaitLog(regexp.MustCompile(`differs from the journal.* rule=capacity file=20 journal=10`))
	serve.awaitLog(regexp.MustCompile(`differs from the journal.* rule=zone file=Europe/Oslo journal=UTC`))
	_, err = restored.as("ann").Cancel(restored.context(), "yard", 3)
	restored.check(err)
	restored.wantEuros("ann", "yard", "8000")
	restored.audit(0)
}
