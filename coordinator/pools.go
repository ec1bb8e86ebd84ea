package coordinator

import (
	"slices"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/service"
	"github.com/crosspool/crosspool/messages"
)

// maxPageBytes is the least max_payload that any server on the way may have.
const maxPageBytes = 1 << 20

func (c *Coordinator) pools(r service.Request) {
	var page messages.PoolsRequest
	accepted := c.accept(r, &page)
	if !accepted {
		return
	}
	c.aside(c.listSlots, r, func() {
		body := c.poolsPage(page)
		if limit := c.out.Conn.MaxPayload(); int64(len(body)) > limit {
			c.out.Refuse(r.To, "", messages.ErrTooLarge.Errorf(
				`the answer has %d bytes, more than the server's max_payload of %d; ask for it in pages, from {"limit":100} on`, len(body), limit))
		} else {
			c.out.Send(r.To, body)
		}
	})
}

// poolsPage cuts a page short until it fits. The whole list is never cut, since
// a client that asks for it may know nothing of pages.
func (c *Coordinator) poolsPage(page messages.PoolsRequest) []byte {
	live, silent, forgotten := c.directory.list()
	forgotten = c.directory.dropDeleted(c.ctx, forgotten)
	names := slices.DeleteFunc(slices.Concat(live, silent, forgotten), func(name string) bool { return name <= page.After })
	slices.Sort(names)
	count := len(names)
	if page.Limit > 0 {
		count = min(count, page.Limit)
	}
	for ; ; count /= 2 {
		answer := c.describe(names[:count], silent, forgotten)
		if count < len(names) {
			answer.Next = names[count-1]
		}
		if body := codec.JSON(&answer); len(body) <= maxPageBytes || page.Limit == 0 || count == 1 {
			return body
		}
	}
}

// describe asks the named nodes for their states, except those known to be silent.
func (c *Coordinator) describe(names, silent, forgotten []string) messages.Pools {
	var live, away, longAway []string
	for _, name := range names {
		_, isSilent := slices.BinarySearch(silent, name)
		_, isForgotten := slices.BinarySearch(forgotten, name)
		switch {
		case isSilent:
			away = append(away, name)
		case isForgotten:
			longAway = append(longAway, name)
		default:
			live = append(live, name)
		}
	}
	states, late := c.directory.states(c.ctx, live, statePatience)
	answer := messages.Pools{OK: true}
	for _, state := range states {
		if state.Calendar == nil {
			answer.Pools = append(answer.Pools, state)
		} else {
			answer.Calendars = append(answer.Calendars, state)
		}
	}
	answer.Unavailable, answer.UnavailableCalendars = c.byKind(append(away, late...))
	answer.Forgotten, answer.ForgottenCalendars = c.byKind(longAway)
	return answer
}

func (c *Coordinator) byKind(names []string) (pools, calendars []string) {
	for _, name := range slices.Sorted(slices.Values(names)) {
		if c.directory.isCalendar(name) {
			calendars = append(calendars, name)
		} else {
			pools = append(pools, name)
		}
	}
	return pools, calendars
}
