package api_test

import (
	"errors"
	"io"
	"net"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/crosspool/crosspool/internal/gateway/api"
	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
)

func TestOneAccountCannotTakeAllRequestsOrStreams(t *testing.T) {
	s := start(t)
	s.api.SetPatience(time.Minute)
	for range api.MaxStreams {
		s.follow("/v1/receipts", as("ann"))
	}
	s.want(429, `overloaded`, "GET /v1/prices", as("ann"))
	s.follow("/v1/prices", as("bob"))

	s.stopRoad()
	s.swallow()
	var waiting sync.WaitGroup
	t.Cleanup(waiting.Wait)
	for i := range api.MaxRequests {
		waiting.Go(func() {
			if response, err := s.send("POST /v1/pools/road/operations "+swap, as("ann"), key(strconv.Itoa(i))); err == nil {
				t.Errorf("got %s (%v), want no answer before the test ends", response.Status, response.Body.Close())
			}
		})
	}
	natstest.Await(t, "the requests to arrive", func() bool { return s.api.UnderWay() == api.MaxRequests })
	s.want(429, `overloaded`, "GET /v1/calendars/depot/account", as("ann"))
	s.want(200, `"account":"bob"`, "GET /v1/calendars/depot/account", as("bob"))
}

func TestConnectionsAreBounded(t *testing.T) {
	s := start(t)
	var conns []net.Conn
	closeAll := func() {
		for _, conn := range conns {
			_ = conn.Close()
		}
	}
	defer closeAll()
	for range api.MaxPerAddress + 1 {
		conn, err := net.Dial("tcp", strings.TrimPrefix(s.url, "http://"))
		if err != nil {
			t.Fatal(err)
		}
		conns = append(conns, conn)
	}
	answered := func(conn net.Conn) bool {
		_, writeErr := io.WriteString(conn, "GET /v1/whoami HTTP/1.1\r\nHost: localhost\r\n\r\n")
		_, readErr := conn.Read(make([]byte, 1))
		return errors.Join(writeErr, readErr) == nil
	}
	if last, extra := answered(conns[api.MaxPerAddress-1]), answered(conns[api.MaxPerAddress]); !last || extra {
		t.Errorf("got an answer on the last connection: %v, and on one more: %v", last, extra)
	}
	closeAll()
	natstest.Await(t, "room for a connection", func() bool {
		response, err := s.send("GET /v1/whoami")
		return err == nil && response.Body.Close() == nil
	})
}
