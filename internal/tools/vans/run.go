package vans

import (
	"context"
	"maps"
	"math"
	"net/http"
	"slices"
	"time"

	"github.com/coder/websocket"
	"golang.org/x/sync/errgroup"

	"github.com/crosspool/crosspool/internal/gateway/chargers"
	"github.com/crosspool/crosspool/internal/gateway/chargers/chargersfile"
)

// IsBridge reports whether one answers at a URL. It sends no password.
func IsBridge(ctx context.Context, url string) bool {
	ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	conn, response, err := websocket.Dial(ctx, url+"/", nil) //nolint:bodyclose // Dial does.
	if err == nil {
		_ = conn.CloseNow() // It is something else.
		return false
	}
	return response != nil && response.StatusCode == http.StatusUnauthorized && response.Header.Get("WWW-Authenticate") == chargers.Challenge
}

// Change is a van's arrival, its new power or its leaving.
type Change struct {
	Charger string
	Visit
	Arrives   bool
	SiteWatts float64
}

// arrivalTime is that within which the first van has come to each charger.
const arrivalTime = 8 * time.Second

// Run has a van for each of the file's tags come to the first charger that is free, and
// stay until the bridge stops it. If ctx ends first, they unplug. It returns the Wh that
// they have drawn.
func Run(ctx context.Context, url string, file *chargersfile.File, tell func(Change)) (wh int64, err error) {
	running, stop := context.WithCancel(context.WithoutCancel(ctx))
	defer stop()
	group, failed := errgroup.WithContext(running)
	y := &yard{waiting: slices.Sorted(maps.Keys(file.Tags)), gap: arrivalTime / time.Duration(len(file.Chargers)), tell: tell}
	for _, name := range slices.Sorted(maps.Keys(file.Chargers)) {
		c := &Charger{URL: url, Name: name, Charger: file.Chargers[name]}
		y.bays = append(y.bays, bay{Charger: c})
		group.Go(func() error { return c.Run(failed) })
	}
	// A bridge that is away is given this long to hear that the vans have left.
	const farewell = 3 * time.Second
	defer context.AfterFunc(ctx, func() { time.AfterFunc(farewell, stop) })()
	ticker := time.NewTicker(time.Second / 2)
	defer ticker.Stop()
	for failed.Err() == nil && y.look(ctx.Err() != nil) {
		<-ticker.C
	}
	stop()
	return y.wh, group.Wait()
}

type yard struct {
	bays    []bay
	waiting []string
	// The next van comes a gap after the last.
	gap  time.Duration
	next time.Time
	tell func(Change)
	wh   int64
}

type bay struct {
	*Charger
	taken bool
	// told is the power last told of.
	told float64
}

// look moves the vans on, and reports whether any is left.
func (y *yard) look(closing bool) (busy bool) {
	if closing {
		y.waiting = nil
	}
	var changes []Change
	var site float64
	now := time.Now()
	for i := range y.bays {
		b := &y.bays[i]
		if closing {
			b.Unplug()
		}
		visit := b.Visit()
		site += visit.Watts
		due := len(y.waiting) > 0 && !now.Before(y.next)
		switch {
		case !b.taken && due && b.Guarded():
			b.Plug(y.waiting[0])
			// A large yard takes several at each look.
			if y.next = y.next.Add(y.gap); y.next.Before(now.Add(-time.Second)) {
				y.next = now.Add(y.gap)
			}
			b.taken, b.told, y.waiting = true, 0, y.waiting[1:]
			changes = append(changes, Change{Charger: b.Name, Visit: b.Visit(), Arrives: true})
		case !b.taken:
		case visit.Ended != "":
			b.taken, y.wh = false, y.wh+visit.Wh
			changes = append(changes, Change{Charger: b.Name, Visit: visit})
		case visit.Plugged && math.Abs(visit.Watts-b.told) >= 1000:
			b.told = visit.Watts
			changes = append(changes, Change{Charger: b.Name, Visit: visit})
		}
		busy = busy || b.taken
	}
	for _, change := range changes {
		change.SiteWatts = site
		y.tell(change)
	}
	return busy || len(y.waiting) > 0
}
