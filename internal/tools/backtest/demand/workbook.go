package demand

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"
)

// The limits of a workbook. Real sheets unpack to 5 to 20 times their size.
const (
	maxWorkbookBytes = 64 << 20
	maxUnpackedBytes = 512 << 20
	// A workbook that unpacks to more than smallUnpackedBytes may grow maxGrowth times.
	smallUnpackedBytes, maxGrowth = 16 << 20, 100
	// maxSheetColumns is how many columns are looked at.
	maxSheetColumns = 1000
)

type workbook struct {
	file *excelize.File
	// epoch is the day that its dates count from.
	epoch time.Time
}

// withSheet calls use with the sheet that is named, or else the one most like a log.
func withSheet(r io.Reader, options Options, log *Log, use func(*table) error) error {
	data, err := readUpTo(r, maxWorkbookBytes, "a workbook")
	if err != nil {
		return err
	}
	if err := checkArchive(data); err != nil {
		return err
	}
	file, err := excelize.OpenReader(bytes.NewReader(data), excelize.Options{UnzipSizeLimit: maxUnpackedBytes})
	if file != nil {
		defer func() { _ = file.Close() }() // it only removes temporary files
	}
	if err != nil {
		return damaged(err)
	}
	book := workbook{file: file, epoch: serialEpoch}
	if properties, _ := file.GetWorkbookProps(); properties.Date1904 != nil && *properties.Date1904 {
		book.epoch = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	}
	t, err := book.chooseSheet(options, log)
	if err != nil {
		return err
	}
	return use(t)
}

func damaged(err error) error {
	return fmt.Errorf("the workbook is damaged (%w): export it again, or as CSV", err)
}

// checkArchive refuses what is no workbook, unpacks too far or is damaged.
// excelize takes a sheet that breaks off for a shorter one.
func checkArchive(data []byte) error {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return damaged(err)
	}
	if !slices.ContainsFunc(archive.File, func(f *zip.File) bool { return strings.HasSuffix(f.Name, "workbook.xml") }) {
		return errors.New("the file is a zip archive but no .xlsx workbook: unpack it, or save the spreadsheet as .xlsx or CSV")
	}
	// Package zip reads no part past the size that it declares.
	room := min(maxUnpackedBytes, max(smallUnpackedBytes, maxGrowth*uint64(len(data))))
	for _, part := range archive.File {
		if part.UncompressedSize64 > room {
			return fmt.Errorf("the workbook unpacks to more than %d MiB, or to more than %d MiB and %d times its size: export the log as CSV, which has no limit",
				maxUnpackedBytes>>20, smallUnpackedBytes>>20, maxGrowth)
		}
		room -= part.UncompressedSize64
	}
	for _, part := range archive.File {
		if err := checkPart(part); err != nil {
			return damaged(fmt.Errorf("%q: %w", part.Name, err))
		}
	}
	return nil
}

func checkPart(part *zip.File) error {
	if !strings.Contains(part.Name, "worksheets") && !strings.Contains(part.Name, "sharedStrings") || !strings.HasSuffix(part.Name, ".xml") {
		return nil
	}
	r, err := part.Open()
	if err != nil {
		return err
	}
	defer func() { _ = r.Close() }()
	decoder := xml.NewDecoder(r)
	decoder.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	for err == nil {
		_, err = decoder.Token()
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// chooseSheet passes over covers and notes, and prefers sessions to summaries by their times of day.
func (b workbook) chooseSheet(options Options, log *Log) (*table, error) {
	names := b.file.GetSheetList()
	if options.Sheet != "" {
		i := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, options.Sheet) })
		if i < 0 {
			return nil, fmt.Errorf("--sheet: there is no sheet %q (the sheets are %s)", options.Sheet, quoteAll(names))
		}
		return b.sheet(names[i])
	}
	var best *table
	var logs []string
	bestMerit := -1
	for _, name := range names {
		t, err := b.sheet(name)
		if err != nil {
			return nil, err
		}
		merit := min(1, len(t.sample))
		if lay, err := findColumns(t, options); err == nil && lay.chooseTime(options.Time, new(Log)) == nil {
			lay.readStarts(options)
			merit, logs = 2+slices.Index([]Resolution{"", ByMonth, ByDay, ByTime}, lay.resolution), append(logs, name)
		}
		if merit > bestMerit {
			best, bestMerit = t, merit
		}
	}
	if best == nil {
		return nil, errors.New("the workbook has no sheets")
	}
	if others := slices.DeleteFunc(logs, func(name string) bool { return name == best.name }); len(others) > 0 {
		log.warn("only the sheet %q was read, and not %s; --sheet chooses another", best.name, quoteAll(others))
	}
	return best, nil
}

