package client_test

import (
	"errors"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/messages"
)

func TestPublicQueriesNameTheirAccountWhereTheyCan(t *testing.T) {
	const plain, named = "state.road", "ask.state.road.ann"
	for name, c := range map[string]struct {
		// allowed is what the client may publish. The node hears both subjects, unless
		// it is old, and answers all but ignored.
		allowed, inbox, ignored string
		old                     bool
		want                    []string
		denials                 int
	}{
		"this release":    {allowed: ">", want: []string{named, named}},
		"an old node":     {allowed: ">", old: true, want: []string{plain, plain}},
		"old permissions": {allowed: "state.*", want: []string{plain, plain}, denials: 1},
		"another inbox":   {allowed: ">", inbox: "_INBOX.other", want: []string{plain, plain}},
		"only a listener": {allowed: ">", ignored: named, want: []string{named, plain, plain}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := bareServer(t, &server.User{Username: "node", Password: "x"}, &server.User{Username: "ann", Password: "x",
				Permissions: &server.Permissions{Publish: &server.SubjectPermission{Allow: []string{messages.Prefix + c.allowed}}}})
			var mu sync.Mutex
			var got []string
			heard := ">"
			if c.old {
				heard = plain
			}
			serve(t, strings.Replace(s.ClientURL(), "//", "//node:x@", 1), messages.Prefix+heard, func(msg *nats.Msg) {
				mu.Lock()
				defer mu.Unlock()
				if got = append(got, strings.TrimPrefix(msg.Subject, messages.Prefix)); msg.Subject != messages.Prefix+c.ignored {
					answerWith(`{"ok":true}`)(msg)
				}
			})
			denials := make(chan error, 10)
			options := []nats.Option{nats.UserInfo("ann", "x"), nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { denials <- err })}
			if c.inbox != "" {
				options = append(options, nats.CustomInboxPrefix(c.inbox))
			}
			ann := connect(t, s.ClientURL(), "ann", options...)
			for range 2 {
				must(ann.State(t.Context(), "road"))
			}
			for range c.denials {
				if err := <-denials; !errors.Is(err, nats.ErrPermissionViolation) {
					t.Errorf("got %v, want a denial", err)
				}
			}
			mu.Lock()
			defer mu.Unlock()
			if !slices.Equal(got, c.want) || len(denials) > 0 {
				t.Errorf("got %v and %d denials, want %v and %d", got, c.denials+len(denials), c.want, c.denials)
			}
		})
	}
}
