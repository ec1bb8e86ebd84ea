package demand

import (
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/crosspool/crosspool/internal/values/outsidedata"
	"github.com/crosspool/crosspool/internal/values/units"
)

func decimal(c units.Count) string {
	d := c.Decimal(false)
	d.Reduce(&d)
	return d.Text('f')
}

func mustRead(t *testing.T, text string, options Options) *Log {
	t.Helper()
	log, err := Read(strings.NewReader(text), options)
	if err != nil {
		t.Fatal(err)
	}
	return log
}

// summary lists each row's clock and amount.
func summary(log *Log) string {
	var rows []string
	for _, r := range log.Rows {
		rows = append(rows, r.Clock().Format("2006-01-02 15:04:05.999")+"="+decimal(r.Amount))
	}
	return strings.Join(rows, " | ")
}

func TestRealFiles(t *testing.T) {
	for _, c := range []struct {
		file, time, amount, total string
		rows                      int
		resolution                Resolution
	}{
		{file: "boulder-charging.csv", time: "Start_Date___Time", amount: "Energy__kWh_", rows: 9140, total: "66745.821", resolution: ByTime},
		{file: "brazil-rail-2022.csv", time: "Mes_Ano", amount: "TU", rows: 7972, total: "500767913", resolution: ByMonth},
	} {
		data := outsidedata.Read(t, "demand/"+c.file)
		for _, options := range []Options{{}, {Time: c.time, Amount: c.amount}} {
			log := mustRead(t, string(data), options)
			got := fmt.Sprint(len(log.Rows), decimal(log.Total), log.Source.TimeColumns, log.Source.AmountColumn, log.Resolution)
			if want := fmt.Sprint(c.rows, c.total, []string{c.time}, c.amount, c.resolution); got != want || log.Skipped != nil || log.Warnings != nil {
				t.Errorf("%s with %+v: got %s, skipped %v, warnings %q; want %s", c.file, options, got, log.Skipped, log.Warnings, want)
			}
		}
	}
}

func TestRealEnds(t *testing.T) {
	text := string(outsidedata.Read(t, "demand/boulder-charging.csv"))
	log := mustRead(t, text, Options{FindEnd: true})
	var total time.Duration
	for _, r := range log.Rows {
		total += r.Stay
	}
	if got, want := fmt.Sprint(log.Source.EndColumns, log.Endless, int(total.Minutes())), "[End_Date___Time] {0 0 68} 2008671"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestSampleSavedInOtherWays(t *testing.T) {
	data, err := os.ReadFile("../../../../examples/demand/synthetic-charging.csv")
	if err != nil {
		t.Fatal(err)
	}
	sample := regexp.MustCompile(`(?m),[^,\n]*$`).ReplaceAllString(string(data), "") // without its ends
	original := mustRead(t, sample, Options{})
	if len(original.Rows) != 279 || decimal(original.Total) != "6748.92" {
		t.Fatalf("got %d rows and %s, want 279 and 6748.92", len(original.Rows), decimal(original.Total))
	}
	_, table, _ := strings.Cut(sample, "\n\n")
	header, body, _ := strings.Cut(table, "\n")
	rewrite := func(text, from, to string) string { return regexp.MustCompile(from).ReplaceAllString(text, to) }
	const row = `(?m)^(\d{4})-(\d\d)-(\d\d) (.....),(.*),(\d+)\.(\d+)$`
	german := "Datum;Uhrzeit;Säule;Menge\n" + rewrite(body, row, "$3.$2.$1;$4;$5;$6,$7")
	legacy, _ := charmap.Windows1252.NewEncoder().String(german)
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.NewReplacer(",", "\t", "\n", "\r\n").Replace(sample))
	reversed := strings.Split(body, "\n")
	slices.Reverse(reversed)

	for name, text := range map[string]string{
		"byte-order mark":       "\ufeff" + table,
		"old Mac line ends":     strings.ReplaceAll(sample, "\n", "\r"),
		"Excel's Unicode text":  wide,
		"German Excel":          legacy,
		"no header":             body,
		"sep line":              "sep=|\n" + strings.ReplaceAll(table, ",", "|"),
		"all quoted":            rewrite(table, `[^,\n]+`, `"$0"`),
		"quoted decimal commas": header + "\n" + rewrite(body, row, `$1-$2-$3 $4, $5, "$6,$7"`),
		"month first":           header + "\n" + rewrite(body, row, "$2/$3/$1 $4,$5,$6.$7"),
		"units in cells":        header + "\n" + rewrite(body, row, "$0 kWh"),
		"exponents":             header + "\n" + rewrite(body, row, "$1-$2-$3 $4,$5,${6}${7}E-2"),
		"export details":        "Exported,2026-04-01 10:00,\nRows,12,\n,,\n" + table,
		"group names and units": "Session,,Meter\n" + header + "\n,,kWh\n" + body,
		"trailing separators":   strings.ReplaceAll(table, "\n", ",\n") + ",,,\n",
		"total row":             table + "Total,,6748.92\n",
		"dated total row":       table + "2026-03-23 00:00,Total,6748.92\n",
		"line break in a field": strings.Replace(table, "North 1", "\"North\n\"\"1\"\"\"", 1),
		"stray quotes":          strings.Replace(table, "North 1", `"North" 5"`, 1),
		"reversed":              header + "\n" + strings.Join(reversed, "\n"),
	} {
		t.Run(name, func(t *testing.T) {
			got, want := strings.Split(summary(mustRead(t, text, Options{})), " | "), strings.Split(summary(original), " | ")
			slices.Sort(got)
			slices.Sort(want)
			if !slices.Equal(got, want) {
				t.Errorf("got %d rows from %s, want %d from %s", len(got), got[0], len(want), want[0])
			}
		})
	}
}

