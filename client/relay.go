package client

import (
	"context"

	"github.com/crosspool/crosspool/internal/core/subjects"
	"github.com/crosspool/crosspool/messages"
)

// relay is a client as this module's gateways use it.
type relay struct{ *Client }

func init() {
	subjects.RelayOf = func(c interface{ AccountName() string }) subjects.Relay { return relay{c.(*Client)} }
}

func (c relay) Request(ctx context.Context, subject subjects.Subject, pool string, body messages.Request) (answer []byte, err error) {
	req := request{public: !subject.Personal()}
	if subject.Kind == subjects.Node {
		if req.pool, err = properName("pool", pool); err != nil {
			return nil, err
		}
	}
	if req.subject, err = c.address(subject, req.pool); err != nil {
		return nil, err
	}
	if subject.Writes {
		if req.id = *subjects.IDOf(body); req.id == "" {
			return nil, messages.ErrBadRequest.Errorf("id: is missing")
		}
	}
	if body != nil {
		if req.body, err = encode(body); err != nil {
			return nil, err
		}
	}
	call := calls.Get().(*call)
	call.request, call.client = req, c.Client
	defer call.release()
	return call.run(ctx)
}

// The most that Follow keeps for a reader that falls behind.
const (
	maxUnreadMessages = 4096
	maxUnreadBytes    = 4 << 20
)

func (c relay) Follow(ctx context.Context, subject subjects.Subject, pool string, started func(), each func(message []byte) error) (err error) {
	name := "*"
	if pool != "" {
		if name, err = properName("pool", pool); err != nil {
			return err
		}
	}
	address, err := c.address(subject, name)
	if err != nil {
		return err
	}
	feed, err := c.follow(nil, address)
	if err != nil {
		return err
	}
	defer feed.close()
	if err := feed.subs[0].SetPendingLimits(maxUnreadMessages, maxUnreadBytes); err != nil {
		return err
	}
	started()
	for {
		msg, err := feed.next(ctx)
		if err != nil {
			return err
		}
		if err := each(msg.Data); err != nil {
			return err
		}
	}
}

func (c *Client) address(subject subjects.Subject, pool string) (string, error) {
	if subject.Personal() {
		if err := c.needAccount(); err != nil {
			return "", err
		}
	}
	return subject.For(pool, c.account), nil
}
