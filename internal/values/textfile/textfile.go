// Package textfile reads text as people save it: UTF-8, UTF-16 or UTF-32 in
// either byte order, or Windows-1252, with any line ends. What comes out is
// UTF-8 with "\n" line ends and no byte-order mark.
package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// maxLine bounds the memory that a file without line ends can take.
const maxLine = 16 << 20

// ErrBinary matches the error for a file that is not text.
var ErrBinary = errors.New("not a text file")

// Decode returns the text of a whole file and the name of its encoding.
func Decode(data []byte) (text string, encoding string, err error) {
	lines, err := NewScanner(bytes.NewReader(data))
	if err != nil {
		return "", "", err
	}
	var out strings.Builder
	out.Grow(len(data))
	for lines.Scan() {
		out.WriteString(lines.Text())
		if lines.ended {
			out.WriteByte('\n')
		}
	}
	if err := lines.Err(); err != nil {
		return "", "", err
	}
	return out.String(), lines.Encoding(), nil
}

// Scanner reads a file one line at a time, in constant memory.
//
// Nothing marks Windows-1252, so each line that is not valid UTF-8 is read
// as that. This also reads files that were joined from both kinds.
type Scanner struct {
	lines    *bufio.Scanner
	encoding string
	text     string
	number   int
	ended    bool // the current line had a line end
	err      error
}

// NewScanner looks at the start of r to learn its encoding.
func NewScanner(r io.Reader) (*Scanner, error) {
	buffered := bufio.NewReaderSize(r, 64<<10)
	head, err := buffered.Peek(4096)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if kind := binaryKind(head); kind != "" {
		return nil, fmt.Errorf("%w: it looks like %s", ErrBinary, kind)
	}
	s := &Scanner{encoding: "UTF-8"}
	r = buffered
	if name, wide := wideEncoding(head); wide != nil {
		s.encoding, r = name, wide.NewDecoder().Reader(buffered)
	}
	s.lines = bufio.NewScanner(r)
	s.lines.Buffer(make([]byte, 64<<10), maxLine)
	s.lines.Split(s.split)
	return s, nil
}

// Scan moves to the next line. It returns false at the end or on an error.
func (s *Scanner) Scan() bool {
	if s.err != nil {
		return false
	}
	s.number++
	if !s.lines.Scan() {
		if s.err = s.lines.Err(); errors.Is(s.err, bufio.ErrTooLong) {
			s.err = fmt.Errorf("line %d is longer than %d MiB", s.number, maxLine>>20)
		}
		return false
	}
	// Joined files have marks in the middle, and DOS tools end with a ^Z.
	line := bytes.TrimPrefix(s.lines.Bytes(), []byte("\ufeff"))
	if !s.ended {
		line = bytes.TrimRight(line, "\x00\x1a")
	}
	if bytes.IndexByte(line, 0) >= 0 {
		if bytes.ContainsFunc(line, isBinaryControl) {
			s.err = fmt.Errorf("%w: line %d holds binary data", ErrBinary, s.number)
			return false
		}
		// Fixed-width exports pad text with zero bytes.
		line = bytes.ReplaceAll(line, []byte{0}, []byte{' '})
	}
	if !utf8.Valid(line) {
		s.encoding = "Windows-1252"
		line, s.err = charmap.Windows1252.NewDecoder().Bytes(line)
	}
	s.text = string(line)
	return s.err == nil
}

// Text returns the current line, without its end.
func (s *Scanner) Text() string { return s.text }

// Line returns the number of the current line, from 1.
func (s *Scanner) Line() int { return s.number }

// Err returns what stopped Scan, or nil at the end of the file.
func (s *Scanner) Err() error { return s.err }

// Encoding names the encoding of the lines read so far.
func (s *Scanner) Encoding() string { return s.encoding }

// split ends a line at LF, CR or CR LF, and at the CR CR LF that results from
// writing CR LF to a Windows file in text mode.
func (s *Scanner) split(data []byte, atEOF bool) (int, []byte, error) {
	i := bytes.IndexAny(data, "\r\n")
	if s.ended = i >= 0; !s.ended {
		if atEOF && len(data) > 0 {
			return len(data), data, nil
		}
		return 0, nil, nil
	}
	switch rest := data[i:]; {
	case rest[0] == '\n':
	case bytes.HasPrefix(rest, []byte("\r\n")):
		return i + 2, data[:i], nil
	case bytes.HasPrefix(rest, []byte("\r\r\n")):
		return i + 3, data[:i], nil
	case len(rest) < 3 && !atEOF:
		return 0, nil, nil
	}
	return i + 1, data[:i], nil
}