func TestDateSpellings(t *testing.T) {
	for want, spellings := range map[string][]string{
		"2024-01-15 15:04:05": {
			"2024-01-15T15:04:05Z", "2024-01-15t15:04:05z", "2024/01/15 15:04:05+00", "2024-01-15T15:04:05-07:00", "2024-01-15 15:04:05 +0530",
			"2024-01-15T15:04:05+01:00[Europe/Rome]", "1/15/2024 3:04:05 PM", "15.01.2024 15.04.05", "15/Jan/2024:15:04:05 +0100",
			"Mon, 15 Jan 2024 15:04:05 GMT", "Mon Jan 15 15:04:05 MST 2024", "Mon Jan 15 2024 15:04:05 GMT+0100 (CET)", "15:04:05 15-01-2024",
			"January 15th, 2024 at 3:04:05\u202fp.m.", "20240115T150405Z", "20240115150405", "1705331045", "1705331045000", "1705331045000000000",
			"45306.627835648", "45306,627835648", "45306 15:04:05", "2024年1月15日 15:04:05",
		},
		"2024-01-15 15:04:05.25": {"2024-01-15 15:04:05.250", "1705331045.25"},
		"2024-01-15 00:30:00":    {"1/15/24 12:30 AM", "15 janv. 2024 0h30", "15.01.2024 00:30 - 15.01.2024 00:45", "2024-01-15 0030"},
		"2024-01-15 12:00:00":    {"15 Jan 2024 12pm", "2024011512"},
		"2024-01-15 00:00:00":    {"2024-1-15", "15-Jan-24", "15. Januar 2024", "15 de enero de 2024", "20240115", "45306", "2024-01-14 24:00", `="2024-01-15"`},
		"2024-04-01 00:00:00":    {"04/2024", "2024-04", "Apr 2024", "Apr-24", "abr/24", "2024M04", "202404", "04.2024", "2024-Q2", "Q2 2024"},
	} {
		for _, spelling := range spellings {
			log, err := Read(strings.NewReader("time\tamount\n"+spelling+"\t7\n"), Options{})
			if err != nil {
				t.Errorf("%q: %v", spelling, err)
			} else if got := summary(log); got != want+"=7" {
				t.Errorf("%q: got %s, want %s", spelling, got, want)
			}
		}
	}
}

func TestNumberSpellings(t *testing.T) {
	for want, spellings := range map[string][]string{
		"1234567.5": {"1,234,567.5", "1.234.567,5", "1 234 567,5", "1\u202f234\u202f567,50", "1'234'567.5", "12,34,567.5", "1.2345675e6", "+1234567.5 t"},
		"1234567":   {"1.234.567", "1,234,567", "1234567.0", "１２３４５６７"},
		"0.125":     {"0,125", "0.125", ".125", "125E-3", "0.125kWh"},
		"0":         {"0", "-0.0", "0e99"},

		"999999999999999999.999999999999999999": {"999999999999999999.999999999999999999"},
	} {
		for _, spelling := range spellings {
			if got := decimal(mustRead(t, "time;amount\n2024-01-15;"+spelling, Options{}).Total); got != want {
				t.Errorf("%q: got %s, want %s", spelling, got, want)
			}
		}
	}
}

