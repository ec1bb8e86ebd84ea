package service

import (
	"encoding/json"
	"time"

	"github.com/google/uuid"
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

// Announce answers the ping, info and stats requests of `nats micro`.
func Announce(out *Responder, d Description) (*Group, error) {
	id, started := uuid.NewString(), time.Now().UTC()
	var endpoints []*Endpoint
	for _, verb := range []micro.Verb{micro.PingVerb, micro.InfoVerb, micro.StatsVerb} {
		all := micro.APIPrefix + "." + verb.String()
		for _, subject := range []string{all, all + "." + d.Name, all + "." + d.Name + "." + id} {
			endpoints = append(endpoints, &Endpoint{Subject: subject, Handle: func(r Request) {
				identity := micro.ServiceIdentity{Name: d.Name, ID: id, Version: protocolVersion, Metadata: d.Metadata()}
				if body, err := d.answer(verb, identity, started); err == nil {
					out.Send(r.To, body)
				}
			}})
		}
	}
	return Listen(out, nil, endpoints...)
}

// answer uses encoding/json, as micro does, because its types rely on that
// package's way of writing a duration.
func (d *Description) answer(verb micro.Verb, identity micro.ServiceIdentity, started time.Time) ([]byte, error) {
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
	case micro.InfoVerb:
		return json.Marshal(info)
	case micro.StatsVerb:
		return json.Marshal(stats)
	default:
		return json.Marshal(micro.Ping{ServiceIdentity: identity, Type: micro.PingResponseType})
	}
}
