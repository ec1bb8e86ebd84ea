package stream

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"time"

	"github.com/nats-io/nats.go"
)

// SyncSubject is where NATS servers report their JetStream settings. It belongs
// to the system account, which may export it to others with streamed responses.
const SyncSubject = "$SYS.REQ.SERVER.PING.JSZ"

const (
	syncTimeout = 500 * time.Millisecond
	syncAdvice  = "check that every server has sync_interval: always in its jetstream block"
)

// SyncWarning is what a service logs if [SyncsAlways] does not confirm.
const SyncWarning = "cannot confirm that NATS syncs to disk before it acknowledges; if it does not, a power cut can lose acknowledged operations"

// CheckSync asks [SyncsAlways] in the background, while a service starts. Once it
// has started, warn waits for the answer, and logs [SyncWarning] if need be.
func CheckSync(ctx context.Context, nc *nats.Conn) (warn func(*slog.Logger)) {
	doubt := make(chan string, 1)
	go func() {
		_, why := SyncsAlways(ctx, nc)
		doubt <- why
	}()
	return func(log *slog.Logger) {
		if why := <-doubt; why != "" {
			log.Warn(SyncWarning, "reason", why)
		}
	}
}

// syncReport is the part of a server's answer on SyncSubject that matters here.
type syncReport struct {
	Server struct {
		Name string `json:"name"`
	} `json:"server"`
	Data *struct {
		Disabled bool `json:"disabled"`
		Config   struct {
			SyncAlways bool `json:"sync_always"`
		} `json:"config"`
		Cluster struct {
			Size int `json:"cluster_size"`
		} `json:"meta_cluster"`
	} `json:"data"`
}

// SyncsAlways reports whether every JetStream server behind nc is known to sync
// a message to disk before it acknowledges it, and if not, why not.
//
// A stock server shows an ordinary user the setting nowhere: not in its
// greeting, account or stream info, nor the account-scoped $SYS requests. So it
// can be confirmed only for the embedded server, or where nc can reach
// [SyncSubject]. The call takes at most half a second.
func SyncsAlways(ctx context.Context, nc *nats.Conn) (confirmed bool, why string) {
	if embedded := EmbeddedIn(nc); embedded != nil && embedded.SyncsAlways() {
		return true, ""
	}
	ctx, cancel := context.WithTimeout(ctx, syncTimeout)
	defer cancel()
	sub, err := nc.SubscribeSync(nc.NewInbox())
	if err == nil {
		defer sub.Unsubscribe() //nolint:errcheck // It fails only on a closed connection.
		err = nc.PublishRequest(SyncSubject, sub.Subject, nil)
	}
	if err != nil {
		return false, fmt.Sprintf("the server could not be asked (%v); %s", err, syncAdvice)
	}
	syncing, servers := map[string]bool{}, 1
	for len(syncing) < servers {
		reply, err := sub.NextMsgWithContext(ctx)
		if err != nil && len(syncing) == 0 {
			return false, "a NATS server shows its sync setting only to its system account; " + syncAdvice
		} else if err != nil {
			return false, fmt.Sprintf("only %d of %d servers reported their sync setting; %s", len(syncing), servers, syncAdvice)
		}
		var report syncReport
		if json.Unmarshal(reply.Data, &report) != nil || report.Data == nil || report.Data.Disabled {
			continue
		}
		if !report.Data.Config.SyncAlways {
			return false, fmt.Sprintf("server %s acknowledges before it syncs; set sync_interval: always in its jetstream block", report.Server.Name)
		}
		syncing[report.Server.Name] = true
		servers = max(servers, report.Data.Cluster.Size)
	}
	return true, ""
}
