package chargers

import (
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"path"
	"strings"
	"time"

	"github.com/coder/websocket"
	"golang.org/x/time/rate"

	"github.com/crosspool/crosspool/internal/gateway/chargers/ocpp"
)

// Challenge is the WWW-Authenticate header of every refusal, by which a bridge can be
// told from another server.
const Challenge = `Basic realm="Crosspool chargers"`

// These bound what one connection can cost.
const (
	loginTime       = 10 * time.Second
	maxHeaderBytes  = 8 << 10
	frameTime       = 30 * time.Second
	framesPerSecond = 200
	maxUnsent       = 64
)

// link is the connection of a charger that has logged in.
type link struct {
	name, password string
	unsent         chan []byte
	cut            context.CancelFunc
}

// send never waits. With no data, or to a charger that does not read, it hangs up.
func (l *link) send(data []byte) {
	if data == nil || len(l.unsent) == maxUnsent {
		l.cut()
		return
	}
	l.unsent <- data
}

func (b *Bridge) serve(listener net.Listener) {
	b.url = "ws://" + listener.Addr().String()
	if b.settings.Load().TLS != nil {
		b.url = "wss://" + listener.Addr().String()
		listener = tls.NewListener(listener, &tls.Config{
			GetConfigForClient: func(*tls.ClientHelloInfo) (*tls.Config, error) { return b.settings.Load().TLS, nil },
		})
	}
	b.server = &http.Server{
		Handler: http.HandlerFunc(b.login), ReadTimeout: loginTime, MaxHeaderBytes: maxHeaderBytes,
		ErrorLog: slog.NewLogLogger(b.log.Handler(), slog.LevelDebug),
	}
	b.server.SetKeepAlivesEnabled(false)
	b.workers.Go(func() {
		err := b.server.Serve(listener)
		if !errors.Is(err, http.ErrServerClosed) {
			b.log.Error("stopped listening for chargers", "error", err)
		}
	})
}

func (b *Bridge) admits(name, password string) bool {
	listed, found := b.settings.Load().File.Chargers[name]
	given, wanted := sha256.Sum256([]byte(password)), sha256.Sum256([]byte(listed.Password))
	return subtle.ConstantTimeCompare(given[:], wanted[:]) == 1 && found
}

// login serves a charger for as long as it is connected.
func (b *Bridge) login(w http.ResponseWriter, r *http.Request) {
	name := strings.ToLower(path.Base(r.URL.Path))
	user, password, _ := r.BasicAuth()
	if !b.admits(name, password) || !strings.EqualFold(user, name) {
		b.refuse(w, r, name)
		return
	}
	// Some chargers send an Origin. It proves nothing that the password has not.
	conn, err := websocket.Accept(w, r, &websocket.AcceptOptions{Subprotocols: []string{ocpp.Subprotocol}, InsecureSkipVerify: true})
	if err != nil {
		return
	}
	defer conn.CloseNow() //nolint:errcheck // Nothing more is to be said on it.
	if conn.Subprotocol() == "" && r.Header.Get("Sec-WebSocket-Protocol") != "" {
		b.log.Warn("a charger is refused, since it does not offer OCPP 1.6J", "charger", name)
		return
	}
	conn.SetReadLimit(ocpp.MaxFrameBytes)
	ctx, cut := context.WithCancel(b.running)
	defer cut()
	l, number := &link{name: name, password: password, unsent: make(chan []byte, maxUnsent), cut: cut}, b.lastLink.Add(1)
	b.do(func() {
		// The file may have been read again meanwhile.
		if !b.admits(name, password) {
			cut()
			return
		}
		b.links[number] = l
		b.site.Connected(time.Now(), name, number)
	})
	go l.write(ctx, conn)
	err = l.read(ctx, conn, func(frame ocpp.Frame) {
		b.do(func() { b.site.Received(time.Now(), name, number, frame) })
	})
	b.do(func() {
		b.site.Disconnected(name, number, err.Error())
		delete(b.links, number)
	})
}

func (b *Bridge) refuse(w http.ResponseWriter, r *http.Request, name string) {
	w.Header().Set("WWW-Authenticate", Challenge)
	http.Error(w, "Connect to /NAME, with the charger's name and password.", http.StatusUnauthorized)
	if name == "/" || !b.refusals.Allow() {
		return
	}
	why := "its user name or password is wrong or missing"
	if _, listed := b.settings.Load().File.Chargers[name]; !listed {
		why = "it is not in the chargers file"
	}
	b.log.Warn("a charger is refused", "charger", ocpp.Text(name).Short(), "from", r.RemoteAddr, "why", why)
}

func (l *link) write(ctx context.Context, conn *websocket.Conn) {
	defer l.cut()
	for {
		select {
		case <-ctx.Done():
			return
		case data := <-l.unsent:
			if conn.Write(ctx, websocket.MessageText, data) != nil {
				return
			}
		}
	}
}

// read returns why the connection has ended.
func (l *link) read(ctx context.Context, conn *websocket.Conn, take func(ocpp.Frame)) error {
	pace := rate.NewLimiter(framesPerSecond, framesPerSecond)
	for {
		_, reader, err := conn.Reader(ctx)
		if err != nil {
			return errors.New("it was closed")
		}
		slow := time.AfterFunc(frameTime, l.cut)
		data, err := io.ReadAll(reader)
		slow.Stop()
		if err != nil {
			return fmt.Errorf("a frame did not end within %d KiB and %s", ocpp.MaxFrameBytes>>10, frameTime)
		}
		frame, err := ocpp.ReadFrame(data)
		if err != nil {
			return fmt.Errorf("a frame is malformed: %w", err)
		}
		take(frame)
		// A long frame counts as several, since it costs as much to read.
		_ = pace.WaitN(ctx, 1+len(data)/(4<<10)) // If ctx has ended, so does the next read.
	}
}
