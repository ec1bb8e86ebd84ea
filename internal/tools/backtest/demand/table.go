package demand

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// sampleLines is how much of a file its layout is guessed from.
const sampleLines = 2000

// table is a file's rows, whatever its format.
type table struct {
	// name is that of a workbook's sheet or of a list in JSON.
	name   string
	format Format
	// records yields every record, each valid until the next. It is run once.
	records iter.Seq2[record, error]
	sample  []record // the first records
	// separator is zero unless the table is text. The other formats write
	// their numbers with a decimal point.
	separator Separator
	// encoding is final once all records have been read.
	encoding func() string
	// named is set if the first record is sure to be the header.
	named bool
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

// withTable calls use with the table that a file holds.
func withTable(r io.Reader, options Options, log *Log, use func(*table) error) error {
	const headBytes = 512
	file := bufio.NewReader(r)
	head, err := file.Peek(headBytes)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	var t *table
	switch {
	case bytes.HasPrefix(head, []byte("PK\x03\x04")):
		return withSheet(file, options, log, use)
	case startsJSON(head):
		t, err = openJSON(options.Encoding.decode(file), options.Sheet, log)
	case options.Sheet != "":
		err = errors.New("--sheet: the file is plain text, and holds only one table")
	default:
		t, err = openText(options.Encoding.decode(file), options.Separator)
	}
	if err != nil {
		return err
	}
	return use(t)
}

// firstRecords returns a sample of some records, up to the first error.
func firstRecords(records iter.Seq2[record, error]) ([]record, error) {
	var sample []record
	for r, err := range records {
		if err != nil {
			return sample, err
		}
		if sample = append(sample, record{r.line, slices.Clone(r.fields)}); len(sample) == sampleLines {
			break
		}
	}
	return sample, nil
}

// readUpTo reads a whole file of a format that cannot be read as it arrives.
func readUpTo(r io.Reader, limit int64, format string) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, limit+1))
	if err == nil && int64(len(data)) > limit {
		err = fmt.Errorf("%s may have up to %d MiB: export the log as CSV, which has no limit", format, limit>>20)
	}
	return data, err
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
