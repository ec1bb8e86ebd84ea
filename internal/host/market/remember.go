package market

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/internal/storage/journal"
	"github.com/crosspool/crosspool/internal/storage/roster"
	"github.com/crosspool/crosspool/internal/values/syncfile"
)

// rosterFile is a data folder's copy of the roster. It lies outside JetStream's
// own folder, so that it outlives the loss of every stream.
const rosterFile = "roster.json"

// recall gives the roster what the data folder remembers, so that a node whose
// journal is lost refuses to start.
func recall(ctx context.Context, js jetstream.JetStream, dir string) error {
	if err := journal.CheckWhole(ctx, js); err != nil {
		return err
	}
	path := filepath.Join(dir, rosterFile)
	data, err := os.ReadFile(path) //nolint:gosec // The path lies within the data folder.
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	var remembered roster.Market
	if err := cmp.Or(json.Unmarshal(data, &remembered), remembered.Check()); err != nil {
		return fmt.Errorf("%s is damaged (%w); if no journal has been lost, remove it, and it is written again", path, err)
	}
	if err := (roster.Roster{JS: js}).Enter(ctx, remembered); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

// Remember copies the roster to a data folder, unless it is empty or has not changed.
func Remember(ctx context.Context, js jetstream.JetStream, dir string) error {
	current, err := roster.Roster{JS: js}.Read(ctx)
	if err != nil || current.ID == "" {
		return err
	}
	data, err := json.MarshalIndent(current, "", "  ")
	if err != nil {
		return err
	}
	path := filepath.Join(dir, rosterFile)
	if old, _ := os.ReadFile(path); bytes.Equal(old, data) { //nolint:gosec // The path lies within the data folder.
		return nil
	}
	if err := replaceFile(path, data); err != nil {
		return fmt.Errorf("record the market in its data folder: %w", err)
	}
	return nil
}

// replaceFile leaves the old contents or the new, whenever the machine stops.
func replaceFile(path string, data []byte) error {
	temp, err := os.OpenFile(path+".new", os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600) //nolint:gosec // The caller's own path.
	if err != nil {
		return err
	}
	if _, err := temp.Write(data); err != nil {
		return errors.Join(err, temp.Close())
	}
	return syncfile.Publish(temp, path)
}
