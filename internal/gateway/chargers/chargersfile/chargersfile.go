// Package chargersfile reads the YAML or JSON file that lists a site's chargers, and
// the tags that may use them.
package chargersfile

import (
	"time"

	"github.com/crosspool/crosspool/internal/values/weekly"
	"github.com/crosspool/crosspool/internal/values/yamlfile"
)

// File is a chargers file that passed every check.
type File struct {
	Calendar string
	// Chargers are by name in lower case, and Tags by id in upper case.
	Chargers map[string]Charger
	Tags     map[string]Tag
}

// Charger is one device, which may have several connectors.
type Charger struct {
	Password string
	Rating   Rating
}

// Rating is that of each of a charger's connectors.
type Rating struct {
	Watts  int64 `json:"watts"`
	Phases int64 `json:"phases"`
	// Volts is from a phase to neutral.
	Volts int64 `json:"volts"`
}

// WattsPerAmp converts a limit in amperes, which holds on each phase.
func (r Rating) WattsPerAmp() int64 { return r.Volts * r.Phases }

// Least is the power at 6 A, below which a vehicle does not charge.
func (r Rating) Least() int64 { return 6 * r.WattsPerAmp() }

// Tag is what a driver shows to a charger.
type Tag struct {
	Account string `json:"account"`
	// Vehicle is the ref of its bookings.
	Vehicle string `json:"vehicle"`
	// Watts is the most that the vehicle takes, or 0 if that is not known.
	Watts int64 `json:"watts"`
	// Wh is what it needs at each visit. If that is not 0, one of ReadyBy and Stay is set.
	Wh      int64         `json:"wh"`
	ReadyBy string        `json:"ready_by"`
	Stay    time.Duration `json:"stay"`
}

// Leaves returns when a vehicle that arrives now needs its energy. ReadyBy is in now's zone.
func (t Tag) Leaves(now time.Time) time.Time {
	if t.ReadyBy == "" {
		return now.Add(t.Stay)
	}
	clock, _ := weekly.ParseClock(t.ReadyBy)
	for days := 0; ; days++ {
		leaves := time.Date(now.Year(), now.Month(), now.Day()+days, 0, int(clock.Minutes()), 0, 0, now.Location())
		if leaves.After(now) {
			return leaves
		}
	}
}

// Load reads the file at path, in any common encoding. Its errors never quote a password.
func Load(path string) (*File, error) {
	data, err := format.ReadFile(path)
	if err != nil {
		return nil, err
	}
	return Parse(path, data)
}

// Parse is Load for the file's content. A password_file is looked for beside path.
func Parse(path string, data []byte) (*File, error) {
	r := &reader{path: path}
	return yamlfile.Parse(format, path, data, &r.Reader, r.file)
}

var format = yamlfile.Format{Name: "chargers file", Needs: "it needs a calendar and its chargers", Secrets: true}
