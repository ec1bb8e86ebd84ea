package ocpp

import (
	"encoding/json"
	"slices"
	"testing"
	"time"
)

var frames = []struct {
	name, text string
	// want is the readings, and bad is set if the frame is refused.
	want []int64
	bad  bool
}{
	{name: "the defaults", text: `[2,"1","MeterValues",{"meterValue":[{"sampledValue":[{"value":"1500"}]}]}]`, want: []int64{1500}},
	{name: "kWh, as a number", text: `[2,"1","MeterValues",{"meterValue":[{"sampledValue":[{"value":1.001,"unit":"kWh"}]}]}]`, want: []int64{1001}},
	{name: "odd samples first", want: []int64{7}, text: `[2,"1","MeterValues",{"meterValue":[{"sampledValue":[{"value":"50","unit":"Hz"},{"value":""},{"value":"NaN"},
		{"value":"-1"},{"value":{}},null,3,{"value":"9","measurand":"Voltage"},{"value":"8","location":"Inlet"},{"value":"7.9","context":"Whenever"}]}]}]`},
	{name: "phases alone", text: `[2,"1","MeterValues",{"meterValue":[{"sampledValue":[{"value":"1","phase":"L1"},{"value":"2","phase":"L2"}]}]}]`, want: []int64{3}},
	{name: "phases and their total", text: `[2,"1","MeterValues",{"meterValue":[{"sampledValue":[{"value":"1","phase":"L1"},{"value":"4"}]}]}]`, want: []int64{4}},
	{name: "newest first", want: []int64{1, 2}, text: `[2,"1","StopTransaction",{"transactionData":[
		{"timestamp":"2026-12-20 10:01:00","sampledValue":[{"value":"2"}]},{"timestamp":"2026-12-20T11:00:00.5+0100","sampledValue":[{"value":"1"}]}]}]`},
	{name: "no payload", text: `[2,17,"Heartbeat"]`},
	{name: "a list for a payload", text: `[2,"1","Heartbeat",[]]`},
	{name: "a result", text: `[3,"1",{"status":"Accepted"}]`},
	{name: "a failure", text: `[4,"1","NotSupported","",{}]`},
	{name: "cut short", text: `[2,"1","Heartbeat",{`, bad: true},
	{name: "an object", text: `{}`, bad: true},
	{name: "null", text: `null`, bad: true},
	{name: "no id", text: `[2,null,"Heartbeat",{}]`, bad: true},
	{name: "another kind", text: `[5,"1","Heartbeat",{}]`, bad: true},
}

func TestFramesAreReadAsFarAsTheyCanBe(t *testing.T) {
	for _, c := range frames {
		frame, err := ReadFrame([]byte(c.text))
		report := frame.Report()
		var got []int64
		for _, reading := range report.Readings() {
			got = append(got, reading.Wh)
		}
		if (err != nil) != c.bad || !slices.Equal(got, c.want) {
			t.Errorf("%s: got %v and error %v, want %v", c.name, got, err, c.want)
		}
	}
}

func TestTheLargestTransactionIDIsExact(t *testing.T) {
	frame, _ := ReadFrame([]byte(`[2,"1","StopTransaction",{"transactionId":9223372036854775807,"timestamp":"2026-12-20T10:00:00"}]`))
	report := frame.Report()
	id, _ := report.Transaction.Int()
	if id != 1<<63-1 || !report.Timestamp.Time().Equal(time.Date(2026, 12, 20, 10, 0, 0, 0, time.UTC)) {
		t.Errorf("got %d at %s", id, report.Timestamp.Time())
	}
}

func FuzzReadFrame(f *testing.F) {
	for _, c := range frames {
		f.Add([]byte(c.text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		frame, err := ReadFrame(data)
		if err != nil {
			return
		}
		answer := ResultFrame(frame.ID, Empty{})
		if again, err := ReadFrame(answer); err != nil || again.ID != frame.ID || !json.Valid(answer) {
			t.Fatalf("the answer %s to id %q reads as %+v: %v", answer, frame.ID, again, err)
		}
		report, result := frame.Report(), frame.Answer()
		result.Setting(KeyMaxPeriods)
		for _, reading := range report.Readings() {
			if reading.Wh < 0 {
				t.Fatalf("got a register of %d", reading.Wh)
			}
		}
	})
}
