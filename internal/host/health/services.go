package health

import (
	"cmp"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/crosspool/crosspool/coordinator"
	"github.com/crosspool/crosspool/poolnode"
)

const disconnected = "no connection to NATS"

// Pool describes the node of a pool or a calendar. A standby counts as ready: it can take over, and
// a rolling update would otherwise wait for it for ever.
func Pool(node *poolnode.Node) Service {
	pool := node.Stats().Pool
	status := func() (string, bool) {
		s := node.Stats()
		switch {
		case s.Ready || s.Role == poolnode.RoleRecovering || s.Role == poolnode.RoleStopped:
			return string(s.Role), s.Ready
		case s.Stalled:
			return "the journal takes no writes", false
		}
		return cmp.Or(s.Trouble, disconnected), false
	}
	metrics := collect("pool", prometheus.Labels{"pool": pool}, func() []sample { return poolSamples(node.Stats()) })
	if !node.Stats().Calendar {
		return Service{Name: "pool " + pool, Status: status, Metrics: metrics}
	}
	own := collect("calendar", prometheus.Labels{"pool": pool}, func() []sample { return calendarSamples(node.Stats()) })
	return Service{Name: "calendar " + pool, Status: status, Metrics: prometheus.CollectorFunc(func(out chan<- prometheus.Metric) {
		metrics.Collect(out)
		own.Collect(out)
	})}
}

// calendarSamples come on top of a pool's, so that one alert covers both kinds of node.
func calendarSamples(s poolnode.Stats) []sample {
	return []sample{
		gauge("bookings", "Bookings that the serving node keeps, open or ended.", float64(s.Bookings)),
		gauge("booked_slots", "Slots among those bookings.", float64(s.BookedSlots)),
		gauge("clock_leapt", "1 while the calendar is paused because its clock has leapt ahead.", oneIf(s.ClockLeapt)),
	}
}

func poolSamples(s poolnode.Stats) []sample {
	return []sample{
		gauge("ready", "1 while the node serves or could take over.", oneIf(s.Ready)),
		gauge("serving", "1 while this node is the one that serves the pool.", oneIf(s.Role == poolnode.RoleServing)),
		gauge("stalled", "1 while the journal takes no writes.", oneIf(s.Stalled)),
		gauge("seq", "Operations that the pool has executed since its genesis.", float64(s.Seq)),
		gauge("journal_records", "Records of the journal that the node has applied.", float64(s.Record)),
		gauge("holds", "Open holds of workflows.", float64(s.Holds)),
		gauge("waiting", "Requests that wait for holds to end.", float64(s.Waiting)),
		gauge("longest_snapshot_pause_seconds", "The longest that a snapshot has held the pool up.", s.LongestSnapshotPause.Seconds()),
		counter("executed_total", "Operations that this node executed.", float64(s.Executed)),
		counter("refused_total", "Requests refused, for any reason.", float64(s.Refused)),
		counter("overloaded_total", "Requests refused because a queue was full.", float64(s.Overloaded)),
		counter("appends_total", "Records that this node wrote.", float64(s.Appends)),
		counter("append_bytes_total", "Bytes in the records that this node wrote.", float64(s.AppendedBytes)),
		counter("append_seconds_total", "Time spent waiting for records to be stored.", s.AppendTime.Seconds()),
		counter("snapshots_total", "Snapshots that this node stored.", float64(s.Snapshots)),
	}
}

// Coordinator describes a coordinator.
func Coordinator(c *coordinator.Coordinator) Service {
	status := func() (string, bool) {
		s := c.Stats()
		if s.Ready {
			return "serving", true
		}
		select {
		case <-c.Done():
			return "stopped", false
		default:
			return cmp.Or(s.Trouble, disconnected), false
		}
	}
	metrics := collect("coordinator", nil, func() []sample { return coordinatorSamples(c.Stats()) })
	return Service{Name: "coordinator", Status: status, Metrics: metrics}
}

func coordinatorSamples(s coordinator.Stats) []sample {
	return []sample{
		gauge("ready", "1 while the coordinator is running and can use the decisions.", oneIf(s.Ready)),
		gauge("pools", "Pools whose heartbeat is heard.", float64(s.Pools)),
		gauge("running", "Workflows that have not been answered.", float64(s.Running)),
		counter("committed_total", "Workflows answered as committed.", float64(s.Committed)),
		counter("refused_total", "Requests refused, for any reason.", float64(s.Refused)),
		counter("overloaded_total", "Requests refused because a queue was full.", float64(s.Overloaded)),
	}
}

// sample is the value of one metric at one moment.
type sample struct {
	name, help string
	kind       prometheus.ValueType
	value      float64
}

func gauge(name, help string, value float64) sample {
	return sample{name, help, prometheus.GaugeValue, value}
}

func counter(name, help string, value float64) sample {
	return sample{name, help, prometheus.CounterValue, value}
}

// collect reads a service once for each scrape, so that its samples agree.
func collect(role string, labels prometheus.Labels, read func() []sample) prometheus.Collector {
	return prometheus.CollectorFunc(func(metrics chan<- prometheus.Metric) {
		for _, s := range read() {
			desc := prometheus.NewDesc("crosspool_"+role+"_"+s.name, s.help, nil, labels)
			metrics <- prometheus.MustNewConstMetric(desc, s.kind, s.value)
		}
	})
}