func TestChoices(t *testing.T) {
	rome := time.FixedZone("Rome", 3600)
	for _, c := range []struct {
		name, text    string
		options       Options
		want, warning string
	}{
		{name: "a later row settles the order", text: "date,kwh\n01/02/2024,1\n01/13/2024,2", want: "2024-01-02 00:00:00=1 | 2024-01-13 00:00:00=2"},
		{name: "a later row settles the mark", text: "date;t\n2024-01-01;1.234\n2024-01-02;1.000.000", want: "2024-01-01 00:00:00=1234 | 2024-01-02 00:00:00=1000000"},
		{name: "flag for the order", text: "date,kwh\n01/02/2024,1", options: Options{DateOrder: DMY}, want: "2024-02-01 00:00:00=1"},
		{name: "flag for a short year", text: "date,kwh\n24-01-15,1", options: Options{DateOrder: YMD}, want: "2024-01-15 00:00:00=1"},
		{name: "flag for the mark", text: "date;kwh\n2024-01-01;1.234", options: Options{Decimal: Comma}, want: "2024-01-01 00:00:00=1234"},
		{name: "dotted dates with one reading", text: "date;kwh\n01.02.2024;1\n13.02.2024;2", want: "2024-02-01 00:00:00=1 | 2024-02-13 00:00:00=2"},
		{name: "subtotals", text: "date,site,kwh\n2024-01-15,A,1\n2024-01-15,A,2\n2024-01-15,A Total,3\n2024-01-16,B,5\n2024-01-16,Total:,5\n2024-01-16,Grand total,8",
			want: "2024-01-15 00:00:00=1 | 2024-01-15 00:00:00=2 | 2024-01-16 00:00:00=5"},
		{name: "a site called Total", text: "date,site,kwh\n2024-01-15,A,1\n2024-01-16,Total Lyon,1\n2024-01-17,Total Lyon,4\n2024-01-17,Sum,6",
			want: "2024-01-15 00:00:00=1 | 2024-01-16 00:00:00=1 | 2024-01-17 00:00:00=4", warning: "lines 3, 4"},
		{name: "AM and PM in a column", text: "Date,Time,AM/PM,kWh\n2024-01-15,3:00,PM,1\n2024-01-15,12:30,AM,2", want: "2024-01-15 00:30:00=2 | 2024-01-15 15:00:00=1"},
		{name: "a state called AM", text: "Data,UF,TU\n2024-01-15,AM,1", want: "2024-01-15 00:00:00=1"},
		{name: "a clock as a number", text: "Date,Time,kWh\n2024-01-15,930,1", want: "2024-01-15 00:00:00=1", warning: `--time "Date,Time"`},
		{name: "flag for such a clock", text: "Date,Time,kWh\n2024-01-15,930,1\n2024-01-16,9.30,2\n2024-01-17,9,3", options: Options{Time: "Date,Time"},
			want: "2024-01-15 09:30:00=1 | 2024-01-16 09:30:00=2 | 2024-01-17 09:00:00=3"},
		{name: "a week by its first day", text: "Week,kWh\n2024-01-01,1", want: "2024-01-01 00:00:00=1"},
		{name: "start before end", text: "id,End,Start,Cost,kWhDelivered\n9,2024-01-02,2024-01-01,3,4", want: "2024-01-01 00:00:00=4"},
		{name: "clock before duration", text: "Date,Duration,End time,Start time,kWh\n2024-01-01,1:00,9:00,8:00,4", want: "2024-01-01 08:00:00=4"},
		{name: "a duration is no clock", text: "Date,Duration,kWh\n2024-01-01,1:00,4", want: "2024-01-01 00:00:00=4"},
		{name: "date in parts", text: "Year,Month,Day,Hour,Load\n2024,2,3,4,5", want: "2024-02-03 04:00:00=5"},
		{name: "two named columns", text: "a,b,c,d\n8:00,2024-01-01,1,2", options: Options{Time: "a,b", Amount: "4"}, want: "2024-01-01 08:00:00=2"},
		{name: "a loosely typed name", text: "at,Energy (kWh),b\n2024-01-01,1,2", options: Options{Amount: "energy_kwh"}, want: "2024-01-01 00:00:00=1"},
		{name: "an amount per day", text: "date,weekday,kWh per day\n2024-01-01,1,5", want: "2024-01-01 00:00:00=5"},
		{name: "unnamed index", text: ",kwh\n2024-01-01,1", want: "2024-01-01 00:00:00=1"},
		{name: "order is by instant", text: "time,kwh\n2024-10-27T02:10+01:00,2\n2024-10-27T02:50+02:00,1", want: "2024-10-27 02:50:00=1 | 2024-10-27 02:10:00=2"},
		{name: "zone", text: "time,kwh\n2024-01-01T10:00Z,1\n2024-01-01 12:00,2", options: Options{Zone: rome}, want: "2024-01-01 11:00:00=1 | 2024-01-01 12:00:00=2"},
		{name: "year 0015", text: "time,kwh\n0015-03-01 10:00,1\n2015-01-01 09:00,2", want: "2015-01-01 09:00:00=2 | 2015-03-01 10:00:00=1", warning: `"0015-03-01 10:00" on line 2`},
		{name: "placeholder date", text: "time,kwh\n2015-01-01 09:00,2\n1900-01-01 08:00,1", want: "2015-01-01 08:00:00=1 | 2015-01-01 09:00:00=2", warning: "moved"},
		{name: "mistyped year", text: "time,kwh\n2024-01-01,1\n2042-01-02,2", want: "2024-01-01 00:00:00=1 | 2042-01-02 00:00:00=2", warning: "line 3"},
		{name: "float noise", text: "time,kwh\n2024-01-01,1.2345678901234567e-05", want: "2024-01-01 00:00:00=0.000012345678901234", warning: "18th"},
		{name: "short row", text: "time,kwh,site\n2024-01-01,1,a\n2024-01-02,2", want: "2024-01-01 00:00:00=1 | 2024-01-02 00:00:00=2", warning: "line 3"},
		{name: "paired stray quotes", text: "time,kwh,site\n2024-01-01,1,\"a\n2024-01-02,2,b\"", want: "2024-01-01 00:00:00=1", warning: "quotes"},
	} {
		t.Run(c.name, func(t *testing.T) {
			log := mustRead(t, c.text, c.options)
			warnings := strings.Join(log.Warnings, "\n")
			if got := summary(log); got != c.want || !strings.Contains(warnings, c.warning) || c.warning == "" && warnings != "" {
				t.Errorf("got %s with warnings %q; want %s with %q", got, warnings, c.want, c.warning)
			}
		})
	}
}

