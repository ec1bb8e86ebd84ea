package natsserver

import (
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
)

// logger passes the server's warnings and errors to slog. The server reports a
// failed start or a failed disk only in its log, so those are kept for the caller.
type logger struct {
	log    *slog.Logger
	failed chan error
	broken atomic.Bool

	mu      sync.Mutex
	running bool
	failure error
}

func newLogger(log *slog.Logger) *logger {
	if log == nil {
		log = slog.New(slog.DiscardHandler)
	}
	return &logger{log: log.With("component", "nats-server"), failed: make(chan error, 1)}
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

func (l *logger) Errorf(format string, args ...any) {
	message := fmt.Sprintf(format, args...)
	l.log.Error(message)
	lasting := strings.Contains(strings.ToLower(message), "critical write error") || strings.Contains(message, "will be DISABLED")
	if lasting && l.broken.CompareAndSwap(false, true) {
		l.failed <- fmt.Errorf("the data folder can no longer be written; free space or mend the disk, then start again: %s", message)
	}
}

// Noticef passes on the one notice that an operator needs: that a client which
// does not read has been cut off.
func (l *logger) Noticef(format string, args ...any) {
	if message := fmt.Sprintf(format, args...); strings.Contains(message, "Slow Consumer Detected") {
		l.log.Warn(message)
	}
}

func (l *logger) Warnf(format string, args ...any) { l.log.Warn(fmt.Sprintf(format, args...)) }
func (*logger) Debugf(string, ...any)              {}
func (*logger) Tracef(string, ...any)              {}
