package market_test

import (
	"archive/tar"
	"compress/gzip"
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/ledger"
	"github.com/crosspool/crosspool/internal/host/market"
	"github.com/crosspool/crosspool/internal/host/market/markettest"
	"github.com/crosspool/crosspool/internal/host/marketfile"
	"github.com/crosspool/crosspool/internal/host/natsserver"
	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
	"github.com/crosspool/crosspool/internal/storage/blobs"
	"github.com/crosspool/crosspool/internal/storage/journal"
	"github.com/crosspool/crosspool/internal/storage/snapshots"
	"github.com/crosspool/crosspool/internal/tools/audit"
	"github.com/crosspool/crosspool/internal/tools/backup"
	"github.com/crosspool/crosspool/messages"
)

// formatAnswers is what the build that stored a market said of it.
type formatAnswers struct {
	// Audit is the report on the data as stored, before any node has started.
	Audit json.RawMessage `json:"audit"`
	// Prices is the market data of pool road, between From and To.
	From   time.Time       `json:"from"`
	To     time.Time       `json:"to"`
	Prices json.RawMessage `json:"prices"`
	// Exchanges hold once the open hold has committed.
	Exchanges []formatExchange `json:"exchanges"`
}

type formatExchange struct {
	Subject string          `json:"subject"`
	Request json.RawMessage `json:"request"`
	Answer  json.RawMessage `json:"answer"`
}

// TestStoredDataOpensWhole holds every build to the data of every format that
// has been released. A failure means that the code must change, not the data.
func TestStoredDataOpensWhole(t *testing.T) {
	t.Parallel()
	if _, err := os.Stat(formatFolder); err != nil {
		t.Fatalf("this build's format has no stored market: %v", err)
	}
	folders, _ := filepath.Glob("testdata/format-*")
	for _, folder := range folders {
		var want formatAnswers
		formatCheck(t, json.Unmarshal(formatRead(t, folder, "answers.json"), &want))
		file := markettest.Parse(t, string(formatRead(t, folder, "market.yaml")))
		t.Run(filepath.Base(folder)+"/data folder", func(t *testing.T) {
			t.Parallel()
			formatOpen(t, formatUnpack(t, folder), file, &want)
		})
		t.Run(filepath.Base(folder)+"/backup", func(t *testing.T) {
			t.Parallel()
			formatOpen(t, formatRestore(t, folder), file, &want, "snapshot")
		})
	}
}

