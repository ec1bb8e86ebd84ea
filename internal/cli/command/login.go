package command

import (
	"errors"

	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/messages"
)

// noteRefusedLogin is a connection's error handler. A login that has expired is
// left out, since the next try may bring a renewed one.
func (c *Connection) noteRefusedLogin(_ *nats.Conn, _ *nats.Subscription, err error) {
	if errors.Is(err, nats.ErrAuthorization) {
		c.loginRefused.Store(true)
	}
}

// CheckLogin returns an error once the server has turned away the login that it
// accepted at first. A command that only listens has no other way to tell that
// from silence, because the connection keeps trying.
func (s *Session) CheckLogin() error {
	if !s.conn.loginRefused.Load() {
		return nil
	}
	return messages.ErrNotPermitted.Errorf("the server at %s no longer accepts this login; its key or password has been revoked or changed", WithoutLogin(s.conn.Server))
}
