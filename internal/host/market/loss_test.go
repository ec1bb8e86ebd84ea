package market_test

import (
	"bytes"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/crosspool/crosspool/internal/core/ledger"
	"github.com/crosspool/crosspool/internal/host/market"
	"github.com/crosspool/crosspool/internal/host/market/markettest"
	"github.com/crosspool/crosspool/internal/host/marketfile"
	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
	"github.com/crosspool/crosspool/internal/storage/journal"
	"github.com/crosspool/crosspool/internal/tools/audit"
	"github.com/crosspool/crosspool/internal/tools/backup"
	"github.com/crosspool/crosspool/messages"
)

func wantRefusal(t *testing.T, opts market.Options, wants ...string) {
	t.Helper()
	ctx := natstest.Context(t)
	m, err := market.Start(ctx, opts)
	if err == nil {
		t.Fatalf("the market started (%v), want a refusal with %q", m.Stop(ctx), wants)
	}
	for _, want := range wants {
		if !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q in it", err, want)
		}
	}
}

func streamFolder(dir, stream string) string {
	return filepath.Join(dir, "jetstream", "$G", "streams", stream)
}

func TestALostJournalGetsNoSecondGenesis(t *testing.T) {
	t.Parallel()
	road := journal.StreamName("road")
	for name, lose := range map[string]func(dir string) string{
		"deleted":      func(dir string) string { return streamFolder(dir, road) },
		"emptied":      func(dir string) string { return filepath.Join(streamFolder(dir, road), "msgs") },
		"every stream": func(dir string) string { return filepath.Join(dir, "jetstream") },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			m := markettest.Start(t, nil)
			m.Shutdown()
			formatCheck(t, os.RemoveAll(lose(m.Options.DataDir)))
			for range 2 {
				wantRefusal(t, m.Options, "this market has had", "crosspool restore")
			}
		})
	}
}

func TestReleasedDataIsGuardedFromItsFirstStart(t *testing.T) {
	t.Parallel()
	const folder = "testdata/format-1"
	dir, file := formatUnpack(t, folder), markettest.Parse(t, string(formatRead(t, folder, "market.yaml")))
	// The pool that is lost is not even listed at that start.
	m := markettest.Start(t, &marketfile.Market{Pools: file.Pools[:1]}, markettest.With(func(o *market.Options) { o.DataDir = dir }))
	m.Shutdown()
	last := file.Pools[len(file.Pools)-1].Pool
	formatCheck(t, errors.Join(os.RemoveAll(streamFolder(dir, journal.StreamName(last))), os.RemoveAll(streamFolder(dir, "CROSSPOOL_SNAPSHOTS"))))
	m.Options.File = file
	wantRefusal(t, m.Options, "this market has had "+last)
}

func TestTakingOverReleasedDataRecordsTheNewFormat(t *testing.T) {
	t.Parallel()
	const folder = "testdata/format-1"
	file := markettest.Parse(t, string(formatRead(t, folder, "market.yaml")))
	m := markettest.Start(t, file, markettest.With(func(o *market.Options) { o.DataDir = formatUnpack(t, folder) }))
	j, err := journal.Find(t.Context(), natstest.JetStream(t, m.Dial()), "road")
	formatCheck(t, err)
	end, err := j.End(t.Context())
	formatCheck(t, err)
	marks := 0
	_, err = j.Replay(t.Context(), journal.Head{}, end, func(record journal.Record) error {
		for e, err := range ledger.Entries(record.Body) {
			if err == nil && e.Kind == ledger.KindFormat {
				marks++
			}
		}
		return nil
	})
	if err != nil || marks != 1 {
		t.Errorf("got %d entries of the new format, %v, want 1", marks, err)
	}
}

