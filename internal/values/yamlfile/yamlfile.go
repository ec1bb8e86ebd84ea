// Package yamlfile reads YAML and JSON files as people save them, and gives each
// error its place.
package yamlfile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/crosspool/crosspool/internal/values/textfile"
)

// Format is a kind of file, in words for errors.
type Format struct {
	// Name is as in "market file", and Needs is what an empty one lacks.
	Name, Needs string
	// Secrets is set if it may hold passwords, which errors of syntax then do not quote.
	Secrets bool
}

// maxFileBytes has room for a market of several hundred thousand funded accounts.
const maxFileBytes = 64 << 20

// ReadFile reads no more of a file than [Parse] needs to refuse it.
func (f Format) ReadFile(path string) (data []byte, err error) {
	file, err := os.Open(path)
	if err == nil {
		data, err = io.ReadAll(io.LimitReader(file, maxFileBytes+1))
		_ = file.Close() // It was only read.
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, fmt.Errorf("%s %s: %w", f.Name, path, pathErr.Err)
	}
	return data, err
}

// Parse decodes a file in any common encoding, and has read take its root with r. The
// name is for errors, which are of type [*Error].
func Parse[T any](f Format, name string, data []byte, r *Reader, read func(Value) *T) (*T, error) {
	if len(data) > maxFileBytes {
		return nil, &Error{File: name, Cause: fmt.Sprintf("is larger than %d MiB", maxFileBytes>>20)}
	}
	text, _, err := textfile.Decode(data)
	if err != nil {
		return nil, &Error{File: name, Cause: err.Error()}
	}
	var result *T
	root, syntax := f.parseDocument(text)
	if r.err = syntax; syntax == nil {
		result = read(Value{node: root})
	}
	if r.err != nil {
		r.err.File = name
		return nil, r.err
	}
	return result, nil
}
