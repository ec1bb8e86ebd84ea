//go:build unix

package e2e

import (
	"encoding/json"
	"errors"
	"math/rand/v2"
	"net/http"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/crosspool/crosspool/messages"
)

// nodeMemoryMiB bounds a pool node under any of these faults.
const nodeMemoryMiB = 192

func TestFaultFullStore(t *testing.T) {
	t.Parallel()
	s := newRig(t).newLoneSite(ringMarket)
	server := s.startServer("max_file_store: 128KB")
	nodes := s.startPools("road", "rail", "charging", "road")
	s.startCoordinator()
	f, random := s.newTraffic(), rand.New(rand.NewPCG(3, 3))
	f.keepSending(8, 5*time.Millisecond, anyRequest)
	f.keepSending(4, 5*time.Millisecond, anyCycle)
	var stalled *process
	s.await("the store to fill", func() error {
		for _, stalled = range nodes {
			if status, text := fetch(stalled.httpURL + "/readyz"); status == http.StatusServiceUnavailable && strings.Contains(text, "takes no writes") {
				return nil
			}
		}
		return errors.New("every node is ready")
	})
	pool := stalled.cmd.Args[2]

	// The refusals must stay clear for longer than a lease lasts, which cannot be
	// renewed either.
	nc, _ := s.operator()
	var refused []*exchange
	for began := time.Now(); time.Since(began) < 4*time.Second; time.Sleep(20 * time.Millisecond) {
		e := swapOn(random, pool)
		reply, err := nc.RequestWithContext(s.context(), messages.OpSubject(pool, e.account), []byte(jsonOf(e.op)))
		s.check(err)
		switch refusal := refusalIn(reply.Data); {
		case refusal == nil || !strings.Contains(refusal.Message, "pool "+pool+" cannot write its journal"):
			t.Fatalf("got %s, want a refusal that names the pool and the cause", reply.Data)
		case refusal.Code == messages.ErrUnavailable:
			refused = append(refused, e)
		case refusal.Code == messages.ErrPending:
			f.senders.Go(func() { f.send(e) })
		default:
			t.Fatalf("got %s, want unavailable or pending", reply.Data)
		}
	}
	if len(refused) == 0 {
		t.Error("got only pending, and never that a request was not executed")
	}
	stalled.wantPeakMemory(nodeMemoryMiB)

	// Room is all that it takes. The books show that nothing refused was executed.
	s.configure("max_file_store: 1GB")
	server.signal(syscall.SIGHUP)
	f.awaitMore(10, isCommitted)
	f.verify()
	for _, node := range nodes {
		s.await("a node to be ready again", func() error {
			status, text := fetch(node.httpURL + "/readyz")
			return unless(status == http.StatusOK, "got %d %s", status, text)
		})
	}
	t.Logf("%d requests were refused as not executed", len(refused))
}

// refusalIn returns nil for an answer that is no refusal.
func refusalIn(body []byte) *messages.Error {
	var refusal messages.Refusal
	_ = json.Unmarshal(body, &refusal) // What cannot be read has no error set.
	return refusal.Error
}
