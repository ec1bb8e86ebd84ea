package chargers

import (
	"encoding/json"
	"net"
	"net/http"
	"net/netip"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/crosspool/crosspool/internal/gateway/chargers/site"
)

// StatusPath is where a process serves [Bridge.ServeStatus].
const StatusPath = "/chargers"

// Status is empty once the bridge has stopped.
func (b *Bridge) Status() site.Status {
	status := make(chan site.Status, 1)
	if !b.do(func() { status <- b.site.Status(time.Now()) }) {
		return site.Status{}
	}
	return <-status
}

// Health says in a word or two how the bridge is, and whether it can serve.
func (b *Bridge) Health() (status string, ready bool) {
	if !b.Status().CalendarAnswers {
		return "no calendar", false
	}
	return "serving", true
}

// ServeStatus writes the status as JSON. That names accounts and vehicles, and there is
// no login, so it is only for this machine, and not for a site that a browser there shows.
func (b *Bridge) ServeStatus(w http.ResponseWriter, r *http.Request) {
	if !isLoopback(r.RemoteAddr) || !isLoopback(r.Host) {
		http.Error(w, "The chargers' status is shown only on the bridge's own machine, at 127.0.0.1.", http.StatusForbidden)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Cache-Control", "no-store")
	_ = json.NewEncoder(w).Encode(b.Status()) // A reader that has left needs no answer.
}

func isLoopback(hostPort string) bool {
	host, _, _ := net.SplitHostPort(hostPort)
	address, err := netip.ParseAddr(host)
	return host == "localhost" || err == nil && address.IsLoopback()
}

// Describe implements [prometheus.Collector].
func (b *Bridge) Describe(descriptions chan<- *prometheus.Desc) {
	prometheus.DescribeByCollect(b, descriptions)
}

// Collect implements [prometheus.Collector].
func (b *Bridge) Collect(metrics chan<- prometheus.Metric) {
	totals := b.Status().Totals
	add := func(kind prometheus.ValueType, name string, value int64, help string) {
		metrics <- prometheus.MustNewConstMetric(prometheus.NewDesc("crosspool_chargers_"+name, help, nil, nil), kind, float64(value))
	}
	add(prometheus.GaugeValue, "connected", totals.Connected, "Chargers that are connected.")
	add(prometheus.GaugeValue, "sessions", totals.Sessions, "Vehicles that are plugged in.")
	add(prometheus.GaugeValue, "capacity_watts", totals.CapacityW, "The running slot's capacity as power.")
	add(prometheus.GaugeValue, "limits_watts", totals.LimitsW, "The sum of the limits that may be in force.")
	add(prometheus.GaugeValue, "undelivered_watt_hours", totals.UndeliveredWh, "Metered energy that is not yet in the ledger.")
	add(prometheus.CounterValue, "delivered_watt_hours_total", totals.DeliveredWh, "Energy delivered to the ledger.")
}
