package ocpp

import (
	"fmt"
	"time"
)

// Statuses in answers.
const (
	Accepted = "Accepted"
	Invalid  = "Invalid"
)

// Keys of a charger's configuration.
const (
	KeyRateUnit       = "ChargingScheduleAllowedChargingRateUnit"
	KeyMaxPeriods     = "ChargingScheduleMaxPeriods"
	KeySampleInterval = "MeterValueSampleInterval"
)

// Stamp writes a time as OCPP does.
func Stamp(t time.Time) string { return t.UTC().Format("2006-01-02T15:04:05.000Z") }

// Empty is the payload that says nothing.
type Empty struct{}

// Status is a payload with nothing else.
type Status struct {
	Status string `json:"status"`
}

// Clock answers a Heartbeat.
type Clock struct {
	CurrentTime string `json:"currentTime"`
}

// Welcome answers a BootNotification.
type Welcome struct {
	Status      string `json:"status"`
	CurrentTime string `json:"currentTime"`
	// Interval is the seconds between heartbeats.
	Interval int `json:"interval"`
}

// Verdict answers an Authorize, or with a Transaction a StartTransaction.
type Verdict struct {
	Tag         Status `json:"idTagInfo"`
	Transaction int64  `json:"transactionId,omitzero"`
}

// Keys is a GetConfiguration.
type Keys struct {
	Keys []string `json:"key"`
}

// Setting is a ChangeConfiguration.
type Setting struct {
	Key   string `json:"key"`
	Value string `json:"value"`
}

// Stop is a RemoteStopTransaction.
type Stop struct {
	Transaction int64 `json:"transactionId"`
}

// Clear is a ClearChargingProfile.
type Clear struct {
	Profile int `json:"id"`
}

// SetProfile is a SetChargingProfile. Connector 0 stands for each.
type SetProfile struct {
	Connector int     `json:"connectorId"`
	Profile   Profile `json:"csChargingProfiles"`
}

// The purposes of a profile: for one transaction, and for any that has none.
const (
	TxProfile        = "TxProfile"
	TxDefaultProfile = "TxDefaultProfile"
)

// Profile is a charger's limits over time. It replaces one with the same ID.
type Profile struct {
	ID          int      `json:"chargingProfileId"`
	Transaction int64    `json:"transactionId,omitzero"`
	StackLevel  int      `json:"stackLevel"`
	Purpose     string   `json:"chargingProfilePurpose"`
	Kind        string   `json:"chargingProfileKind"`
	ValidTo     string   `json:"validTo"`
	Schedule    Schedule `json:"chargingSchedule"`
}

// Schedule counts in seconds from Start.
type Schedule struct {
	Start    string `json:"startSchedule"`
	Duration int64  `json:"duration"`
	// Unit is "A", on each phase, or "W".
	Unit    string   `json:"chargingRateUnit"`
	Periods []Period `json:"chargingSchedulePeriod"`
}

// Period lasts until the next one starts.
type Period struct {
	Start  int64  `json:"startPeriod"`
	Limit  Tenths `json:"limit"`
	Phases int    `json:"numberPhases"`
}

// Tenths is a limit in steps of 0.1, which is all that the schemas allow.
type Tenths int64

// MarshalJSON writes one decimal place.
func (t Tenths) MarshalJSON() ([]byte, error) { return fmt.Appendf(nil, "%d.%d", t/10, t%10), nil }

// UnmarshalJSON is for a simulated charger.
func (t *Tenths) UnmarshalJSON(data []byte) error {
	tenths, readable := Number(data).scaled(10)
	if !readable {
		return fmt.Errorf("%s is no limit", data)
	}
	*t = Tenths(tenths)
	return nil
}
