package demand

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/crosspool/crosspool/internal/values/textfile"
)

const (
	// sampleLines is how much of a file its layout is guessed from.
	sampleLines = 2000
	// maxFieldLines is the most lines that a quoted field may cover.
	maxFieldLines = 200
)

// table splits a file into records. It does not use encoding/csv, whose strict
// mode refuses a stray quote and whose lazy mode lets one swallow later rows
// without a word.
type table struct {
	lines     *textfile.Scanner // nil once only pending is to be read
	pending   []string          // lines read ahead
	line      int32             // the number of the last line taken
	separator Separator
	sample    []record // the first records, which next returns again
	fields    []string // reused by next
}

// record is a row that is not blank. Its fields are trimmed.
type record struct {
	line   int32
	fields []string
}

// field returns the text of a column, or "" if the record is shorter.
func (r record) field(column int) string {
	if column >= len(r.fields) {
		return ""
	}
	return r.fields[column]
}

// filled returns the number of fields up to the last that is not empty.
func (r record) filled() int {
	n := len(r.fields)
	for n > 0 && r.fields[n-1] == "" {
		n--
	}
	return n
}

func openTable(r io.Reader, separator Separator) (*table, error) {
	lines, err := textfile.NewScanner(r)
	if err != nil {
		return nil, err
	}
	t := &table{lines: lines, separator: separator}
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
	if t.sample, err = split(t.pending, t.separator); err != nil && len(t.pending) < sampleLines {
		return nil, err // in a longer file, the quote may close after the sample
	}
	return t, nil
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
			if slices.ContainsFunc(r.fields, isTime) && slices.ContainsFunc(r.fields, isNumber) {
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
	t := table{pending: lines, separator: separator}
	var records []record
	for {
		r, err := t.next()
		if errors.Is(err, io.EOF) {
			return records, nil
		}
		if err != nil {
			return records, err
		}
		records = append(records, record{r.line, slices.Clone(r.fields)})
	}
}

// next returns a record that is valid until the next call, or io.EOF.
func (t *table) next() (record, error) {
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
func (t *table) quoted(text string) (field, rest string, err error) {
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

func (t *table) nextLine() (string, error) {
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

var lookalikes = strings.NewReplacer("−", "-", "–", "-", "‐", "-", "’", "'", "\u200b", "", "\u200e", "", "\u200f", "")

// plain rewrites a cell's typographic characters, such as full-width digits and
// no-break spaces, and drops what a spreadsheet adds to keep a value as text.
func plain(text string) string {
	for i := range len(text) {
		if text[i] >= 0x80 {
			text = strings.TrimSpace(lookalikes.Replace(norm.NFKC.String(text)))
			break
		}
	}
	if inner, ok := strings.CutPrefix(text, `="`); ok {
		return strings.TrimSuffix(inner, `"`)
	}
	return strings.TrimPrefix(text, "'")
}
