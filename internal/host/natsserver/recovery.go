package natsserver

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"hash"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/minio/highwayhash"
)

// After a crash, nats-server cuts a stream's file off at the first message that
// fails its checksum, and logs nothing. That is right for a write that the crash
// tore, which was never acknowledged. But one changed byte would erase every
// acknowledged record after it, and leave a shorter chain that looks whole. After
// a clean stop it does the same for a changed length. So each stream's last file
// is checked before the server sees it. Other damage shows as a gap instead.

// runningFile exists from a start until a clean stop.
const runningFile = "running"

// vitalStreams match the files of the streams that cannot be made again.
var vitalStreams = []string{"CROSSPOOL_JOURNAL_*", "CROSSPOOL_DECISIONS"}

// The server stores a message as follows, with numbers little-endian:
//
//	length (4) | sequence (8) | time (8) | subject length (2) | subject | [header length (4)] | data | checksum (8)
//
// The checksum leaves out the three lengths.
const (
	sequenceAt      = 4
	subjectLengthAt = 20
	subjectAt       = 22
	checksumSize    = 8
	hasHeaderBit    = 1 << 31 // in the length
	flagBits        = 3 << 62 // in the sequence
	sectorSize      = 512
)

// beginRun checks the folder, and marks it as running.
func beginRun(dir string) error {
	marker := filepath.Join(dir, runningFile)
	_, err := os.Stat(marker)
	crashed := err == nil
	if err := checkStreams(dir, crashed); err != nil || crashed {
		return err
	}
	if err := os.WriteFile(marker, nil, 0o600); err != nil {
		return fmt.Errorf("mark the data folder as in use: %w", err)
	}
	if folder, err := os.Open(dir); err == nil {
		_ = folder.Sync() // Not every system can sync a folder.
		return folder.Close()
	}
	return nil
}

// endRun ignores a failure, which only makes the next start take the stop for a crash.
func endRun(dir string) { _ = os.Remove(filepath.Join(dir, runningFile)) }

func checkStreams(dir string, crashed bool) error {
	for _, pattern := range vitalStreams {
		streams, err := fs.Glob(os.DirFS(dir), "jetstream/*/streams/"+pattern)
		if err != nil {
			return err
		}
		for _, stream := range streams {
			if err := checkStream(filepath.Join(dir, stream), crashed); err != nil {
				return err
			}
		}
	}
	return nil
}

func checkStream(dir string, crashed bool) error {
	name := filepath.Base(dir)
	index, err := lastBlock(filepath.Join(dir, "msgs"))
	if err != nil || index == 0 {
		return err
	}
	path := filepath.Join(dir, "msgs", fmt.Sprintf("%d.blk", index))
	data, err := os.ReadFile(path) //nolint:gosec // The path lies within the data folder.
	if err != nil {
		return err
	}
	key := sha256.Sum256(fmt.Appendf(nil, "%s-%d", name, index))
	checksum, err := highwayhash.New64(key[:])
	if err != nil {
		return err
	}
	rest, last := data, uint64(0)
	for isSound(rest, checksum) || !crashed && leavesGap(rest, checksum) {
		last = max(last, sequenceOf(rest)&^flagBits)
		rest = rest[messageLength(rest):]
	}
	if len(rest) == 0 || crashed && isTorn(rest, len(data)%sectorSize, checksum) {
		return nil
	}
	place := fmt.Sprintf("record %d", last+1)
	if last == 0 && index > 1 {
		place = "a file's first record"
	}
	return fmt.Errorf("stream %s is damaged at %s (byte %d of %s), and starting would erase all records from there on; restore a backup",
		name, place, len(data)-len(rest), path)
}

// lastBlock returns the index of the last file that holds anything, or 0.
func lastBlock(dir string) (int, error) {
	files, err := os.ReadDir(dir)
	if errors.Is(err, fs.ErrNotExist) {
		return 0, nil
	}
	last := 0
	for _, file := range files {
		digits, isBlock := strings.CutSuffix(file.Name(), ".blk")
		if index, err := strconv.Atoi(digits); isBlock && err == nil && index > last {
			if info, err := file.Info(); err != nil || info.Size() > 0 {
				last = index
			}
		}
	}
	return last, err
}

// messageLength returns the length that data's first message claims, or 0 if
// no message could have it.
func messageLength(data []byte) int {
	if len(data) < subjectAt {
		return 0
	}
	length := int(binary.LittleEndian.Uint32(data) &^ hasHeaderBit)
	subjectLength := int(binary.LittleEndian.Uint16(data[subjectLengthAt:]))
	if length < subjectAt+subjectLength+checksumSize || length > len(data) {
		return 0
	}
	return length
}

// isSound reports whether data starts with a whole message whose checksum is right.
func isSound(data []byte, checksum hash.Hash) bool {
	checksumAt := messageLength(data) - checksumSize
	if checksumAt < 0 {
		return false
	}
	subjectEnd := subjectAt + int(binary.LittleEndian.Uint16(data[subjectLengthAt:]))
	dataAt := subjectEnd
	if binary.LittleEndian.Uint32(data)&hasHeaderBit != 0 {
		dataAt += 4
	}
	if dataAt > checksumAt {
		return false
	}
	checksum.Reset()
	checksum.Write(data[sequenceAt:subjectLengthAt])
	checksum.Write(data[subjectAt:subjectEnd])
	checksum.Write(data[dataAt:checksumAt])
	return bytes.Equal(checksum.Sum(nil), data[checksumAt:checksumAt+checksumSize])
}

func sequenceOf(message []byte) uint64 { return binary.LittleEndian.Uint64(message[sequenceAt:]) }

// leavesGap reports whether data starts with a message whose length and sequence
// lead to a sound one, so that a server which stopped cleanly keeps what follows.
// With a changed sequence it could take all memory to note the gap.
func leavesGap(data []byte, checksum hash.Hash) bool {
	length := messageLength(data)
	return length > 0 && isSound(data[length:], checksum) && sequenceOf(data)+1 == sequenceOf(data[length:])
}

// isTorn reports whether the unsound end of a file can be one unfinished write:
// no sound message follows, and it is cut short or has sectors left at zero. The
// file has inLastSector bytes after its last whole sector.
func isTorn(rest []byte, inLastSector int, checksum hash.Hash) bool {
	for at := 1; at+subjectAt < len(rest); at++ {
		if bytes.HasPrefix(rest[at+subjectAt:], []byte("crosspool.")) && isSound(rest[at:], checksum) {
			return false
		}
	}
	if isWholeButForLength(rest, checksum) {
		return false
	}
	zeros := make([]byte, sectorSize)
	endUnwritten := inLastSector > 0 && bytes.HasSuffix(rest, zeros[:inLastSector])
	return messageLength(rest) == 0 || endUnwritten || bytes.Contains(rest, zeros)
}

// isWholeButForLength reports whether data is one message that was written to
// its end, and whose length, or that of its subject, has changed since.
func isWholeButForLength(data []byte, checksum hash.Hash) bool {
	if len(data) < subjectAt {
		return false
	}
	if int(binary.LittleEndian.Uint32(data)&^hasHeaderBit) == len(data) {
		return messageLength(data) == 0
	}
	mended := bytes.Clone(data)
	return slices.ContainsFunc([]uint32{0, hasHeaderBit}, func(flag uint32) bool {
		binary.LittleEndian.PutUint32(mended, uint32(len(data))|flag)
		return isSound(mended, checksum)
	})
}
