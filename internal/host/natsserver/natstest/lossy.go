package natstest

import (
	"bytes"
	"net"
	"sync/atomic"
	"testing"

	"github.com/nats-io/nats.go"
)

// Lossy is a connection that can lose the acknowledgements of messages that
// JetStream has stored. It suits a client with one request in flight.
type Lossy struct {
	*nats.Conn
	toLose atomic.Int64
}

// DialLossy is [Dial] for a connection that loses nothing until it is told to.
func DialLossy(t testing.TB, url string) *Lossy {
	t.Helper()
	l := &Lossy{}
	l.Conn = Dial(t, url, nats.SetCustomDialer(lossyDialer{&l.toLose}))
	return l
}

// LoseAck loses the next acknowledgement.
func (l *Lossy) LoseAck() { l.toLose.Add(1) }

// Lost reports whether every loss that was asked for has happened.
func (l *Lossy) Lost() bool { return l.toLose.Load() == 0 }

type lossyDialer struct{ toLose *atomic.Int64 }

func (d lossyDialer) Dial(network, address string) (net.Conn, error) {
	conn, err := net.Dial(network, address)
	if err != nil {
		return nil, err
	}
	return lossyConn{conn, d.toLose}, nil
}

type lossyConn struct {
	net.Conn
	toLose *atomic.Int64
}

func (c lossyConn) Read(p []byte) (int, error) {
	for {
		n, err := c.Conn.Read(p)
		if err != nil || c.toLose.Load() == 0 || !bytes.Contains(p[:n], []byte("\r\n{\"stream\":")) {
			return n, err
		}
		c.toLose.Add(-1)
	}
}