func TestStops(t *testing.T) {
	for _, c := range []struct {
		name, text string
		options    Options
		want       string
	}{
		{name: "empty", text: " \n", want: "empty"},
		{name: "header only", text: "time,kwh\n", want: "no data rows"},
		{name: "day or month", text: "date,kwh\n01/02/2024,1\n03/04/2024,1", want: "--date-order"},
		{name: "both orders", text: "date,kwh\n13/02/2024,1\n02/13/2024,1", want: `"02/13/2024" on line 3`},
		{name: "year first or last", text: "date,kwh\n24/01/15,1\n24/01/16,1", want: "--date-order ymd"},
		{name: "decimals or thousands", text: "date;kwh\n2024-01-01;1.234\n2024-01-02;17", want: "--decimal"},
		{name: "day or month with dots", text: "date;kwh\n01.02.2024;1\n01.03.2024;1", want: "--date-order"},
		{name: "points between commas", text: "date,t\n2024-01-01,34.397\n2024-01-02,850", want: "--decimal"},
		{name: "another column proves nothing", text: "date;t;price\n01/2024;34.397;0.25", want: "--decimal"},
		{name: "numbered weeks", text: "Week,kWh\n2024-01,1\n2024-02,2", want: "weeks"},
		{name: "no year", text: "date,kwh\n15-Jan,1", want: "with its year"},
		{name: "quoted comma", text: "date,kwh\n2024-01-01,\"1,234\"", want: "--decimal"},
		{name: "both marks", text: "date;kwh\n2024-01-01;1.5\n2024-01-02;1,5", want: `"1,5" on line 3`},
		{name: "two units", text: "date,energy\n2024-01-01,5 kWh\n2024-01-02,500 Wh", want: "mix units"},
		{name: "a unit against the header", text: "date,kWh\n2024-01-01,5\n2024-01-02,500 Wh", want: "mix units"},
		{name: "a multiplier", text: "date,energy\n2024-01-01,2k\n2024-01-02,3k\n2024-01-03,500", want: "mix units"},
		{name: "two amounts", text: "date,a,b\n2024-01-01,5,6", want: "--amount"},
		{name: "only prices", text: "date,price\n2024-01-01,5", want: "--amount"},
		{name: "amounts left blank", text: "date,kwh,x\n2024-01-01,,5", want: "there is no amount"},
		{name: "no dates", text: "a,kwh\n1,5\n2,6", want: "--time"},
		{name: "not dates", text: "date,site,kwh\n2024-01-01,x,5", options: Options{Time: "site"}, want: `"x" on line 2`},
		{name: "unknown column", text: "date,kwh\n2024-01-01,5", options: Options{Amount: "mwh"}, want: `"date", "kwh"`},
		{name: "twin columns", text: "date,kwh,kwh\n2024-01-01,5,6", options: Options{Amount: "kwh"}, want: "--amount 2"},
		{name: "unquoted decimal commas", text: "date,kwh\n2024-01-01,5,5\n2024-01-02,6,25", want: "line 2 has 3 fields"},
		{name: "open quote", text: "date,kwh,site\n2024-01-01,5,\"a\n2024-01-02,6,b", want: "line 2 opens a quote"},
		{name: "huge total", text: "date,kwh\n2024-01-01,6e17\n2024-01-02,4e17", want: "line 3"},
	} {
		t.Run(c.name, func(t *testing.T) {
			if _, err := Read(strings.NewReader(c.text), c.options); err == nil || !strings.Contains(err.Error(), c.want) {
				t.Errorf("got %v, want an error with %q", err, c.want)
			}
		})
	}
}

