package market_test

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"github.com/crosspool/crosspool/internal/host/market"
	"github.com/crosspool/crosspool/internal/host/market/markettest"
	"github.com/crosspool/crosspool/internal/host/marketfile"
	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
	"github.com/crosspool/crosspool/internal/tools/audit"
	"github.com/crosspool/crosspool/internal/tools/backup"
)

func TestRestoreMendsAFolderThatWasRefused(t *testing.T) {
	t.Parallel()
	all := marketfile.BuiltIn()
	ctx, m := natstest.Context(t), markettest.Start(t, &marketfile.Market{Pools: all.Pools[:2]})
	path := filepath.Join(t.TempDir(), "market.backup")
	saved, err := backup.Save(ctx, natstest.JetStream(t, m.Dial()), path)
	formatCheck(t, err)
	// Two pools are younger than the backup, and so begin again after it.
	m.Options.File = all
	m.Restart()
	m.Shutdown()
	formatCheck(t, os.RemoveAll(filepath.Join(m.Options.DataDir, "jetstream")))
	wantRefusal(t, m.Options, "crosspool restore")
	restoreFolder(t, path, m.Options.DataDir)
	m.Restart()
	report, err := audit.Run(ctx, natstest.JetStream(t, m.Dial()))
	if err != nil || saved.Market == "" || report.Market != saved.Market {
		t.Errorf("got market %q, %v; want %q", report.Market, err, saved.Market)
	}
}

func TestAFolderRefusesAnotherMarketsStreams(t *testing.T) {
	t.Parallel()
	file := &marketfile.Market{Pools: marketfile.BuiltIn().Pools[:1]}
	ours, theirs := markettest.Start(t, file), markettest.Start(t, file)
	ours.Shutdown()
	theirs.Shutdown()
	streams, roster := filepath.Join(ours.Options.DataDir, "jetstream"), filepath.Join(ours.Options.DataDir, "roster.json")
	formatCheck(t, errors.Join(os.RemoveAll(streams), os.Rename(filepath.Join(theirs.Options.DataDir, "jetstream"), streams)))
	wantRefusal(t, ours.Options, "roster.json", "the journals are those of market")
	for _, damaged := range []string{"", "{}", `{"id":"0e3c6b1e-7f5a-4a0b-9c53-2f6d3b1c9a11","nodes":{"a.>":{}}}`} {
		formatCheck(t, os.WriteFile(roster, []byte(damaged), 0o600))
		wantRefusal(t, ours.Options, "roster.json is damaged")
	}
	formatCheck(t, os.Remove(roster))
	ours.Restart()
}

func TestExistingForbidsAnyGenesis(t *testing.T) {
	t.Parallel()
	mistyped := filepath.Join(t.TempDir(), "dat")
	wantRefusal(t, market.Options{DataDir: mistyped, Existing: true}, "data folder")
	if _, err := os.Stat(mistyped); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("got %v, want no folder made", err)
	}
	wantRefusal(t, market.Options{DataDir: t.TempDir(), Existing: true}, "--existing forbids a genesis")

	all := marketfile.BuiltIn()
	m := markettest.Start(t, &marketfile.Market{Pools: all.Pools[:1]})
	m.Options.Existing = true
	m.Restart()
	m.Shutdown()
	m.Options.File = &marketfile.Market{Pools: all.Pools[:2]}
	wantRefusal(t, m.Options, "pool rail", "--existing forbids a genesis")
}
