package chargersfile

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"github.com/crosspool/crosspool/internal/values/textfile"
	"github.com/crosspool/crosspool/internal/values/weekly"
	"github.com/crosspool/crosspool/internal/values/yamlfile"
	"github.com/crosspool/crosspool/messages"
)

type reader struct {
	yamlfile.Reader
	path string
}

func (r *reader) file(v yamlfile.Value) *File {
	f := r.Fields(v, "calendar", "chargers", "tags")
	file := &File{
		Calendar: yamlfile.Scalar(&r.Reader, f.Get("calendar"), "a calendar's name", messages.Name),
		Chargers: map[string]Charger{}, Tags: map[string]Tag{},
	}
	chargers := f.Get("chargers").Secret()
	for _, e := range r.Entries(chargers, "a map of chargers by name", chargerName) {
		file.Chargers[e.Name] = r.charger(e.Value)
	}
	if len(file.Chargers) == 0 {
		r.Fail(chargers, "needs at least one charger")
	}
	if tags := f.Get("tags"); tags.Given() {
		for _, e := range r.Entries(tags, "a map of tags by id", tagID) {
			file.Tags[e.Name] = r.tag(e.Value)
		}
	}
	return file
}

var (
	properName = regexp.MustCompile(`^[A-Za-z0-9][\w.*=+|@-]{0,47}$`)
	properTag  = regexp.MustCompile(`^[!-~]([ -~]{0,34}[!-~])?$`)
)

func chargerName(text string) (string, error) {
	if !properName.MatchString(text) {
		return "", errors.New("a charger's name is up to 48 letters, digits and signs such as - _ and ., with no space, colon or slash")
	}
	return strings.ToLower(text), nil
}

func tagID(text string) (string, error) {
	if !properTag.MatchString(text) {
		return "", errors.New("a tag's id is up to 36 plain letters, digits and signs, as the charger sends it")
	}
	return strings.ToUpper(text), nil
}

func (r *reader) charger(v yamlfile.Value) Charger {
	f := r.Fields(v, "password", "password_file", "kw", "phases", "volts")
	c := Charger{Password: r.password(f), Rating: Rating{Watts: r.thousandths(f.Get("kw"), "kW", 5000), Phases: 3, Volts: 230}}
	if at := f.Get("phases"); !at.Absent {
		c.Rating.Phases = r.whole(at, 1, 3)
	}
	if at := f.Get("volts"); !at.Absent {
		c.Rating.Volts = r.whole(at, 100, 1000)
	}
	if rating := c.Rating; rating.Watts < rating.Least() {
		r.Fail(f.Get("kw"), "is below the %g kW that 6 A gives with phases: %d and volts: %d", float64(rating.Least())/1000, rating.Phases, rating.Volts)
	}
	return c
}

func (r *reader) password(f yamlfile.Fields) string {
	at, file := f.Get("password"), f.Get("password_file")
	password := r.Text(at)
	switch {
	case at.Absent == file.Absent:
		r.Fail(f.Of, "needs either a password or a password_file")
	case at.Absent:
		at, password = file, yamlfile.Scalar(&r.Reader, file, "the name of a file", r.readPassword)
	}
	if password == "" {
		r.Fail(at, "is empty; write a password in quotes if it starts with a sign such as # or !")
	}
	return password
}

// readPassword leaves the name out of its error, in case that is the password itself.
func (r *reader) readPassword(name string) (string, error) {
	if !filepath.IsAbs(name) {
		name = filepath.Join(filepath.Dir(r.path), name)
	}
	data, err := os.ReadFile(name)
	if err != nil {
		return "", fmt.Errorf("cannot be read: %w", errors.Unwrap(err))
	}
	text, _, err := textfile.Decode(data)
	return strings.TrimSpace(text), err
}

func (r *reader) tag(v yamlfile.Value) Tag {
	// maxRefBytes is a booking's.
	const maxRefBytes = 256
	f := r.Fields(v, "account", "vehicle", "kw", "energy", "ready_by", "stay")
	t := Tag{Account: yamlfile.Scalar(&r.Reader, f.Get("account"), "an account's name", messages.Name), Vehicle: r.Text(f.Get("vehicle"))}
	if t.Vehicle == "" || len(t.Vehicle) > maxRefBytes {
		r.Fail(f.Get("vehicle"), "needs the ref of the vehicle's bookings, of 1 to %d bytes", maxRefBytes)
	}
	if at := f.Get("kw"); !at.Absent {
		t.Watts = r.thousandths(at, "kW", 5000)
	}
	energy, readyBy, stay := f.Get("energy"), f.Get("ready_by"), f.Get("stay")
	switch {
	case energy.Absent && readyBy.Absent && stay.Absent:
		return t
	case readyBy.Absent == stay.Absent:
		r.Fail(v, "needs either ready_by or stay, to say by when its energy is due")
	case stay.Absent:
		t.ReadyBy = yamlfile.Scalar(&r.Reader, readyBy, `a time of day such as "07:00"`, timeOfDay)
	default:
		t.Stay = time.Duration(yamlfile.Scalar(&r.Reader, stay, "a length of time such as 4h", messages.ParseDuration))
		if t.Stay <= 0 {
			r.Fail(stay, "must be above 0")
		}
	}
	t.Wh = r.thousandths(energy, "kWh", 5000)
	return t
}

func timeOfDay(text string) (string, error) {
	if _, valid := weekly.ParseClock(text); !valid {
		return "", errors.New(`is not a time of day on the 24-hour clock, such as "07:00"`)
	}
	return text, nil
}

// thousandths reads kW as W, or kWh as Wh. The most catches a figure in the smaller unit.
func (r *reader) thousandths(v yamlfile.Value, unit string, most float64) int64 {
	number := yamlfile.Number(&r.Reader, v, "a number of "+unit, messages.ParseAmount).Float64()
	if number < 0.001 || number > most {
		r.Fail(v, "is in %s, and must be from 0.001 to %g", unit, most)
	}
	return int64(math.Round(number * 1000))
}

func (r *reader) whole(v yamlfile.Value, least, most float64) int64 {
	number := yamlfile.Number(&r.Reader, v, "a number", messages.ParseAmount).Float64()
	if inRange := number >= least && number <= most; !inRange || number != math.Trunc(number) {
		r.Fail(v, "must be a whole number from %g to %g", least, most)
	}
	return int64(number)
}