func TestSkippedRowsHaveLineNumbers(t *testing.T) {
	log := mustRead(t, `Title

time,kwh
2024-01-01,n/a
2024-01-02,1.5
2024-01-03,
2024-02-30,1
2024-01-04,-2
time,kwh
2024-01-05,2k
2024-01-06,1,5
2024-01-07,1e18
,3
2024-01-08,0
Total,1.5
`, Options{})
	got := map[string][]int{}
	for _, s := range log.Skipped {
		got[s.Reason] = s.Lines
	}
	want := map[string][]int{
		"the amount is not a number": {4, 10}, "there is no amount": {6}, "the time cannot be read": {7}, "the amount is negative": {8},
		"the header is repeated": {9}, "there are more fields than columns": {11}, "the amount is 10^18 or more": {12},
		"there is no time": {13}, totalRow: {15},
	}
	if fmt.Sprint(got) != fmt.Sprint(want) || len(log.Rows) != 2 || decimal(log.Total) != "1.5" {
		t.Errorf("got %s and skipped %v; want 2 rows and %v", summary(log), got, want)
	}
}

func TestHoursInUTCSaySo(t *testing.T) {
	for text, want := range map[string]bool{"2024-01-15 09:00+00": true, "1705331045": true, "2024-01-15 09:00+01": false, "2024-01-15 09:00": false} {
		if got := mustRead(t, "time,kwh\n"+text+",1", Options{}).Source.TimeFormat; strings.Contains(got, "--zone") != want {
			t.Errorf("%s: got %q, want a word of --zone: %v", text, got, want)
		}
	}
}

func TestFormatIsDecidedPastTheSample(t *testing.T) {
	log := mustRead(t, "date;t\n"+strings.Repeat("01/02/2024;1.000\n", 2*sampleLines)+"13/02/2024;0,5\n", Options{})
	if got, want := decimal(log.Total), "4000000.5"; got != want || log.Rows[0].Clock().Month() != time.February {
		t.Errorf("got %s from %v, want %s from February", got, log.Rows[0].Clock(), want)
	}
}

func FuzzRead(f *testing.F) {
	f.Add("Date;Time;kWh\n1.2.24;3:04 pm;1.234,5e-1 kWh\n\"Q1 2024\";;(2)\n")
	f.Add("year,month,t\n2024,1,2\n")
	f.Add("1705331045,4\n45306.5,2\n")
	f.Add("start,end,duration,meter start,meter stop,kWh\n2024-01-01 10:00,11:00,1h,5,7,2\n")
	f.Add(`{"fields":["start","stay"],"data":[{"start":"2024-01-01","a":{"kwh":1},"b":[[1,2]]}]}`)
	f.Fuzz(func(t *testing.T, text string) {
		log, err := Read(strings.NewReader(text), Options{FindEnd: true, TokenUnit: "kWh"})
		if err != nil {
			log, err = Read(strings.NewReader(text), Options{})
		}
		if err != nil {
			return
		}
		var sum units.Count
		for i, r := range log.Rows {
			if sum, _ = sum.Add(r.Amount); i > 0 && r.Milli < log.Rows[i-1].Milli {
				t.Errorf("line %d is out of order", r.Line)
			}
		}
		if sum != log.Total {
			t.Errorf("the rows add up to %s, and the total is %s", decimal(sum), decimal(log.Total))
		}
	})
}
