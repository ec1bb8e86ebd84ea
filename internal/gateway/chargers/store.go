package chargers

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"
)

// store keeps a record for each charger, in a bucket named after the calendar.
type store struct {
	db     *bbolt.DB
	bucket []byte
}

// openStore locks the folder's file, and returns the calendar's records.
func openStore(dir, calendar string) (*store, map[string][]byte, error) {
	err := os.MkdirAll(dir, 0o700)
	if err != nil {
		return nil, nil, fmt.Errorf("make the data folder: %w", err)
	}
	path := filepath.Join(dir, "chargers.db")
	db, err := bbolt.Open(path, 0o600, &bbolt.Options{Timeout: time.Second})
	if errors.Is(err, bolterrors.ErrTimeout) {
		return nil, nil, fmt.Errorf("%s is in use by another bridge", path)
	} else if err != nil {
		return nil, nil, fmt.Errorf("open %s: %w", path, err)
	}
	s, records := &store{db, []byte(calendar)}, map[string][]byte{}
	err = db.Update(func(tx *bbolt.Tx) error {
		bucket, err := tx.CreateBucketIfNotExists(s.bucket)
		if err != nil {
			return err
		}
		return bucket.ForEach(func(name, record []byte) error {
			records[string(name)] = bytes.Clone(record)
			return nil
		})
	})
	if err != nil {
		return nil, nil, errors.Join(fmt.Errorf("read %s: %w", path, err), db.Close())
	}
	return s, records, nil
}

// save returns once all of the records are on disk.
func (s *store) save(records map[string][]byte) error {
	if len(records) == 0 {
		return nil
	}
	err := s.db.Update(func(tx *bbolt.Tx) (err error) {
		for name, record := range records {
			err = errors.Join(err, tx.Bucket(s.bucket).Put([]byte(name), record))
		}
		return err
	})
	if err != nil {
		return fmt.Errorf("write %s: %w", s.db.Path(), err)
	}
	return nil
}

func (s *store) close() error { return s.db.Close() }
