// Package backup copies a running market's journals to one file, and restores
// a market from it.
package backup

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/internal/storage/journal"
	"github.com/crosspool/crosspool/internal/storage/roster"
	"github.com/crosspool/crosspool/internal/values/syncfile"
)

// Summary describes a backup.
type Summary struct {
	// Market is the identity, absent if no node of this release has run on it.
	Market string `json:"market,omitzero"`
	// Taken is when it began. All that was acknowledged before then is inside.
	Taken  time.Time `json:"taken"`
	Bytes  int64     `json:"bytes"`
	SHA256 string    `json:"sha256"` // of all but the last 32 bytes, which hold it
	Pools  []Pool    `json:"pools"`
	// Lost names the journals that the market had lost. Only [Save] sets it.
	Lost []string `json:"lost,omitzero"`
}

// Pool names the last record of a pool that a backup has.
type Pool struct {
	Pool    string `json:"pool"`
	Records uint64 `json:"records"`
	Hash    string `json:"hash"`
}

// Save writes a backup of a market, which may be running. The file appears, with
// mode 0600, only once it is on disk and has been read back. It replaces an
// earlier backup, unless the market has lost a journal, and no other kind of file.
func Save(ctx context.Context, js jetstream.JetStream, path string) (Summary, error) {
	if err := checkReplaceable(path); err != nil {
		return Summary{}, err
	}
	if err := journal.CheckWhole(ctx, js); err != nil {
		return Summary{}, err
	}
	temp, err := os.CreateTemp(filepath.Dir(path), filepath.Base(path)+".*.partial")
	if err != nil {
		return Summary{}, fmt.Errorf("create the backup: %w", err)
	}
	defer os.Remove(temp.Name()) //nolint:errcheck // After the rename there is nothing to remove.
	defer temp.Close()           //nolint:errcheck // Sync reports what could not be written.
	contents := manifest{Taken: time.Now().UTC().Truncate(time.Microsecond)}
	// The roster is read first, so that every genesis in it is inside the cut.
	if contents.Market, err = (roster.Roster{JS: js}).Read(ctx); err != nil {
		return Summary{}, err
	}
	lost, err := lostJournals(ctx, js, contents.Market)
	if err != nil {
		return Summary{}, err
	}
	if earlier, err := os.Stat(path); err == nil && earlier.Size() > 0 && len(lost) > 0 {
		return Summary{}, fmt.Errorf("the market has lost the journal of %s, and %s may have the last copy, so it is not replaced; "+
			"restore it, or name another file to save what is left", strings.Join(lost, ", "), path)
	}
	c, err := chooseCut(ctx, js)
	if err == nil {
		err = copyJournals(ctx, js, temp, contents, c)
	}
	if err != nil {
		return Summary{}, err
	}
	written := &File{path: path, file: temp}
	if err := written.check(ctx); err != nil {
		return Summary{}, err
	}
	if err := syncfile.Publish(temp, path); err != nil {
		return Summary{}, fmt.Errorf("write the backup: %w", err)
	}
	written.Lost = lost
	return written.Summary, nil
}

// Lost names the journals that the market has had, and that are gone, emptied or replaced.
func Lost(ctx context.Context, js jetstream.JetStream) ([]string, error) {
	market, err := roster.Roster{JS: js}.Read(ctx)
	if err != nil {
		return nil, err
	}
	return lostJournals(ctx, js, market)
}

// lostJournals names the nodes on a roster whose journals are gone, emptied or replaced.
func lostJournals(ctx context.Context, js jetstream.JetStream, market roster.Market) (lost []string, err error) {
	for _, name := range slices.Sorted(maps.Keys(market.Nodes)) {
		err := roster.Roster{JS: js}.Verify(ctx, name, market.Nodes[name])
		if _, isLost := errors.AsType[*roster.LostError](err); isLost {
			lost = append(lost, name)
		} else if err != nil {
			return nil, err
		}
	}
	return lost, nil
}

func checkReplaceable(path string) error {
	info, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	if info.Mode().IsRegular() {
		file, err := os.Open(path)
		if err != nil {
			return err
		}
		defer file.Close() //nolint:errcheck // It was only read.
		start := make([]byte, len(magic))
		if _, err := io.ReadFull(file, start); errors.Is(err, io.EOF) || string(start) == magic {
			return nil
		}
	}
	return fmt.Errorf("%s exists and is not a backup, so it is not replaced; name another file", path)
}

func copyJournals(ctx context.Context, js jetstream.JetStream, to io.Writer, contents manifest, c cut) error {
	for _, pool := range slices.Sorted(maps.Keys(c)) {
		contents.Pools = append(contents.Pools, extent{Pool: pool, Records: c[pool]})
	}
	w := newWriter(to, &contents)
	for _, e := range contents.Pools {
		j, err := journal.Find(ctx, js, e.Pool)
		if err != nil {
			return err
		}
		if _, err := j.Replay(ctx, journal.Head{}, e.Records, func(r journal.Record) error { return w.frame(r.Bytes) }); err != nil {
			return err
		}
	}
	return w.end()
}