func formatCheck(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func formatOpen(t *testing.T, dir string, file *marketfile.Market, want *formatAnswers, lacking ...string) {
	report, prices := formatAtRest(t, dir, want.From, want.To)
	formatSame(t, "the audit", report, formatWithout(t, want.Audit, lacking...), 0)
	formatSame(t, "the prices", prices, want.Prices, 1e-9)

	m, nc := formatServe(t, dir, file)
	for _, e := range want.Exchanges {
		formatSame(t, e.Subject+" "+string(e.Request), formatAsk(t, nc, e.Subject, e.Request), e.Answer, 0)
	}
	after, err := audit.Run(t.Context(), natstest.JetStream(t, m.Dial()))
	if err != nil || after.Finishing != 0 {
		t.Errorf("got %v, %v; want a pass with every workflow finished", after, err)
	}
}

// formatAtRest audits a folder with no node running. It asks for market data at a
// fixed time, where a node would use today's.
func formatAtRest(t *testing.T, dir string, from, to time.Time) (report, prices []byte) {
	server := natstest.StartWith(t, natsserver.Options{DataDir: dir})
	defer server.Shutdown()
	js := natstest.JetStream(t, natstest.Connect(t, server))
	found, err := audit.Run(t.Context(), js)
	if err != nil || found.Finishing != 1 || len(found.Warnings) > 0 {
		t.Fatalf("got %v, %v; want a pass with one workflow finishing, and no warning", found, err)
	}
	road := formatRecover(t, js, "road")
	twap, refusal := road.TWAP(to, &messages.TWAPRequest{Token: "FREIGHT", From: from, To: to})
	candles, otherRefusal := road.Candles(to, &messages.CandlesRequest{Token: "FREIGHT", From: from, To: to, Interval: "1s"})
	if refusal != nil || otherRefusal != nil {
		t.Fatal(refusal, otherRefusal)
	}
	return codec.JSON(&found), codec.JSON(&[]any{twap, candles})
}

func formatRecover(t *testing.T, js jetstream.JetStream, pool string) *ledger.Ledger {
	ctx := t.Context()
	store, err := blobs.Open(ctx, js, pool, 1)
	formatCheck(t, err)
	l, head, err := (&snapshots.Keeper{Store: store, Log: slog.Default()}).Load(ctx, ledger.Config{})
	formatCheck(t, err)
	j, err := journal.Find(ctx, js, pool)
	formatCheck(t, err)
	end, err := j.End(ctx)
	formatCheck(t, err)
	_, err = j.Replay(ctx, head, end, func(r journal.Record) error { return l.Replay(r.Number, r.Body) })
	formatCheck(t, err)
	return l
}

// formatServe starts a market, and waits until pool port has no hold.
func formatServe(t *testing.T, dir string, file *marketfile.Market) (*markettest.Market, *nats.Conn) {
	m := markettest.Start(t, file, markettest.With(func(o *market.Options) { o.DataDir = dir }))
	nc := m.Dial()
	natstest.Await(t, "the stored hold to end", func() bool {
		var state messages.State
		formatCheck(t, json.Unmarshal(formatAsk(t, nc, messages.StateSubject("port"), []byte("{}")), &state))
		return state.OK && state.Holds == 0
	})
	return m, nc
}

func formatAsk(t *testing.T, nc *nats.Conn, subject string, request []byte) []byte {
	t.Helper()
	reply, err := nc.RequestWithContext(natstest.Context(t), subject, request)
	formatCheck(t, err)
	return reply.Data
}

func formatSame(t *testing.T, what string, got, want []byte, tolerance float64) {
	t.Helper()
	var g, w any
	formatCheck(t, errors.Join(json.Unmarshal(got, &g), json.Unmarshal(want, &w)))
	if !formatCovers(g, w, tolerance) {
		t.Errorf("%s:\n got %s\nwant %s", what, got, codec.JSON(&w))
	}
}

// formatCovers lets a later build add fields to an answer, and nothing else.
func formatCovers(got, want any, tolerance float64) bool {
	switch want := want.(type) {
	case map[string]any:
		got, ok := got.(map[string]any)
		for name, w := range want {
			ok = ok && formatCovers(got[name], w, tolerance)
		}
		// The keys of a set of amounts are tokens, and one more would be a change.
		for name := range got {
			ok = ok && (want[name] != nil || name != strings.ToUpper(name))
		}
		return ok
	case []any:
		got, ok := got.([]any)
		return ok && slices.EqualFunc(got, want, func(g, w any) bool { return formatCovers(g, w, tolerance) })
	case string:
		text, _ := got.(string)
		g, gotErr := strconv.ParseFloat(text, 64)
		if w, err := strconv.ParseFloat(want, 64); tolerance > 0 && err == nil && gotErr == nil {
			return math.Abs(g-w) <= tolerance*math.Abs(w)
		}
	}
	return reflect.DeepEqual(got, want)
}

// formatWithout removes the named fields at any depth.
func formatWithout(t *testing.T, data []byte, names ...string) []byte {
	var value any
	formatCheck(t, json.Unmarshal(data, &value))
	var strip func(any)
	strip = func(value any) {
		switch value := value.(type) {
		case map[string]any:
			for name, inner := range value {
				if strip(inner); slices.Contains(names, name) {
					delete(value, name)
				}
			}
		case []any:
			for _, inner := range value {
				strip(inner)
			}
		}
	}
	strip(value)
	return codec.JSON(&value)
}

func formatRead(t *testing.T, folder, name string) []byte {
	data, err := os.ReadFile(filepath.Join(folder, name))
	formatCheck(t, err)
	return data
}

func formatGunzip(t *testing.T, folder, name string) io.Reader {
	r, err := gzip.NewReader(strings.NewReader(string(formatRead(t, folder, name))))
	formatCheck(t, err)
	return r
}

func formatCopy(t *testing.T, from io.Reader, path string) {
	data, err := io.ReadAll(from)
	formatCheck(t, errors.Join(err, os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, data, 0o600)))
}

func formatUnpack(t *testing.T, folder string) string {
	dir, archive := t.TempDir(), tar.NewReader(formatGunzip(t, folder, "data.tar.gz"))
	for {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			return dir
		}
		formatCheck(t, err)
		if path := filepath.Join(dir, header.Name); header.Typeflag == tar.TypeDir {
			formatCheck(t, os.MkdirAll(path, 0o700))
		} else {
			formatCopy(t, archive, path)
		}
	}
}

func formatRestore(t *testing.T, folder string) string {
	path, dir := filepath.Join(t.TempDir(), "market.backup"), t.TempDir()
	formatCopy(t, formatGunzip(t, folder, "market.backup.gz"), path)
	file, err := backup.Open(t.Context(), path)
	formatCheck(t, err)
	formatCheck(t, errors.Join(file.RestoreFolder(t.Context(), dir), file.Close()))
	return dir
}
