// Package syncfile puts a file in place so that a crash leaves the old or the new.
package syncfile

import (
	"errors"
	"os"
	"path/filepath"
)

// Publish syncs and closes a file that has been written, and gives it its name.
func Publish(temp *os.File, path string) error {
	if err := errors.Join(temp.Sync(), temp.Close()); err != nil {
		return err
	}
	if err := os.Rename(temp.Name(), path); err != nil {
		return err
	}
	folder, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	_ = folder.Sync() // Not every system can sync a folder.
	return folder.Close()
}
