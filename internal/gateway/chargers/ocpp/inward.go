package ocpp

import (
	"cmp"
	"encoding/json"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Report is the payload of any call from a charger. What the call does not have,
// or has in a form that cannot be read, is empty.
type Report struct {
	Connector   Number `json:"connectorId"`
	Transaction Number `json:"transactionId"`
	Tag         Text   `json:"idTag"`
	Timestamp   Text   `json:"timestamp"`
	MeterStart  Number `json:"meterStart"`
	MeterStop   Number `json:"meterStop"`
	Status      Text   `json:"status"`
	ErrorCode   Text   `json:"errorCode"`
	Reason      Text   `json:"reason"`
	Vendor      Text   `json:"chargePointVendor"`
	Model       Text   `json:"chargePointModel"`

	MeterValue      []meterValue `json:"meterValue"`
	TransactionData []meterValue `json:"transactionData"`
}

type meterValue struct {
	Timestamp Text     `json:"timestamp"`
	Samples   []sample `json:"sampledValue"`
}

type sample struct {
	Value     Number `json:"value"`
	Measurand Text   `json:"measurand"`
	Unit      Text   `json:"unit"`
	Phase     Text   `json:"phase"`
	Location  Text   `json:"location"`
}

// Report reads a call's payload.
func (f Frame) Report() (report Report) {
	readLoosely(f.Payload, &report)
	return report
}

// Reading is a value of the register that counts the energy drawn.
type Reading struct {
	// Stamp is by the charger's clock. It is zero if the charger gave none.
	Stamp time.Time
	Wh    int64
}

// Readings returns those that a report has, oldest first.
func (r *Report) Readings() (readings []Reading) {
	for _, value := range slices.Concat(r.MeterValue, r.TransactionData) {
		if wh, found := registerIn(value.Samples); found {
			readings = append(readings, Reading{Stamp: value.Timestamp.Time(), Wh: wh})
		}
	}
	slices.SortStableFunc(readings, func(a, b Reading) int { return a.Stamp.Compare(b.Stamp) })
	return readings
}

// registerIn returns the outlet's total, or else the sum of its phases.
func registerIn(samples []sample) (wh int64, found bool) {
	phases := map[Text]int64{}
	for _, s := range samples {
		scale := map[string]float64{"": 1, "wh": 1, "kwh": 1000}[strings.ToLower(string(s.Unit))]
		isRegister := s.Measurand == "" || s.Measurand.Is("Energy.Active.Import.Register")
		elsewhere := s.Location.Is("Inlet") || s.Location.Is("EV")
		value, readable := s.Value.scaled(scale)
		switch usable := readable && scale != 0 && isRegister && !elsewhere; {
		case !usable:
		case s.Phase == "":
			return value, true
		default:
			phases[s.Phase] = value
		}
	}
	for _, value := range phases {
		wh += value
	}
	return wh, len(phases) > 0
}

// Answer is the payload of any result from a charger.
type Answer struct {
	Status Text `json:"status"`
	Keys   []struct {
		Key   Text `json:"key"`
		Value Text `json:"value"`
	} `json:"configurationKey"`
}

// Answer reads a result's payload. A failure's code stands as its status.
func (f Frame) Answer() (answer Answer) {
	if f.Kind == Failure {
		return Answer{Status: Text("error " + f.Action)}
	}
	readLoosely(f.Payload, &answer)
	return answer
}

// Setting returns the value of a key of the charger's configuration.
func (a *Answer) Setting(key string) Text {
	for _, setting := range a.Keys {
		if setting.Key.Is(key) {
			return setting.Value
		}
	}
	return ""
}

// Text is a JSON string, or a number as it was written.
type Text string

// UnmarshalJSON takes anything else for empty.
func (t *Text) UnmarshalJSON(data []byte) error {
	var text string
	var number json.Number
	if json.Unmarshal(data, &text) != nil {
		readLoosely(data, &number)
	}
	*t = Text(cmp.Or(text, string(number)))
	return nil
}

// Is compares as OCPP does, in either case.
func (t Text) Is(word string) bool { return strings.EqualFold(strings.TrimSpace(string(t)), word) }

// Short returns no more of the text than a log or a table should show.
func (t Text) Short() string {
	const longest = 50
	return strings.ToValidUTF8(string(t[:min(len(t), longest)]), "")
}

// Time returns zero if the text is no time. One with no zone is taken as UTC.
func (t Text) Time() time.Time {
	text := strings.Replace(strings.ToUpper(strings.TrimSpace(string(t))), " ", "T", 1)
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", "2006-01-02T15:04:05Z0700"} {
		if parsed, err := time.Parse(layout, text); err == nil {
			return parsed
		}
	}
	return time.Time{}
}

// Number is a JSON number, or a string that holds one.
type Number Text

// UnmarshalJSON never fails.
func (n *Number) UnmarshalJSON(data []byte) error { return (*Text)(n).UnmarshalJSON(data) }

// Int returns the number if it is a whole one.
func (n Number) Int() (int64, bool) {
	whole, err := strconv.ParseInt(strings.TrimSuffix(strings.TrimSpace(string(n)), ".0"), 10, 64)
	if err != nil {
		return 0, false
	}
	return whole, true
}

// Wh returns a register's value, less any fraction.
func (n Number) Wh() (int64, bool) { return n.scaled(1) }

func (n Number) scaled(scale float64) (int64, bool) {
	// largest is far above any meter's, and keeps a float exact to well under 1 Wh.
	const largest, rounding = 1e12, 1e-3
	value, err := strconv.ParseFloat(strings.TrimSpace(string(n)), 64)
	value *= scale
	if inRange := err == nil && value >= 0 && value < largest; !inRange {
		return 0, false
	}
	return int64(math.Floor(value + rounding)), true
}
