package demand

import (
	"bytes"
	"cmp"
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/simplifiedchinese"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// outcome describes a reading in one line: its columns, rows, total and first time.
func outcome(log *Log) string {
	return fmt.Sprintf("%s | %s | %d | %s | %s", strings.Join(log.Source.TimeColumns, ","), log.Source.AmountColumn,
		len(log.Rows), decimal(log.Total), log.Rows[0].Clock().Format("2006-01-02 15:04"))
}

// checkWarning wants no warning, or one with some text.
func checkWarning(t *testing.T, log *Log, want string) {
	t.Helper()
	if got := strings.Join(log.Warnings, "\n"); !strings.Contains(got, want) || want == "" && got != "" {
		t.Errorf("got warnings %q, want %q", got, want)
	}
}

func TestSampleExports(t *testing.T) {
	for _, c := range []struct {
		file                string
		options             Options
		want, warning, stop string
	}{
		{file: "midnight-date-plus-time.csv", want: "Start Date,Start Time | Total kWh | 12 | 270.79 | 2025-03-13 07:35"},
		{file: "iso-day-month-swapped.csv", want: "Start | Total kWh | 28 | 720.62 | 2025-02-04 09:27", warning: "--swap-day-month"},
		{file: "iso-day-month-swapped.csv", options: Options{SwapDayMonth: true}, want: "Start | Total kWh | 28 | 720.62 | 2025-03-03 09:14"},
		{file: "wh-priced-as-kwh.csv", want: "Start | Energy (Wh) | 12 | 338.57 | 2025-03-13 07:41"},
		{file: "wh-unlabelled.csv", want: "Started | TotalEnergy | 12 | 327450 | 2025-03-13 07:33", warning: "may be Wh"},
		{file: "wh-unlabelled.csv", options: Options{Unit: "Wh"}, want: "Started | TotalEnergy | 12 | 327.45 | 2025-03-13 07:33"},
		{file: "meter-beats-consumption.csv", want: "Start | Consumption | 12 | 313.23 | 2025-03-13 07:32"},
		{file: "cumulative-meter-only.csv", stop: `"Meter reading (kWh)" is a meter's reading`},
		{file: "parking-amount-is-money.csv", stop: `"Amount" is money. Instead, --amount "Duration_mins"`},
		{file: "parking-amount-is-money.csv", options: Options{Amount: "one"}, want: "TransactionDateTime | one | 12 | 12 | 2025-03-13 07:53"},
		{file: "currency-sign-per-kwh.csv", want: "Date | Usage | 12 | 294.05 | 2025-03-13 07:16"},
		{file: "evcc-de.csv", want: "Startzeit | Energie (kWh) | 12 | 263.32 | 2025-03-13 07:57"},
		{file: "korean-cp949.csv", stop: "--encoding"},
		{file: "korean-cp949.csv", options: Options{Encoding: must(ParseEncoding("CP949"))}, want: "충전시작시각 | 충전량 | 12 | 270.92 | 2025-03-13 07:42"},
		{file: "three-phases.csv", stop: `--amount "Energy (L1) (kWh) + Energy (L2) (kWh) + Energy (L3) (kWh)"`},
		{file: "three-phases.csv", options: Options{Amount: "2+3+4"},
			want: "Timestamp | Energy (L1) (kWh) + Energy (L2) (kWh) + Energy (L3) (kWh) | 12 | 1080.27 | 2025-03-13 07:47"},
		{file: "port-teus-and-percent.csv", want: "Year,Month | Total ( '000 TEUs) | 12 | 10034 | 2024-01-01 00:00"},
		{file: "acn-style.json", want: "connectionTime | kWhDelivered | 12 | 224.07 | 2025-03-13 07:34"},
		{file: "sessions.jsonl", want: "start_date_time | total_energy | 12 | 326.24 | 2025-03-13 07:23"},
		{file: "sessions.xlsx", want: "Start time | Energy (kWh) | 12 | 377.26 | 2025-03-13 07:46"},
		{file: "steve-meter-pair.csv", stop: `Instead, --amount "stop_value - start_value"`},
		{file: "steve-meter-pair.csv", options: Options{Amount: "stop_value-start_value", Unit: "Wh"},
			want: "start_timestamp | stop_value - start_value | 12 | 294.9 | 2025-03-13 07:58"},
	} {
		t.Run(c.file, func(t *testing.T) {
			c.options.TokenUnit = "kWh"
			log, err := Read(bytes.NewReader(must(os.ReadFile("testdata/"+c.file))), c.options)
			if err != nil || c.stop != "" {
				if c.stop == "" || !strings.Contains(fmt.Sprint(err), c.stop) {
					t.Errorf("got %v, want a stop with %q", err, c.stop)
				}
				return
			}
			if got := outcome(log); got != c.want {
				t.Errorf("got  %s\nwant %s", got, c.want)
			}
			checkWarning(t, log, c.warning)
		})
	}
}

// session is an invented visit to a charger. Its energy is in hundredths of a kWh.
type session struct {
	start         time.Time
	stay          time.Duration
	energy, meter int // the reading of its charger, at the start
	number        int
}

var sessions = func() []session {
	random := rand.New(rand.NewPCG(1, 5))
	list, meters := make([]session, 24), []int{421055, 90210, 1500377}
	for i := range list {
		list[i] = session{
			start: time.Date(2025, 3, 13, 7+11*i, 1+random.IntN(58), 0, 0, time.UTC), stay: time.Duration(10+random.IntN(90)) * 6 * time.Minute,
			energy: 301 + random.IntN(3600), meter: meters[i%3], number: i,
		}
		meters[i%3] += list[i].energy
	}
	return list
}()

// fill writes a session into the places of a row.
func (s session) fill(row string) string {
	end, half := s.start.Add(s.stay), s.stay/2
	cents := func(n int) string { return fmt.Sprintf("%d.%02d", n/100, n%100) }
	clock := func(d time.Duration) string { return time.Time{}.Add(d).Format(time.TimeOnly) }
	var pairs []string
	for place, value := range map[string]any{
		"n": s.number + 1, "bay": s.number%3 + 1, "battery": []int{40, 62, 77}[s.number%3], "soc": 10 + s.energy%70,
		"start": s.start.Format(time.DateTime), "end": end.Format(time.DateTime), "done": s.start.Add(half).Format(time.DateTime),
		"date": s.start.Format(time.DateOnly), "time": s.start.Format("15:04"), "enddate": end.Format(time.DateOnly), "endtime": end.Format("15:04"),
		"us": s.start.Format("1/2/2006 3:04 PM"), "usend": end.Format("1/2/2006 3:04 PM"), "usdate": s.start.Format("1/2/2006"),
		"unix": s.start.Unix(), "unixend": end.Unix(), "midnight": s.start.Truncate(24 * time.Hour).UnixMilli(),
		"hms": clock(s.stay), "halfhms": clock(half), "go": s.stay, "hours": s.stay.Hours(), "halfhours": half.Hours(), "minutes": s.stay.Minutes(), "seconds": s.stay.Seconds(),
		"kwh": cents(s.energy), "wh": 10 * s.energy, "mwh": fmt.Sprintf("0.%05d", s.energy), "part": cents(s.energy / 3), "rest": cents(s.energy - s.energy/3),
		"more": cents(s.energy + 500), "cost": cents(s.energy * 3 / 10), "fare": cents(5 * int(s.stay.Minutes())), "price": cents(25 + s.number%4),
		"before": cents(s.meter), "after": cents(s.meter + s.energy), "whbefore": 10 * s.meter, "whafter": 10 * (s.meter + s.energy),
	} {
		pairs = append(pairs, "<"+place+">", fmt.Sprint(value))
	}
	return strings.NewReplacer(pairs...).Replace(row)
}

func rowsOf(row, between string) string {
	var rows []string
	for _, s := range sessions {
		rows = append(rows, s.fill(row))
	}
	return strings.Join(rows, between)
}

func csv(header, row string) string { return header + "\n" + rowsOf(row, "\n") + "\n" }

// checkSessions wants every session's start and energy, and its stay if ends were read.
func checkSessions(t *testing.T, log *Log) {
	t.Helper()
	if len(log.Rows) != len(sessions) {
		t.Fatalf("got %d rows from %+v, want %d", len(log.Rows), log.Source, len(sessions))
	}
	for i, s := range sessions {
		r := log.Rows[i]
		if log.Source.EndColumns == nil {
			s.stay = 0
		}
		if got, want := fmt.Sprint(r.Clock(), " ", decimal(r.Amount), " ", r.Stay), fmt.Sprint(s.start, " ", float64(s.energy)/100, " ", s.stay); got != want {
			t.Fatalf("got %s from %+v, want %s", got, log.Source, want)
		}
	}
}

func encoded(e encoding.Encoding, text string) string { return must(e.NewEncoder().String(text)) }

// TestShapesOfExports writes the same sessions in the shapes that exports have.
func TestShapesOfExports(t *testing.T) {
	const cdr = `{"id":"c<n>","start_date_time":"<date>T<time>:00Z","end_date_time":"<enddate>T<endtime>:00Z","cdr_location":{"id":"7","evse_uid":"3256"},
		"currency":"EUR","tariffs":[{"id":"12","last_updated":"2024-02-02T14:15:01Z"}],"charging_periods":[{"start_date_time":"<start>","dimensions":[{"type":"ENERGY","volume":<part>}]},
		{"start_date_time":"<done>","dimensions":[{"type":"ENERGY","volume":<rest>}]}],"total_cost":{"excl_vat":<cost>},"total_energy":<kwh>,
		"total_energy_cost":{"excl_vat":<cost>},"total_time":<hours>,"total_parking_time":<halfhours>,"last_updated":"2025-04-01T00:00:00Z"}`
	for _, c := range []struct {
		name, text, warning string
		options             Options
		noEnd               bool
	}{
		{name: "network's report", text: csv("Station Name,Start Date,End Date,Transaction Date (Pacific Time),Total Duration (hh:mm:ss),Charging Time (hh:mm:ss),Energy (kWh),GHG Savings (kg),Port Number,Currency,Fee,Ended By,Plug In Event Id",
			"A,<us>,<usend>,<usend>,<hms>,<halfhms>,<kwh>,<part>,<bay>,USD,<cost>,Customer,<n>")},
		{name: "plugged before charging", text: csv("Start,Charging Time (hh:mm:ss),Total Duration (hh:mm:ss),kWh", "<start>,<halfhms>,<hms>,<kwh>")},
		{name: "an end that is the end of charging", text: csv("Start,End,Connected time (min),kWh", "<start>,<done>,<minutes>,<kwh>")},
		{name: "unplugged before done", text: csv("connectionTime,doneChargingTime,disconnectTime,requestedDeparture,kWhRequested,kWhDelivered,WhPerMile,minutesAvailable", "<start>,<done>,<end>,<done>,<more>,<kwh>,400,<minutes>")},
		{name: "plugged in before started", text: csv("startedAt,cablePluggedInAt,stoppedAt,consumedKwh,kwhLimit,startMeterKwh,endMeterKwh", "<done>,<start>,<end>,<kwh>,<battery>,<before>,<after>")},
		{name: "hours without a unit", text: csv("TransactionId,Connector,UTCTransactionStart,ConnectedTime,ChargeTime,TotalEnergy,MaxPower", "<n>,<bay>,<start>,<hours>,<halfhours>,<kwh>,11"), warning: "read as hours"},
		{name: "seconds without a unit", text: csv("start,duration,energy", "<unix>,<seconds>,<kwh>"), warning: "read as seconds"},
		{name: "a unit for them", text: csv("start,x,energy", "<start>,<minutes>,<kwh>"), options: Options{End: "x:min"}},
		{name: "only charging time", text: csv("start_date,charging_time_hh_mm_ss,energy_kwh", "<start>,<hms>,<kwh>"), warning: "spent charging"},
		{name: "a duration in words", text: csv("Startzeit;Dauer;Energie", "<start>;<go>;<kwh>")},
		{name: "Unix ends", text: csv("start_ts,stop_ts,energyWh", "<unix>,<unixend>,<wh>")},
		{name: "dates and times apart", text: csv("ChargingEvent,CPID,StartDate,StartTime,EndDate,EndTime,Energy,PluginDuration", "<n>,AN1,<date>,<time>,<enddate>,<endtime>,<kwh>,<hours>")},
		{name: "one date for both times", text: csv("Date,Connected Time,Disconnected Time,Energy Provided (kWh)", "<date>,<time>,<endtime>,<kwh>")},
		{name: "one date, and a duration", text: csv("Date,Connected Time,Disconnected Time,Charge Duration (min),Connected Duration (min),Energy Provided (kWh)", "<date>,<time>,<endtime>,<soc>,<minutes>,<kwh>")},
		{name: "midnight in words", text: csv("Start Date,Start Time,End Date,End Time,kWh", "<usdate> 12:00:00 AM,<time>,<enddate>T00:00:00Z,<endtime>,<kwh>")},
		{name: "midnight as Unix time", text: csv("Date,Time,kWh", "<midnight>,<time>,<kwh>"), noEnd: true},
		{name: "a time on day zero", text: csv("Date,Start,End,kWh", "<date>,1899-12-30 <time>:00,1899-12-30 <endtime>:00,<kwh>")},
		{name: "hours beside the times", text: csv("session_ID;Start_plugin;Start_plugin_hour;End_plugout;End_plugout_hour;El_kWh;Duration_hours", "<n>;<start>;<bay>;<end>;<bay>;<kwh>;<hours>")},
		{name: "created and ended", text: csv("sessionId,kwhTotal,dollars,created,ended,startTime,endTime,chargeTimeHrs,distance", "<n>,<kwh>,<cost>,<start>,<end>,<bay>,<bay>,<hours>,<soc>")},
		{name: "battery and state of charge", text: csv("Battery Capacity (kWh),Charging Start Time,Charging End Time,Energy Consumed (kWh),Charging Rate (kW),Charging Cost (USD),State of Charge (Start %)",
			"<battery>,<start>,<end>,<kwh>,11,<cost>,<soc>")},
		{name: "capacity in Wh", text: csv("Session,Arrival,Departure,Stay (min),Energy (Wh),Pmax (W),SOC arrival,Energy capacity (Wh)", "<n>,<start>,<end>,<minutes>,<wh>,50000,<soc>,<battery>000")},
		{name: "a battery by its values", text: csv("Start,Stop,Vehicle kWh,Usage", "<start>,<end>,<battery>,<kwh>")},
		{name: "wallbox", text: csv("Start;Ende;Dauer gesamt;Dauer aktiver Stromfluss;max. Leistung [kW];Energie [kWh];Zählerstand Anfang [kWh];Zählerstand Ende [kWh]", "<start>;<end>;<hms>;<halfhms>;11;<kwh>;<before>;<after>")},
		{name: "meters in Wh", text: csv("Start;End;Duration (s);Meter at start (Wh);Meter at end (Wh);Consumption (kWh)", "<start>;<end>;<seconds>;<whbefore>;<whafter>;<kwh>")},
		{name: "the difference under an unknown name", text: csv("Alku,Loppu,Mittari A (kWh),Mittari B (kWh),Ladattu,Piste", "<start>,<end>,<before>,<after>,<kwh>,P<bay>"), warning: "follows each start"},
		{name: "a meter for each charger", text: csv("Start,Stop,Charger,Energy (kWh),Usage", "<start>,<end>,C<bay>,<after>,<kwh>")},
		{name: "subtracted readings", text: csv("Start,Stop,meter-start (Wh),meter-stop (Wh)", "<start>,<end>,<whbefore>,<whafter>"), options: Options{Amount: "meter-stop (Wh)-meter-start (Wh)"}},
		{name: "a sum of two units", text: csv("Start,Stop,a (kWh),b (Wh),c (kWh)", "<start>,<end>,0,<wh>,"), options: Options{Amount: "a (kWh) + b (Wh) + c (kWh)"}},
		{name: "a total beside its parts", text: csv("Start,End,Peak kWh,Off-peak kWh,All kWh", "<start>,<end>,<part>,<rest>,<kwh>")},
		{name: "a whole beside one part", text: csv("Start,End,Green energy (kWh),Energy (kWh),MID energy (kWh)", "<start>,<end>,<part>,<kwh>,0"), warning: `took "Energy (kWh)"`},
		{name: "delivered, beside power", text: csv("Start,End,Average power (kW),Peak power (kW),Delivered", "<start>,<end>,<part>,<soc>,<kwh>")},
		{name: "a time of delivery", text: csv("ordered_time,delivered_time,count", "<unix>,<unixend>,<kwh>"), options: Options{Time: "1"}, warning: "follows each start"},
		{name: "consumption cut short", text: csv("Site,Connector,Currency,Amount,Consum,Duration,Start", "Perth,1,GBP,<cost>,<kwh>,<hms>,<start>")},
		{name: "a ship's size", text: csv("Arrival,Departure,Gross Tonnage,Deadweight tonnes,Cargo", "<start>,<end>,<wh>,<seconds>,<kwh>")},
		{name: "a ship's capacity", text: csv("Arrival,Departure,TEU capacity,Moves", "<start>,<end>,<wh>,<kwh>")},
		{name: "a train's journey", text: csv("Train,Departure,Arrival,Weight", "<n>,<start>,<end>,<kwh>"), warning: `took "Departure"`, noEnd: true},
		{name: "energy twice", text: csv("Start,End,Energy (kWh),Energy (Wh)", "<start>,<end>,<kwh>,<wh>")},
		{name: "MWh", text: csv("Start,End,EnergyMWh", "<start>,<end>,<mwh>")},
		{name: "kWh joined to its name", text: csv("Start,End,EnergykWh", "<start>,<end>,<kwh>")},
		{name: "a unit spelled out", text: csv("carConnected,carDisconnected,kiloWattHours,pricePerKwhExcludingVat", "<start>,<end>,<kwh>,<price>")},
		{name: "kWh split in two", text: csv("start,end,energy_k_wh", "<start>,<end>,<kwh>")},
		{name: "MWh split in two", text: csv("Start,End,Energy M Wh", "<start>,<end>,<mwh>")},
		{name: "a unit after a slash", text: csv("Start,End,Energie / kWh,Preis / kWh,Consumption/100km", "<start>,<end>,<kwh>,<price>,<soc>")},
		{name: "meters that cannot be told apart", text: csv("Start,End,Meter reading (kWh),Consumption", "<start>,<end>,<after>,<kwh>")},
		{name: "an odometer like a day number", text: csv("Date,End,Start odometer,kWh", "<start>,<end>,452<soc>,<kwh>")},
		{name: "the record's own date", text: csv("Created,Date,End,kWh", "<done>,<start>,<end>,<kwh>")},
		{name: "JSON from Python", text: rowsOf(`{"start": "<start>", "end": "<end>", "soc": NaN, "kwh": <kwh>}`, "\n")},
		{name: "watt hours", text: csv("Start,End,Watt hours", "<start>,<end>,<wh>")},
		{name: "a row of units", text: csv("Start,End,Energy\n,,[Wh]", "<start>,<end>,<wh>")},
		{name: "a column of units", text: csv("Start,End,Value,Unit", "<start>,<end>,<wh>,Wh")},
		{name: "units in cells", text: csv("ChargeStartDateTime,ChargeEndDateTime,QuantityBase,UnitCostBase,Total Inc. VAT", "<start>,<end>,<kwh> kwh,<price>/kwh,<cost>")},
		{name: "power beside energy", text: csv("Start,End,Peak Demand (kW),Energy (kWh)", "<start>,<end>,<soc>,<kwh>")},
		{name: "rates", text: csv("Start,End,ct/kWh,gCO2 per kWh,kWh/100km,£,Volume", "<start>,<end>,<price>,<soc>,<part>,<cost>,<kwh>")},
		{name: "an amount that is money", text: csv("Start,End,Amount,Currency,Consumption", "<start>,<end>,<cost>,GBP,<kwh>")},
		{name: "French", text: csv("Date de début;Date de fin;Durée de charge en min;L'énergie (Wh);Montant", "<start>;<end>;<minutes>;<wh>;<cost>")},
		{name: "Japanese", text: encoded(japanese.ShiftJIS, csv("利用開始日時,利用終了日時,充電量,料金", "<start>,<end>,<kwh>,<cost>")), options: Options{Encoding: must(ParseEncoding("cp932"))}},
		{name: "Chinese", text: encoded(simplifiedchinese.GBK, csv("开始时间,结束时间,充电电量,电费,服务费", "<start>,<end>,<kwh>,<cost>,<part>")), options: Options{Encoding: must(ParseEncoding("gbk"))}},
		{name: "Cyrillic without its encoding", text: encoded(charmap.Windows1251, csv("Дата;Энергия", "<start>;<kwh>")), warning: "--encoding", noEnd: true},
		{name: "names in brackets", text: csv("[Start];[End];[kWh]", "<start>;<end>;<kwh>")},

		{name: "OCPI response", text: `{"data":[` + rowsOf(cdr, ",") + `],"status_code":1000,"timestamp":"2025-04-01T00:00:00Z"}`},
		{name: "OCPI records, one after another", text: "\ufeff" + rowsOf(cdr, "\r\n")},
		{name: "OCPI credit", text: `[{"id":"x","start_date_time":"2025-03-01T10:00:00Z","total_energy":9},` + rowsOf(cdr, ",") +
			`,{"id":"x-C","start_date_time":"2025-03-01T10:00:00Z","total_energy":9,"credit":true,"credit_reference_id":"x"}]`},
		{name: "OCPI without an end", text: rowsOf(`{"start_date_time":"<start>","total_energy":<kwh>,"total_parking_time":<halfhours>,"total_time":<hours>}`, "\n")},
		{name: "an envelope with totals", text: `{"from":"2025-03-01","total_kwh":512.5,"rows":[` + rowsOf(`{"at":"<start>","until":"<end>","kwh":"<kwh>","note":null}`, ",") + `]}`},
		{name: "sessions with readings", text: `[` + rowsOf(`{"StartDateTime":"<start>","EndDateTime":"<end>","Energy":<kwh>,"Details":[{"Timestamp":"<start>","Energy":<part>},{"Timestamp":"<done>","Energy":<rest>}]}`, ",") + `]`},
		{name: "map features", text: `{"fields":[{"name":"Start"}],"features":[` + rowsOf(`{"attributes":{"Start":<unix>000,"End":<unixend>000,"Energy__kWh_":<kwh>,"ObjectId":<n>},"geometry":{"coordinates":[-105.2,40.1]}}`, ",") + `]}`},
		{name: "rows as arrays", text: `{"fields":[{"id":"_id"},{"id":"Start"},{"id":"End"},{"id":"Wh"}],"records":[` + rowsOf(`[<n>,"<start>","<end>",<wh>]`, ",") + `]}`},
		{name: "arrays under a header", text: `[["Start","End","kWh"],` + rowsOf(`["<start>","<end>",<kwh>]`, ",") + `]`},
		{name: "two lists", text: `{"north":[` + rowsOf(`{"start":"<start>","end":"<end>","kwh":<kwh>}`, ",") + `],"south":[{"start":"2025-01-01","kwh":1}]}`, warning: `not "south"`},
	} {
		t.Run(c.name, func(t *testing.T) {
			c.options.TokenUnit, c.options.FindEnd = "kWh", !c.noEnd
			log := mustRead(t, c.text, c.options)
			checkSessions(t, log)
			checkWarning(t, log, c.warning)
		})
	}
}

func TestWhatIsNotDemandStops(t *testing.T) {
	for _, c := range []struct {
		name, text, want string
		options          Options
	}{
		{name: "a meter by its values", text: csv("Time,Charger,Energy (kWh)", "<start>,C<bay>,<after>"), want: "a meter's reading"},
		{name: "a meter beside power", text: csv("Time,Charger,Total (kWh),Power (kW)", "<start>,C<bay>,<after>,<soc>"), want: "a meter's reading"},
		{name: "readings of many chargers", text: csv("Start,connectorId,meterStart,meterStop", "<start>,1,<whbefore>,<whafter>"), want: `--amount "meterStop - meterStart"`},
		{name: "a battery", text: csv("Start,Battery size (kWh),SoC", "<start>,<battery>,<soc>"), want: "the size of a battery"},
		{name: "a price", text: csv("Start,EUR/MWh", "<start>,<soc>"), want: "a price"},
		{name: "a percentage", text: csv("Start,Load (%)", "<start>,<soc>"), want: "a percentage"},
		{name: "the price of a stay", text: csv("Start,Minutes,Total", "<start>,<minutes>,<fare>"), want: `"Total" is money`},
		{name: "a plain name that is no whole", text: csv("Start,Energy,Night energy", "<start>,<part>,<rest>"), want: "could be in any of"},
		{name: "a sum of unlike units", text: csv("Start,a (kWh),b (t)", "<start>,1,2"), options: Options{Amount: "2+3"}, want: "not all in kWh"},
		{name: "an unknown term", text: csv("Start,a,b", "<start>,1,2"), options: Options{Amount: "a+c"}, want: `no column "c"`},
		{name: "no end", text: csv("Start,Last updated,kWh", "<start>,<end>,<kwh>"), options: Options{FindEnd: true}, want: "--end"},
		{name: "an end that is none", text: csv("Start,Bay,kWh", "<start>,North,<kwh>"), options: Options{End: "bay"}, want: "neither a time"},
		{name: "Japanese without its encoding", text: encoded(japanese.ShiftJIS, csv("利用開始日時,充電量,料金", "<start>,<kwh>,<cost>")), want: "--encoding"},
		{name: "JSON that breaks off", text: "{\"rows\":[\n{\"start\":\"2025-01-01\",\"kwh\":1},\n{\"start\":", want: "line 3 is not valid JSON"},
		{name: "empty JSON", text: `{"rows":[]}`, want: "no rows"},
		{name: "deep JSON", text: strings.Repeat(`{"a":`, 100), want: "nested"},
		{name: "an unknown list", text: `{"rows":[{"a":1}]}`, options: Options{Sheet: "data"}, want: `"rows"`},
	} {
		t.Run(c.name, func(t *testing.T) {
			if _, err := Read(strings.NewReader(c.text), c.options); err == nil || !strings.Contains(err.Error(), c.want) {
				t.Errorf("got %v, want an error with %q", err, c.want)
			}
		})
	}
}

func TestDoubts(t *testing.T) {
	monthly := "Month,Port,TEU\n"
	for i := range 24 {
		monthly += fmt.Sprintf("2024-%02d-01,%s,%d\n", i%12+1, []string{"A", "B"}[i/12], 900+i*37%100)
	}
	growing := "Month,kWh\n"
	for i := range 12 {
		growing += fmt.Sprintf("2024-%02d,%d\n", i+1, 100+i*i)
	}
	for _, c := range []struct {
		name, text, warning, tokenUnit string
		options                        Options
	}{
		{name: "an outlier", text: csv("Start,kWh", "<start>,<kwh>") + "2025-03-20 10:00,1430", warning: "outliers of up to 1430 kWh"},
		{name: "exports that overlap", text: csv("Id,Start,kWh", "<n>,<start>,<kwh>") + sessions[3].fill("<n>,<start>,<kwh>"), warning: "repeat an earlier one in every field still count, so delete any that was exported twice: line 26"},
		{name: "two sessions alike", text: csv("Id,Start,kWh", "<n>,<start>,<kwh>") + sessions[3].fill("99,<start>,<kwh>")},
		{name: "a large row", text: csv("Start,kWh", "<start>,<kwh>") + "2025-03-20 10:00,95"},
		{name: "first days of months are not swapped", text: monthly},
		{name: "demand that grows", text: growing, warning: "never falls"},
		{name: "a meter by choice", text: csv("Time,Charger,Meter", "<start>,C<bay>,<after>"), options: Options{Amount: "meter"}, warning: "never falls"},
		{name: "a needless swap", text: "Date,kWh\n2025-03-30,1\n2025-04-01,2\n2025-04-02,1\n2025-04-12,2\n2025-04-13,1", options: Options{SwapDayMonth: true}, warning: "better order without"},
		{name: "power", text: csv("Start,Load (MW)", "<start>,<kwh>"), warning: "is power"},
		{name: "a token of no unit", text: csv("Start,Wh", "<start>,<wh>"), tokenUnit: "JUICE", warning: "counted as one token"},
		{name: "Wh labelled kWh", text: csv("Start,kWh", "<start>,<wh>"), warning: "more than a vehicle takes"},
		{name: "tonnes are not Wh", text: csv("Start,Tonnage", "<start>,<wh>")},
		{name: "local midnight in UTC", text: csv("Date,Time,kWh", "<date>T05:00:00Z,<time>,<kwh>"), warning: `--time "Date,Time"`},
	} {
		t.Run(c.name, func(t *testing.T) {
			c.options.TokenUnit = cmp.Or(c.tokenUnit, "kWh")
			checkWarning(t, mustRead(t, c.text, c.options), c.warning)
		})
	}
}

func TestOneChargeRecordIsOneRow(t *testing.T) {
	log := mustRead(t, `{"start_date_time":"2025-03-13T07:00:00Z","total_energy":15.342,"charging_periods":[
		{"start_date_time":"2025-03-13T07:00:00Z","tariff_id":"12"},{"start_date_time":"2025-03-13T08:00:00Z","tariff_id":"12"}]}`, Options{})
	if got, want := summary(log), "2025-03-13 07:00:00=15.342"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestRowsWithoutAnEndAreCounted(t *testing.T) {
	log := mustRead(t, `start,end,kwh
2025-03-30T00:30+01:00,2025-03-30T03:30+02:00,1
2025-03-31T09:00+02:00,2025-03-31 10:00,1
2025-04-01T09:00+02:00,,1
2025-04-02T09:00+02:00,ongoing,1
2025-04-03T09:00+02:00,9999-12-31T00:00Z,1
2025-04-04T09:00+02:00,1970-01-01T00:00Z,1
`, Options{FindEnd: true})
	var got []string
	for _, r := range log.Rows {
		end, known := r.End()
		got = append(got, fmt.Sprint((end-r.Milli)/60_000, known))
	}
	if got, want := strings.Join(got, ", "), "120 true, 60 true, 0 false, 0 false, 0 false, 0 false"; got != want {
		t.Errorf("got stays of %s, want %s", got, want)
	}
	if want := (Endless{Absent: 1, Unreadable: 2, NotAfterStart: 1}); log.Endless != want {
		t.Errorf("got %+v, want %+v", log.Endless, want)
	}
	checkWarning(t, log, "the end cannot be read: lines 5, 6")
}

func TestDurationSpellings(t *testing.T) {
	for _, spelling := range []string{
		"26:30", "26:30:00", "26:30:00.000", "1.02:30:00", "1:02:30:00", "1 day, 2:30:00", "1 days 02:30:00",
		"26h30m0s", "26h30", "26 h 30 min", "1d 2h 30m", "P1DT2H30M", "1590 min", "26,5 Std.", "95400s",
	} {
		if got := mustRead(t, "start;kwh;duration\n2025-03-13 07:00;1;"+spelling, Options{FindEnd: true}).Rows[0].Stay; got != 26*time.Hour+30*time.Minute {
			t.Errorf("%q: got %v, want 26h30m", spelling, got)
		}
	}
}

func TestShippedSampleHasEnds(t *testing.T) {
	log := mustRead(t, string(must(os.ReadFile("../../../../examples/demand/synthetic-charging.csv"))), Options{FindEnd: true})
	if got := fmt.Sprint(log.Source.EndColumns, log.Endless.Total(), log.Warnings); got != "[end_time] 0 []" {
		t.Errorf("got %s, want an end in end_time for every row, and no warning", got)
	}
}