// sheet reads a sheet's values as they are stored, so that no display rounds
// them. How the first rows are displayed tells which numbers are dates.
func (b workbook) sheet(name string) (*table, error) {
	stored, err := firstRecords(b.records(name, true))
	if err != nil {
		return nil, err
	}
	shown, err := firstRecords(b.records(name, false))
	if err != nil {
		return nil, err
	}
	displays := displaysOf(stored, shown)
	rewrite := func(r record) record {
		for i, text := range r.fields {
			r.fields[i] = b.text(text, displays[i])
		}
		return r
	}
	t := &table{name: name, format: Workbook, encoding: func() string { return "UTF-8" }}
	for _, r := range stored {
		t.sample = append(t.sample, rewrite(r))
	}
	t.records = func(yield func(record, error) bool) {
		for r, err := range b.records(name, true) {
			if !yield(rewrite(r), err) {
				return
			}
		}
	}
	return t, nil
}

// records yields a sheet's rows that are not blank, as stored or as displayed.
func (b workbook) records(sheet string, stored bool) func(yield func(record, error) bool) {
	return func(yield func(record, error) bool) {
		rows, err := b.file.Rows(sheet)
		if err != nil {
			yield(record{}, damaged(err))
			return
		}
		defer func() { _ = rows.Close() }()
		for line := int32(1); err == nil && rows.Next(); line++ {
			r := record{line: line}
			r.fields, err = rows.Columns(excelize.Options{RawCellValue: stored})
			if len(r.fields) > maxSheetColumns {
				yield(record{}, fmt.Errorf("row %d of sheet %q has more than %d columns", line, sheet, maxSheetColumns))
				return
			}
			for i, text := range r.fields {
				r.fields[i] = strings.TrimSpace(text)
			}
			if err == nil && r.filled() > 0 && !yield(r, nil) {
				return
			}
		}
		if err = errors.Join(err, rows.Error()); err != nil {
			yield(record{}, damaged(err))
		}
	}
}

// display is what a column's format makes of its numbers.
type display struct {
	time bool
	// unit is what follows each number: a unit, a currency or a percent sign.
	unit string
}

// displaysOf returns each column's most common display.
func displaysOf(stored, shown []record) map[int]display {
	type vote struct {
		column int
		display
	}
	displays, votes := map[int]display{}, map[vote]int{}
	for n, r := range stored[:min(len(stored), len(shown))] {
		for i, text := range r.fields {
			if shown[n].line != r.line || parseFloat(text) <= 0 {
				continue
			}
			d := displayOf(text, shown[n].field(i))
			votes[vote{i, d}]++
			if votes[vote{i, d}] > votes[vote{i, displays[i]}] {
				displays[i] = d
			}
		}
	}
	return displays
}

func displayOf(stored, shown string) display {
	if i := strings.IndexFunc(shown, func(r rune) bool { return r == '%' || isCurrencySign(r) }); i >= 0 {
		return display{unit: string([]rune(shown[i:])[0])}
	}
	if n, ok := parseNumber(plain(shown)); ok && isNumber(shown) && months[fold(n.unit)] == 0 {
		if scaled := approximate(plain(shown), Point) < parseFloat(stored)-1; scaled {
			return display{}
		}
		return display{unit: n.unit}
	}
	return display{time: shown != stored && (isDate(shown) || strings.ContainsAny(shown, ":/-") || months[fold(strings.Trim(shown, "0123456789"))] > 0)}
}

// text writes a stored value as a CSV file would have it.
func (b workbook) text(stored string, d display) string {
	value, err := strconv.ParseFloat(stored, 64)
	if err != nil || math.IsNaN(value) || math.IsInf(value, 0) {
		return stored
	}
	const longestDuration, lastDay = 1000, 2_958_465 // days
	seconds := int64(math.Round(value * 86400))
	switch {
	case d.time && value >= 0 && value < longestDuration:
		return fmt.Sprintf("%02d:%02d:%02d", seconds/3600, seconds/60%60, seconds%60)
	case d.time && value >= 0 && value <= lastDay:
		return time.Unix(b.epoch.Unix()+seconds, 0).UTC().Format(time.DateTime)
	case len(stored) > 15 && strings.Contains(stored, "."):
		// A spreadsheet means 15 digits, and stores 24.7 as 24.699999999999999.
		stored = strconv.FormatFloat(value, 'g', 15, 64)
	}
	return strings.TrimSpace(stored + " " + d.unit)
}
