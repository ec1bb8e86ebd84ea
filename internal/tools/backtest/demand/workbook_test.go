package demand

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
)

// sampleWorkbook has a cover, a summary, and the sessions under a title, in formats that round and shorten them.
func sampleWorkbook(t *testing.T, from1904 bool) string {
	t.Helper()
	book := excelize.NewFile()
	check := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	check(book.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &from1904}))
	check(book.SetCellValue("Sheet1", "A1", "About this export"))
	must(book.NewSheet("Summary"))
	check(book.SetSheetRow("Summary", "A1", &[]any{"Month", "kWh"}))
	check(book.SetSheetRow("Summary", "A2", &[]any{"2025-03", 512.125}))
	must(book.NewSheet("Sessions"))
	check(book.SetCellValue("Sessions", "A1", "Sessions in March"))
	check(book.SetSheetRow("Sessions", "A3", &[]any{"Day", "Time", "Duration", "Total", "Load", "Used", "Note"}))
	epoch := serialEpoch
	if from1904 {
		epoch = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	}
	for i, s := range sessions {
		day := s.start.Truncate(24 * time.Hour)
		row := []any{day.Sub(epoch).Hours() / 24, s.start.Sub(day).Hours() / 24, s.stay.Hours() / 24, 4.5 + float64(i%5), 0.4, float64(s.energy) * 0.1 * 0.1}
		check(book.SetSheetRow("Sessions", fmt.Sprint("A", i+4), &row))
	}
	for i, format := range []string{"d-mmm", "h:mm AM/PM", "[h]:mm", `#,##0.00 "€"`, "0%", `0 "kWh"`} {
		column := string(rune('A' + i))
		check(book.SetCellStyle("Sessions", column+"4", fmt.Sprint(column, len(sessions)+3), must(book.NewStyle(&excelize.Style{CustomNumFmt: &format}))))
	}
	return must(book.WriteToBuffer()).String()
}

func TestWorkbook(t *testing.T) {
	for _, from1904 := range []bool{false, true} {
		log := mustRead(t, sampleWorkbook(t, from1904), Options{FindEnd: true})
		checkSessions(t, log)
		checkWarning(t, log, `only the sheet "Sessions" was read, and not "Summary"`)
	}
	if got, want := summary(mustRead(t, sampleWorkbook(t, false), Options{Sheet: "summary"})), "2025-03-01 00:00:00=512.125"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestScaledDisplayGivesNoUnit(t *testing.T) {
	if got := displayOf("24700", "25 MWh"); got != (display{}) {
		t.Errorf("got %+v, want a plain number", got)
	}
}

// repacked returns a workbook with each part's content changed.
func repacked(book string, change func(name string, content []byte) (string, []byte)) string {
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for _, part := range must(zip.NewReader(strings.NewReader(book), int64(len(book)))).File {
		name, content := change(part.Name, must(io.ReadAll(must(part.Open()))))
		must(must(w.Create(name)).Write(content))
	}
	must(0, w.Close())
	return out.String()
}

func TestBadWorkbooksStop(t *testing.T) {
	book := sampleWorkbook(t, false)
	changeSheet := func(change func([]byte) []byte) string {
		return repacked(book, func(name string, content []byte) (string, []byte) {
			if strings.HasSuffix(name, "sheet3.xml") {
				content = change(content)
			}
			return name, content
		})
	}
	for _, c := range []struct{ name, file, sheet, want string }{
		{name: "unpacks too far", file: changeSheet(func(b []byte) []byte { return append(b, make([]byte, smallUnpackedBytes)...) }), want: "unpacks to more than"},
		{name: "a sheet breaks off", file: changeSheet(func(b []byte) []byte { return b[:len(b)/2] }), want: "damaged"},
		{name: "the file breaks off", file: book[:len(book)/2], want: "damaged"},
		{name: "another archive", file: repacked(book, func(name string, b []byte) (string, []byte) { return name + ".csv", b }), want: "no .xlsx workbook"},
		{name: "unknown sheet", file: book, sheet: "April", want: `"Summary", "Sessions"`},
	} {
		t.Run(c.name, func(t *testing.T) {
			if _, err := Read(strings.NewReader(c.file), Options{Sheet: c.sheet}); err == nil || !strings.Contains(err.Error(), c.want) {
				t.Errorf("got %v, want an error with %q", err, c.want)
			}
		})
	}
}
