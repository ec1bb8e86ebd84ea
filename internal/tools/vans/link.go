package vans

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/coder/websocket"

	"github.com/crosspool/crosspool/internal/gateway/chargers/ocpp"
	"github.com/crosspool/crosspool/internal/values/sleep"
)

// GoOffline cuts the charger's connection for a while. It goes on charging by its
// profile, and afterwards sends what it has kept.
func (c *Charger) GoOffline(d time.Duration) {
	now := c.lock()
	defer c.mu.Unlock()
	c.offlineUntil = now.Add(d)
	if c.hangUp != nil {
		c.hangUp()
	}
}

func (c *Charger) stayConnected(ctx context.Context) error {
	login := http.Request{Header: http.Header{}}
	login.SetBasicAuth(c.Name, c.Password)
	options := &websocket.DialOptions{Subprotocols: []string{ocpp.Subprotocol}, HTTPHeader: login.Header}
	for pause := time.Duration(0); sleep.For(ctx, pause) == nil; {
		now := c.lock()
		offline := c.offlineUntil.Sub(now)
		c.mu.Unlock()
		if pause = max(offline, 250*time.Millisecond); offline > 0 {
			continue
		}
		conn, response, err := websocket.Dial(ctx, c.URL+"/"+url.PathEscape(c.Name), options) //nolint:bodyclose // Dial does.
		if err == nil {
			c.converse(ctx, conn)
		} else if response != nil && response.StatusCode == http.StatusUnauthorized {
			return fmt.Errorf("the bridge at %s refuses charger %s; it must run with the same file", c.URL, c.Name)
		}
	}
	return nil
}

// converse sends the queue's calls one at a time, and obeys the bridge's. A call stays
// in the queue until it is answered, so one that was cut off is sent again.
func (c *Charger) converse(ctx context.Context, conn *websocket.Conn) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer conn.CloseNow() //nolint:errcheck // Nothing more is to be said on it.
	c.setHangUp(cancel)
	defer c.setHangUp(nil)
	frames := make(chan ocpp.Frame)
	go func() {
		defer cancel()
		for {
			_, data, err := conn.Read(ctx)
			frame, malformed := ocpp.ReadFrame(data)
			if err != nil || malformed != nil {
				return
			}
			select {
			case frames <- frame:
			case <-ctx.Done():
			}
		}
	}()
	write := func(data []byte) {
		if conn.Write(ctx, websocket.MessageText, data) != nil {
			cancel()
		}
	}
	for calls, waiting := 0, false; ctx.Err() == nil; {
		if !waiting {
			calls++
			data := c.nextCall(strconv.Itoa(calls))
			if waiting = data != nil; waiting {
				write(data)
			}
		}
		select {
		case <-ctx.Done():
		case <-c.wake:
		case frame := <-frames:
			if frame.Kind == ocpp.Call {
				write(c.obey(frame))
			} else if waiting && frame.ID == strconv.Itoa(calls) {
				waiting = false
				c.answered(frame)
			}
		}
	}
}

func (c *Charger) setHangUp(hangUp func()) {
	c.lock()
	defer c.mu.Unlock()
	c.hangUp = hangUp
}

func (c *Charger) nextCall(id string) []byte {
	c.lock()
	defer c.mu.Unlock()
	if len(c.queue) == 0 {
		return nil
	}
	return ocpp.CallFrame(id, c.queue[0].action, c.queue[0].payload())
}

func (c *Charger) answered(frame ocpp.Frame) {
	c.lock()
	defer c.mu.Unlock()
	first := c.queue[0]
	c.queue = c.queue[1:]
	var verdict ocpp.Verdict
	if first.answered != nil && json.Unmarshal(frame.Payload, &verdict) == nil {
		first.answered(verdict)
	}
}
