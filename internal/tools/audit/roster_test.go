package audit_test

import (
	"strings"
	"testing"

	"github.com/crosspool/crosspool/internal/core/ledger"
	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
	"github.com/crosspool/crosspool/internal/storage/journal"
	"github.com/crosspool/crosspool/internal/tools/audit"
	"github.com/crosspool/crosspool/internal/tools/audit/audittest"
)

func TestOldDataWithTwoIssuersPassesWithAWarning(t *testing.T) {
	t.Parallel()
	m := audittest.New(t)
	m.Forge("rail", 1, func(e *ledger.Entry) {
		if e.Origin != nil {
			tokens := e.Origin.Genesis.Tokens
			tokens[len(tokens)-1].Issuer = "mallory"
		}
	})
	report, err := audit.Run(natstest.Context(t), m.Serve())
	const want = "EUR has more than one issuer, so some of it may be forged: bank in charging, road, v2x; mallory in rail"
	if err != nil || len(report.Warnings) != 1 || report.Warnings[0] != want {
		t.Errorf("got %q, %v, want %q", report.Warnings, err, want)
	}
}

func TestTheAuditSaysThatReplicasWereNotCompared(t *testing.T) {
	t.Parallel()
	natstest.OneAndThree(t, func(t *testing.T, url string, replicas int) {
		ctx, js := natstest.Context(t), natstest.JetStream(t, natstest.Dial(t, url))
		if _, err := journal.Open(ctx, js, "road", replicas); err != nil {
			t.Fatal(err)
		}
		audittest.New(t).Store(js)
		report, err := audit.Run(ctx, js)
		if said := strings.Contains(report.String(), "Replicas were not compared"); err != nil || said != (replicas > 1) {
			t.Errorf("got %v, %v with %d replicas", report, err, replicas)
		}
	})
}
