package bus

import (
	"fmt"
	"log/slog"
	"sync"
)

// logger passes the server's warnings and errors to slog. The server reports a
// failed start only by logging it as fatal, so that one is kept for the caller.
type logger struct {
	log *slog.Logger

	mu      sync.Mutex
	running bool
	failure error
}

func newLogger(log *slog.Logger) *logger {
	if log == nil {
		log = slog.New(slog.DiscardHandler)
	}
	return &logger{log: log.With("component", "nats-server")}
}

// started returns what made the start fail, if anything did.
func (l *logger) started() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.running = true
	return l.failure
}

func (l *logger) Fatalf(format string, args ...any) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.running {
		l.Errorf(format, args...)
	} else if l.failure == nil {
		l.failure = fmt.Errorf(format, args...)
	}
}

func (l *logger) Errorf(format string, args ...any) { l.log.Error(fmt.Sprintf(format, args...)) }
func (l *logger) Warnf(format string, args ...any)  { l.log.Warn(fmt.Sprintf(format, args...)) }
func (*logger) Noticef(string, ...any)              {}
func (*logger) Debugf(string, ...any)               {}
func (*logger) Tracef(string, ...any)               {}
