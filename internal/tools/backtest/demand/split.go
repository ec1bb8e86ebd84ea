package demand

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/crosspool/crosspool/internal/values/textfile"
)

// maxFieldLines is the most lines that a quoted field may cover.
const maxFieldLines = 200

// splitter splits text into records. It does not use encoding/csv, whose strict
// mode refuses a stray quote and whose lazy mode lets one swallow later rows
// without a word.
type splitter struct {
	lines     *textfile.Scanner // nil once only pending is to be read
	pending   []string          // lines read ahead
	line      int32             // the number of the last line taken
	separator Separator
	fields    []string // reused by next
}

// openText reads a table whose fields are separated by a character.
func openText(r io.Reader, separator Separator) (*table, error) {
	lines, err := textfile.NewScanner(r)
	if err != nil {
		return nil, err
	}
	t := &splitter{lines: lines, separator: separator}
	for len(t.pending) < sampleLines && lines.Scan() {
		t.pending = append(t.pending, lines.Text())
	}
	if err := lines.Err(); err != nil {
		return nil, err
	}
	if strings.TrimSpace(strings.Join(t.pending, "")) == "" {
		return nil, errors.New("the file is empty")
	}
	// Excel's way to declare the separator.
	if named, ok := strings.CutPrefix(strings.ToLower(strings.Trim(t.pending[0], `" `)), "sep="); ok && named != "" {
		t.pending[0] = ""
		if t.separator == 0 && strings.Contains(separators, named[:1]) {
			t.separator = Separator(named[0])
		}
	}
	if t.separator == 0 {
		t.separator = guessSeparator(t.pending)
	}
	sample, err := split(t.pending, t.separator)
	if err != nil && len(t.pending) < sampleLines {
		return nil, err // in a longer file, the quote may close after the sample
	}
	return &table{sample: sample, records: t.records, separator: t.separator, format: Text, encoding: lines.Encoding}, nil
}

func (t *splitter) records(yield func(record, error) bool) {
	for {
		r, err := t.next()
		if errors.Is(err, io.EOF) || !yield(r, err) || err != nil {
			return
		}
	}
}

// guessSeparator picks the separator that yields the most rows with a time
// and a number in them or, failing that, the most rows of several fields.
func guessSeparator(lines []string) Separator {
	best, bestScore := Separator(','), 0
	for _, s := range []Separator(separators) {
		records, _ := split(lines, s) // a wrong separator may leave a quote open
		score := 0
		for _, r := range records {
			if len(r.fields) < 2 {
				continue
			}
			score++
			hasTime := slices.ContainsFunc(r.fields, isTime) || slices.ContainsFunc(r.fields, isTimeOfDay)
			if hasTime && slices.ContainsFunc(r.fields, isNumber) {
				score += sampleLines
			}
		}
		if score > bestScore {
			best, bestScore = s, score
		}
	}
	return best
}

// split returns the records of some lines, up to the first error.
func split(lines []string, separator Separator) ([]record, error) {
	t := splitter{pending: lines, separator: separator}
	return firstRecords(t.records)
}

// next returns a record that is valid until the next call, or io.EOF.
func (t *splitter) next() (record, error) {
	for {
		rest, err := t.nextLine()
		if err != nil {
			return record{}, err
		}
		r := record{line: t.line, fields: t.fields[:0]}
		for more := true; more; {
			var field string
			if trimmed := strings.TrimLeft(rest, " "); strings.HasPrefix(trimmed, `"`) {
				if field, rest, err = t.quoted(trimmed[1:]); err != nil {
					return record{}, err
				}
			}
			end := strings.IndexByte(rest, byte(t.separator))
			if more = end >= 0; more {
				field, rest = field+rest[:end], rest[end+1:]
			} else {
				field += rest
			}
			r.fields = append(r.fields, strings.TrimSpace(field))
		}
		if t.fields = r.fields; r.filled() > 0 {
			return r, nil
		}
	}
}

// quoted reads from after an opening quote to the closing one. A field that
// takes in further lines must end cleanly, or its quote was a stray one.
func (t *splitter) quoted(text string) (field, rest string, err error) {
	start := t.line
	for t.line-start < maxFieldLines {
		before, after, found := strings.Cut(text, `"`)
		field += before
		if !found {
			if text, err = t.nextLine(); errors.Is(err, io.EOF) {
				break
			} else if err != nil {
				return "", "", err
			}
			field += "\n"
			continue
		}
		if strings.HasPrefix(after, `"`) {
			field, text = field+`"`, after[1:]
			continue
		}
		if after = strings.TrimLeft(after, " "); t.line > start && after != "" && after[0] != byte(t.separator) {
			break
		}
		return field, after, nil
	}
	return "", "", fmt.Errorf(`line %d opens a quote (") that is not closed: close or remove it`, start)
}

func (t *splitter) nextLine() (string, error) {
	t.line++
	switch {
	case len(t.pending) > 0:
		line := t.pending[0]
		t.pending = t.pending[1:]
		return line, nil
	case t.lines == nil:
		return "", io.EOF
	case t.lines.Scan():
		return t.lines.Text(), nil
	case t.lines.Err() != nil:
		return "", t.lines.Err()
	}
	return "", io.EOF
}