func TestABackupRemembersALostJournal(t *testing.T) {
	t.Parallel()
	ctx, m := natstest.Context(t), markettest.Start(t, nil)
	all := m.Options.File
	m.Options.File = &marketfile.Market{Pools: all.Pools[:3]}
	m.Restart()
	js, whole := natstest.JetStream(t, m.Dial()), filepath.Join(t.TempDir(), "whole.backup")
	_, err := backup.Save(ctx, js, whole)
	formatCheck(t, err)
	formatCheck(t, js.DeleteStream(ctx, journal.StreamName("v2x")))
	if _, err := backup.Save(ctx, js, whole); err == nil || !strings.Contains(err.Error(), "v2x") {
		t.Errorf("got %v, want a refusal to replace the only copy of v2x", err)
	}
	if report, _ := audit.Run(ctx, js); report.Fault == nil || report.Fault.Pool != "v2x" {
		t.Errorf("got %v, want a fault of v2x", report)
	}
	path, dir := filepath.Join(t.TempDir(), "market.backup"), t.TempDir()
	saved, err := backup.Save(ctx, js, path)
	formatCheck(t, err)
	if len(saved.Lost) != 1 || saved.Lost[0] != "v2x" {
		t.Errorf("got the lost journals %v, want v2x", saved.Lost)
	}
	restoreFolder(t, path, dir)
	wantRefusal(t, market.Options{File: all, DataDir: dir}, "this market has had v2x")
}

func restoreFolder(t *testing.T, path, dir string) {
	t.Helper()
	file, err := backup.Open(t.Context(), path)
	formatCheck(t, err)
	formatCheck(t, errors.Join(file.RestoreFolder(t.Context(), dir), file.Close()))
}

func TestAChangedFileIsWarnedOfAndAddsNoIssuer(t *testing.T) {
	t.Parallel()
	const before = `
tokens: {EUR: {issuer: bank}}
pools:
  road: {fee: 0.3%, governor: city, tokens: [{token: KM, weight: 50%, reserve: 10}, {token: EUR, weight: 50%, reserve: 10}], shares: {lp: 1}}
`
	const added = "  rail: {fee: 1%, tokens: [{token: RAIL, weight: 50%, reserve: 10}, {token: EUR, weight: 50%, reserve: 10}], shares: {lp: 1}}\n"
	var log bytes.Buffer
	m := markettest.Start(t, markettest.Parse(t, before), markettest.With(func(o *market.Options) {
		o.Logger = slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelWarn}))
	}))
	m.Restart()
	m.Shutdown()
	if log.Len() > 0 {
		t.Errorf("got the log\n%s\nwant none for the same file", &log)
	}
	after := strings.NewReplacer("bank", "mallory", "0.3%", "2%", "city", "town").Replace(before)
	m.Options.File = markettest.Parse(t, after)
	m.Options.File.Pools[0].Locks = []messages.Lock{{Tokens: []string{"KM"}, Below: new(messages.MustAmount("1"))}}
	m.Restart()
	m.Shutdown()
	for _, want := range []string{"rule=fee", "rule=governor file=town journal=city", "rule=locks", `rule="issuer of EUR" file=mallory journal=bank`} {
		if strings.Count(log.String(), want) != 1 {
			t.Errorf("got the log\n%s\nwant %s once", &log, want)
		}
	}
	m.Options.File = markettest.Parse(t, after+added)
	wantRefusal(t, m.Options, "pool rail", "EUR the issuer mallory", "road gives it bank")
	const calendar = "calendars: {depot: {owner: o, meter: m, money: EUR, slot: 15m, capacity: 25, price: {empty: 1, full: 2}}}\n"
	m.Options.File = markettest.Parse(t, after+calendar)
	wantRefusal(t, m.Options, "depot", "EUR the issuer mallory")
	log.Reset()
	m.Options.File = markettest.Parse(t, before+added+calendar)
	m.Restart()
	m.Restart()
	m.Shutdown()
	if log.Len() > 0 {
		t.Errorf("got the log\n%s\nwant none", &log)
	}
	m.Options.File = markettest.Parse(t, before+strings.Replace(calendar, "meter: m", "meter: n", 1))
	m.Restart()
	m.Shutdown()
	if want := "rule=meter file=n journal=m"; !strings.Contains(log.String(), want) {
		t.Errorf("got the log\n%s\nwant %s", &log, want)
	}
	formatCheck(t, os.RemoveAll(streamFolder(m.Options.DataDir, journal.StreamName("depot"))))
	wantRefusal(t, m.Options, "this market has had depot")
}
