package service

import (
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"github.com/google/uuid"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"
)

// protocolVersion is what discovery reports: that of the subjects, which start
// with crosspool.v1.
const protocolVersion = "1.0.0"

// Description is what `nats micro` shows of a service.
type Description struct {
	Name      string
	Summary   string
	Endpoints []*Endpoint
	// Metadata is called for each answer.
	Metadata func() map[string]string
}

// maxDiscoveries is how many requests of `nats micro` may wait. More are dropped.
const maxDiscoveries = 256

// Announce answers the ping, info and stats requests of `nats micro`. Their nine
// subjects share one goroutine, since a process may have a thousand services.
func Announce(out *Responder, d Description) (*Group, error) {
	id, started := uuid.NewString(), time.Now().UTC()
	g, requests, closed := new(Group), make(chan *nats.Msg, maxDiscoveries), make(chan struct{})
	for _, verb := range []micro.Verb{micro.PingVerb, micro.InfoVerb, micro.StatsVerb} {
		all := micro.APIPrefix + "." + verb.String()
		for _, subject := range []string{all, all + "." + d.Name, all + "." + d.Name + "." + id} {
			sub, err := out.Conn.ChanSubscribe(subject, requests)
			if err != nil {
				g.Close()
				return nil, fmt.Errorf("subscribe to %s: %w", subject, err)
			}
			g.subscriptions = append(g.subscriptions, sub)
		}
	}
	g.subscriptions[0].SetClosedHandler(func(string) { close(closed) })
	// Discovery is not needed to serve, so its subjects may be denied.
	if err := refusedSubscription(out.Conn, nil); err != nil {
		g.Close()
		return nil, err
	}
	go func() {
		for {
			select {
			case msg := <-requests:
				identity := micro.ServiceIdentity{Name: d.Name, ID: id, Version: protocolVersion, Metadata: d.Metadata()}
				body, err := d.answer(strings.Split(msg.Subject, ".")[1], identity, started)
				if err == nil && isUnder(msg.Reply, "_INBOX") {
					out.Send(msg.Reply, body)
				}
			case <-closed:
				return
			}
		}
	}()
	return g, nil
}

// answer uses encoding/json, as micro does, because its types rely on that
// package's way of writing a duration.
func (d *Description) answer(verb string, identity micro.ServiceIdentity, started time.Time) ([]byte, error) {
	info := micro.Info{ServiceIdentity: identity, Type: micro.InfoResponseType, Description: d.Summary}
	stats := micro.Stats{ServiceIdentity: identity, Type: micro.StatsResponseType, Started: started}
	for _, e := range d.Endpoints {
		requests, busy := e.requests.Load(), time.Duration(e.busy.Load())
		info.Endpoints = append(info.Endpoints, micro.EndpointInfo{Name: e.Name, Subject: e.Subject, QueueGroup: e.Queue})
		stats.Endpoints = append(stats.Endpoints, &micro.EndpointStats{
			Name: e.Name, Subject: e.Subject, QueueGroup: e.Queue, NumRequests: int(requests),
			ProcessingTime: busy, AverageProcessingTime: busy / time.Duration(max(requests, 1)),
		})
	}
	switch verb {
	case micro.InfoVerb.String():
		return json.Marshal(info)
	case micro.StatsVerb.String():
		return json.Marshal(stats)
	default:
		return json.Marshal(micro.Ping{ServiceIdentity: identity, Type: micro.PingResponseType})
	}
}
