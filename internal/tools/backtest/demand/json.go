package demand

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/crosspool/crosspool/internal/values/textfile"
)

// The limits of a JSON file, which is held in memory.
const maxJSONBytes, maxJSONColumns, maxJSONDepth = 256 << 20, 1000, 32

// jsonStart tells JSON from a header such as "[Date];[kWh]".
var jsonStart = regexp.MustCompile(`^\s*(\{\s*["}]|\[\s*[\[\]{])`)

// pythonNaN matches what Python writes for a missing number, though JSON has no such value.
var pythonNaN = regexp.MustCompile(`": ?NaN(\s*[,}])`)

func startsJSON(head []byte) bool {
	// What is left of UTF-16 and of a byte-order mark is ASCII.
	return jsonStart.Match(slices.DeleteFunc(bytes.Clone(head), func(b byte) bool { return b == 0 || b >= utf8.RuneSelf }))
}

// jsonList is the items of all arrays at one path of a document. The values at
// the top, of which JSON Lines has many, are the list of the empty path.
type jsonList struct {
	path    string
	columns []string
	index   map[string]int // in columns
	items   int
	// Whether the first items have a time and a number, and how they are named.
	dated, started bool
	rank           int
	// positional is set if the items are arrays, whose columns have no names.
	positional bool
	// names holds what the items would say if this were a list of column names.
	names []string
}

// openJSON reads the list of a document that is most like a log. The members of
// an object within an item are columns such as "total_cost.excl_vat". An item's
// line is its number in the list.
func openJSON(r io.Reader, name string, log *Log) (*table, error) {
	data, err := readUpTo(r, maxJSONBytes, "a JSON file")
	if err != nil {
		return nil, err
	}
	encoding := "UTF-8"
	if !utf8.Valid(data) || bytes.IndexByte(data, 0) >= 0 {
		var text string
		if text, encoding, err = textfile.Decode(data); err != nil {
			return nil, err
		}
		data = []byte(text)
	}
	data = bytes.TrimPrefix(data, []byte("\ufeff"))
	if bytes.Contains(data, []byte("NaN")) {
		data = pythonNaN.ReplaceAll(data, []byte(`":null$1`))
	}
	lists, err := surveyJSON(data)
	if err != nil && encoding == "Windows-1252" {
		return nil, fmt.Errorf("%w; if the text is not Western European, give its encoding with --encoding", err)
	}
	if err != nil {
		return nil, err
	}
	list, err := chooseList(lists, name, log)
	if err != nil {
		return nil, err
	}
	header := list.header(lists)
	t := &table{name: list.path, format: JSON, named: header != nil, encoding: func() string { return encoding }}
	t.records = func(yield func(record, error) bool) {
		if t.named && !yield(record{fields: header}, nil) {
			return
		}
		r := record{fields: make([]string, len(list.columns))}
		// The survey has met any error that there is.
		_ = walkJSON(data, func(path string, item []jsonField) bool {
			if path != list.path {
				return true
			}
			clear(r.fields)
			for _, f := range item {
				r.fields[list.index[f.name]] = f.text
			}
			r.line++
			return yield(r, nil)
		})
	}
	t.sample, err = firstRecords(t.records)
	return t, err
}

// surveyJSON describes every list of a document, in the order of their first items.
func surveyJSON(data []byte) ([]*jsonList, error) {
	var lists []*jsonList
	byPath, columns := map[string]*jsonList{}, 0
	err := walkJSON(data, func(path string, item []jsonField) bool {
		list := byPath[path]
		if list == nil {
			list = &jsonList{path: path, index: map[string]int{}, rank: rankOther}
			byPath[path], lists = list, append(lists, list)
		}
		columns += list.add(item)
		return columns <= maxJSONColumns
	})
	if columns > maxJSONColumns {
		return nil, fmt.Errorf("the JSON has over %d different member names: want a list with one object for each row", maxJSONColumns)
	}
	return lists, err
}

// add returns the number of new columns.
func (l *jsonList) add(item []jsonField) int {
	const judged = 20
	before := len(l.columns)
	l.items++
	for _, f := range item {
		if _, seen := l.index[f.name]; !seen {
			l.index[f.name], l.columns = len(l.columns), append(l.columns, f.name)
		}
		if l.items > judged {
			continue
		}
		l.positional = l.positional || f.name == "0"
		if isDate(f.text) || isTime(f.text) && (timeRank(f.name) > 0 || l.positional) {
			l.dated, l.started = true, l.started || mentions(f.name, startWords)
		} else if isNumber(f.text) {
			l.rank = max(l.rank, amountRank(f.name))
		}
	}
	for _, key := range []string{"name", "id", ""} {
		if i := slices.IndexFunc(item, func(f jsonField) bool { return f.name == key }); i >= 0 && l.items <= maxJSONColumns {
			l.names = append(l.names, item[i].text)
			break
		}
	}
	return len(l.columns) - before
}

// merits lists what makes a list the log, the weightiest first. An envelope may
// have a time and a total too, but there is only one of it.
func (l *jsonList) merits() []int {
	var merits []int
	for _, has := range []bool{l.dated, l.rank > rankWeak || l.positional, l.items > 1, l.started, l.rank > rankOther} {
		if merits = append(merits, 0); has {
			merits[len(merits)-1] = 1
		}
	}
	return append(merits, -strings.Count(l.path, "."), -min(1, len(l.path)))
}

func chooseList(lists []*jsonList, name string, log *Log) (*jsonList, error) {
	paths := func(keep func(*jsonList) bool) (found []string) {
		for _, l := range lists {
			if keep(l) {
				found = append(found, l.path)
			}
		}
		return found
	}
	if name != "" {
		i := slices.IndexFunc(lists, func(l *jsonList) bool { return strings.EqualFold(l.path, name) })
		if i < 0 {
			return nil, fmt.Errorf("--sheet: there is no list %q (the lists are [%s])", name, quoteAll(paths(func(l *jsonList) bool { return l.path != "" })))
		}
		return lists[i], nil
	}
	if !slices.ContainsFunc(lists, func(l *jsonList) bool { return len(l.columns) > 0 }) {
		return nil, errors.New("the JSON holds no rows")
	}
	best := slices.MaxFunc(lists, func(a, b *jsonList) int { return slices.Compare(a.merits(), b.merits()) })
	if rivals := paths(func(l *jsonList) bool {
		return l != best && l.dated && slices.Equal(l.merits()[:2], best.merits()[:2]) && l.isBeside(best)
	}); rivals != nil {
		log.warn("only the list %q was read, and not %s; --sheet chooses another", best.path, quoteAll(rivals))
	}
	return best, nil
}

// isBeside reports whether neither of two lists lies within the other.
func (l *jsonList) isBeside(other *jsonList) bool {
	within := func(inner, outer string) bool { return outer == "" || strings.HasPrefix(inner, outer+".") }
	return !within(l.path, other.path) && !within(other.path, l.path)
}

// header returns the names of a list's columns, or nil. Open-data portals that
// give each row as an array list the names beside the rows.
func (l *jsonList) header(lists []*jsonList) []string {
	if !l.positional {
		return l.columns
	}
	for _, other := range lists {
		key := other.path[strings.LastIndexByte(other.path, '.')+1:]
		if (key == "columns" || key == "fields") && len(other.names) == len(l.columns) {
			return other.names
		}
	}
	return nil
}
