package dashboard

import (
	"fmt"
	"net/http"
	"strconv"
	"time"

	"github.com/crosspool/crosspool/messages"
)

const (
	// frame is how often a browser is sent what has changed.
	frame = 200 * time.Millisecond
	// clockEvery is how often it is sent the time, which also shows that the
	// stream is alive.
	clockEvery = time.Second
)

// events streams server-sent events: "pool" for every pool and calendar and then
// for each change, "trades" with the recent ones, and "clock" with the time in milliseconds.
func (d *Dashboard) events(w http.ResponseWriter, r *http.Request) {
	if !d.streams.TryAcquire(1) {
		w.Header().Set("Content-Type", "application/json")
		refuse(w, messages.ErrOverloaded.Errorf("%d pages follow this dashboard already", maxStreams))
		return
	}
	defer d.streams.Release(1)
	w.Header().Set("Content-Type", "text/event-stream")
	w.Header().Set("X-Accel-Buffering", "no") // or nginx would hold the events back
	if r.Method == http.MethodHead {
		return
	}
	frames := time.NewTicker(frame)
	defer frames.Stop()
	var version uint64
	for count := 0; ; count++ {
		var events [][]byte
		events, version = d.board.since(version)
		if count%int(clockEvery/frame) == 0 {
			events = append(events, event("clock", strconv.AppendInt(nil, time.Now().UnixMilli(), 10)))
		}
		if len(events) > 0 && d.send(w, events) != nil {
			return
		}
		select {
		case <-frames.C:
		case <-r.Context().Done():
			return
		case <-d.stopped:
			return
		}
	}
}

func (d *Dashboard) send(w http.ResponseWriter, events [][]byte) error {
	d.allowWrite(w)
	for _, e := range events {
		if _, err := w.Write(e); err != nil {
			return err
		}
	}
	return http.NewResponseController(w).Flush()
}

// event frames data that has no line end in it, as compact JSON has none.
func event(name string, data []byte) []byte {
	return fmt.Appendf(nil, "event: %s\ndata: %s\n\n", name, data)
}
