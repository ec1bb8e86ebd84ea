//go:build slow

package partition

import (
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
	"github.com/crosspool/crosspool/messages"
	"github.com/crosspool/crosspool/poolnode"
)

// answers has every answer to each id, with "" for a receipt.
type answers struct {
	mu   sync.Mutex
	byID map[string][]messages.Code
}

func (a *answers) hear(msg *nats.Msg) {
	var answer messages.Refusal
	if json.Unmarshal(msg.Data, &answer) != nil {
		return // The server's notice that nobody listens.
	}
	var code messages.Code
	if !answer.OK {
		code = answer.Error.Code
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	a.byID[answer.ID] = append(a.byID[answer.ID], code)
}

// executedDespite counts the ids that got a receipt and also one of the codes.
func (a *answers) executedDespite(refusals ...messages.Code) (count int) {
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, codes := range a.byID {
		refused := slices.ContainsFunc(codes, func(code messages.Code) bool { return slices.Contains(refusals, code) })
		if refused && slices.Contains(codes, "") {
			count++
		}
	}
	return count
}

func TestSlowACutLinkNeverDeniesWhatWasExecuted(t *testing.T) {
	s := newSite(t)
	nodes := []*poolnode.Node{s.startNode(s.process(0), "road"), s.startNode(s.process(1), "road")}
	nc, heard := natstest.Dial(t, s.URLOf(2)), answers{byID: map[string][]messages.Code{}}
	inbox := nc.NewInbox()
	_, err := nc.Subscribe(inbox, heard.hear)
	s.check(err)

	// Each id is sent once, and reaches every node that believes that it serves. An
	// election may end the fault before both have answered, so it is repeated.
	sent := 0
	natstest.Await(t, "both nodes to answer the same requests", func() bool {
		standby := slices.IndexFunc(nodes, func(n *poolnode.Node) bool { return n.Stats().Role == poolnode.RoleStandby })
		if standby < 0 {
			return false
		}
		s.Lead(standby, streams...)
		s.SetLink(0, 1, natstest.Closed)
		for cut := time.Now(); time.Since(cut) < 8*time.Second; time.Sleep(5 * time.Millisecond) {
			sent++
			body := fmt.Appendf(nil, `{"id":"t%d","op":"transfer","to":"depot","amounts":{"EUR":"0.01"}}`, sent)
			s.check(nc.PublishRequest(messages.OpSubject("road", "fleet"), inbox, body))
		}
		s.SetLink(0, 1, natstest.Whole)
		return heard.executedDespite(messages.ErrPending, messages.ErrUnavailable, messages.ErrOverloaded) > 0
	})
	if denied := heard.executedDespite(messages.ErrUnavailable, messages.ErrOverloaded); denied > 0 {
		t.Errorf("%d of %d transfers were answered as not executed, and had been", denied, sent)
	}
	s.audit(2)
}
