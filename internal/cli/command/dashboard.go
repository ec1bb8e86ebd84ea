package command

import (
	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/internal/gateway/dashboard"
)

// HTTPUsageWithDashboard is the help of --http where the dashboard is served too.
const HTTPUsageWithDashboard = "`HOST:PORT` for the dashboard, /healthz, /readyz and /metrics, or off"

// MountDashboard puts the dashboard on the HTTP port, if there is one. The
// market matters more than its picture, so a failure is only logged.
func (d *Daemon) MountDashboard(connect func(...nats.Option) (*nats.Conn, error), natsURL string) (unmount func()) {
	if d.HTTP == HTTPOff {
		return func() {}
	}
	nc, err := connect(nats.Name("crosspool dashboard"), nats.CustomInboxPrefix(dashboard.InboxPrefix))
	if err != nil {
		d.Log.Warn("the dashboard is off", "error", err)
		return func() {}
	}
	page, err := dashboard.New(nc, natsURL)
	if err != nil {
		d.Log.Warn("the dashboard is off; its key must be allowed to subscribe to "+dashboard.InboxPrefix+".>", "error", err)
		return nc.Close
	}
	d.Ops.Mux.Handle("GET /", page)
	d.Log.Info("the dashboard is on", "url", d.Ops.URL())
	return func() {
		page.Close()
		nc.Close()
	}
}
