package chargersfile

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"
)

const sample = `calendar: Depot
chargers:
  Bay-1: {password: hunter2, kw: 7.4, phases: 1}
tags:
  04a2: {account: Fleet, vehicle: Van-7, energy: 40.5, ready_by: 7:00}
  007: {account: fleet, vehicle: 8}
`

func TestAFileAsWindowsSavesIt(t *testing.T) {
	dir := t.TempDir()
	text := strings.NewReplacer("password: hunter2", "password_file: secret.txt", "\n", "\r\n").Replace(sample)
	for name, content := range map[string]string{"depot.yaml": "\ufeff" + text, "secret.txt": "\ufeffhunter2\r\n"} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	got, err := Load(filepath.Join(dir, "depot.yaml"))
	want := &File{
		Calendar: "depot", Chargers: map[string]Charger{"bay-1": {Password: "hunter2", Rating: Rating{Watts: 7400, Phases: 1, Volts: 230}}},
		Tags: map[string]Tag{"04A2": {Account: "fleet", Vehicle: "Van-7", Wh: 40_500, ReadyBy: "7:00"}, "007": {Account: "fleet", Vehicle: "8"}},
	}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v\nwant %+v", got, err, want)
	}
}

func TestMistakesHaveTheirPlaceAndNoPassword(t *testing.T) {
	for _, c := range []struct{ old, new, want string }{
		{old: "7.4", new: "7,4", want: "3:34: chargers.bay-1: (not shown) is not a plain number"},
		{old: "7.4", new: "7400", want: "3:34: chargers.bay-1.kw: is in kW"},
		{old: "7.4, phases: 1", new: "3.7", want: "3:34: chargers.bay-1.kw: is below the 4.14 kW"},
		{old: "password: hunter2", new: "password:hunter2", want: "3:11: chargers.bay-1: unknown field (not shown)"},
		{old: "hunter2", new: "a,hunter2", want: "3:23: chargers.bay-1: unknown field"},
		{old: "hunter2", new: "*hunter2", want: "3: is not valid YAML"},
		{old: "hunter2", new: "!hunter2 ", want: "3:21: chargers.bay-1.password: is empty"},
		{old: "password:", new: "password_file:", want: "3:26: chargers.bay-1.password_file: cannot be read"},
		{old: "{password: hunter2, kw: 7.4, phases: 1}", new: "hunter2", want: "3:10: chargers.bay-1: needs a map"},
		{old: "password: hunter2, ", new: "", want: "3:10: chargers.bay-1: needs either a password"},
		{old: "7:00", new: "7am", want: "5:66: tags.04A2.ready_by: is not a time of day"},
		{old: ", ready_by: 7:00", new: "", want: "5:9: tags.04A2: needs either ready_by or stay"},
		{old: "energy: 40.5, ", new: "", want: "5:9: tags.04A2.energy: is missing"},
		{old: "007", new: "04A2", want: `6:3: tags: "04A2" is repeated`},
		{old: " Depot\n", new: "\u00a0Depot\n\n# The bays.\n", want: "4: is not valid YAML: did not find expected <document start>; line 1 has a no-break space"},
		{old: sample, new: "", want: "1: is empty"},
	} {
		_, err := Parse("f", []byte(strings.Replace(sample, c.old, c.new, 1)))
		if err == nil || !strings.HasPrefix(err.Error(), "f:"+c.want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("with %q: got %v, want %s", c.new, err, c.want)
		}
	}
}

func TestReadyByIsTheNextSuchLocalTime(t *testing.T) {
	oslo, err := time.LoadLocation("Europe/Oslo")
	if err != nil {
		t.Fatal(err)
	}
	// The clocks go forward in this night.
	evening := time.Date(2027, 3, 27, 19, 0, 0, 0, oslo)
	for readyBy, want := range map[string]time.Duration{"07:00": 11 * time.Hour, "24:00": 5 * time.Hour, "19:00": 23 * time.Hour} {
		if got := (Tag{ReadyBy: readyBy}).Leaves(evening).Sub(evening); got != want {
			t.Errorf("%s: got %s, want %s", readyBy, got, want)
		}
	}
}
