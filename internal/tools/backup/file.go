package backup

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"

	"github.com/google/uuid"

	"github.com/crosspool/crosspool/internal/core/ledger"
	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/internal/storage/journal"
	"github.com/crosspool/crosspool/internal/storage/roster"
)

// File is a backup that has been read through and found whole.
type File struct {
	Summary

	path   string
	file   *os.File
	roster roster.Market
	// decisions are those of the attempts that are committed in some pools and
	// still held in others.
	decisions map[uuid.UUID]*peer.Decision
}

// Open checks a backup: its checksum, its chains of records, and that it has no
// half workflow. It computes no result again, which is the audit's job.
func Open(ctx context.Context, path string) (*File, error) {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is not a file; a backup is one file, and is read more than once", path)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	f := &File{path: path, file: file}
	if err := f.check(ctx); err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return f, nil
}

// Close closes the file.
func (f *File) Close() error { return f.file.Close() }

// pass reads the file once through, calling each for every pool.
func (f *File) pass(each func(*reader, extent) error) error {
	r, err := newReader(io.NewSectionReader(f.file, 0, math.MaxInt64))
	for i := 0; err == nil && i < len(r.Pools); i++ {
		err = each(r, r.Pools[i])
	}
	if err != nil {
		return err
	}
	summary, err := r.end()
	if err != nil {
		return err
	}
	if f.SHA256 != "" && summary.SHA256 != f.SHA256 {
		return errors.New("the backup changed while it was read")
	}
	f.Summary, f.roster = summary, r.Market
	return nil
}

func (f *File) entries(ctx context.Context, each func(pool string, e *ledger.Entry)) error {
	return f.pass(func(r *reader, x extent) error {
		return r.pool(x, func(record journal.Record) error {
			if err := ctx.Err(); err != nil {
				return err
			}
			return eachEntry(x.Pool, record, func(e *ledger.Entry) { each(x.Pool, e) })
		})
	})
}

// check reads the file twice, so that it need remember only the open holds.
func (f *File) check(ctx context.Context) error {
	holders, err := f.openHolds(ctx)
	if err == nil {
		err = f.findDecisions(ctx, holders)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", f.path, err)
	}
	return nil
}

// openHolds returns the pools that hold for each attempt where the backup ends.
func (f *File) openHolds(ctx context.Context) (map[uuid.UUID][]string, error) {
	type slot struct {
		pool string
		key  peer.Key
	}
	open := map[slot]uuid.UUID{}
	err := f.entries(ctx, func(pool string, e *ledger.Entry) {
		switch {
		case e.Hold != nil:
			open[slot{pool, e.Hold.Attempt.Key}] = e.Hold.Attempt.UUID
		case e.Release != nil && open[slot{pool, e.Release.Key}] == e.Release.UUID:
			delete(open, slot{pool, e.Release.Key})
		case e.Decision != nil:
			delete(open, slot{pool, e.Decision.Key})
		}
	})
	holders := map[uuid.UUID][]string{}
	for s, attempt := range open {
		holders[attempt] = append(holders[attempt], s.pool)
	}
	return holders, err
}

func (f *File) findDecisions(ctx context.Context, holders map[uuid.UUID][]string) error {
	f.decisions = map[uuid.UUID]*peer.Decision{}
	var balance uint64
	err := f.entries(ctx, func(pool string, e *ledger.Entry) {
		if !isCommit(e) {
			return
		}
		balance += f.imbalance(pool, e.Decision)
		if attempt := e.Decision.Attempt; holders[attempt] != nil && f.decisions[attempt] == nil {
			f.decisions[attempt] = e.Decision
			for _, holder := range holders[attempt] {
				balance += f.imbalance(holder, e.Decision)
			}
		}
	})
	if err == nil && balance != 0 {
		return errors.New("it holds half a workflow; `crosspool audit` on its market names the record")
	}
	return err
}

// imbalance gives a pool's part of a workflow a pseudo-random number, such that
// the parts of a whole workflow add up to zero. So one sum checks them all.
func (f *File) imbalance(pool string, d *peer.Decision) (sum uint64) {
	mark := func(pool string) uint64 {
		digest := sha256.Sum256(append(d.Attempt[:], pool...))
		return binary.BigEndian.Uint64(digest[:])
	}
	own := mark(pool)
	for _, other := range d.Pools {
		// A market that has lost a whole journal can still have the rest backed up.
		if slices.ContainsFunc(f.Pools, func(p Pool) bool { return p.Pool == other }) {
			sum += mark(other) - own
		}
	}
	return sum
}
