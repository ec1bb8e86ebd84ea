package stream

import "time"

// clusterPatience outlasts the ten seconds or so for which a leader that is cut
// off from its cluster goes on answering from old data.
const clusterPatience = 15 * time.Second

// Doubt times an unbroken run of bad answers, each of which might be a passing one.
type Doubt struct {
	// Patience is how long the run must last to be believed.
	Patience time.Duration
	since    time.Time
}

// Doubt returns one that outlasts a replaced leader of this stream.
func (s *Stream) Doubt() Doubt {
	if s.clustered {
		return Doubt{Patience: clusterPatience}
	}
	return Doubt{}
}

// Confirmed notes one more bad answer, and reports whether to believe it.
func (d *Doubt) Confirmed() bool {
	if d.since.IsZero() {
		d.since = time.Now()
	}
	return time.Since(d.since) >= d.Patience
}

// Clear ends the run.
func (d *Doubt) Clear() { d.since = time.Time{} }
