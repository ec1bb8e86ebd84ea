package ledger

import (
	"cmp"
	"errors"
	"strings"

	"github.com/crosspool/crosspool/internal/core/calendar"
	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

// maxWorkflowSlots is shared between the nodes of a workflow, so that its receipts
// fit one answer.
const maxWorkflowSlots = 6000

// promise fixes a leg's slots and their price, so it needs no band and no slippage.
func (c *calendarRules) promise(e *Entry, carry pricing.Vector) *messages.Error {
	gain := carry
	if e.Hold.Leg != nil {
		effect, refusal := c.judgeLeg(e)
		if refusal == calendar.ErrHeld {
			return mustWait
		}
		if refusal != nil {
			return c.named(refusal)
		}
		e.Effect, gain = effect, carry.Plus(money(effect.Cost.Neg()))
	}
	return c.ledger.checkFunds(e.Account, gain, gain)
}

// named makes a leg's refusal name the calendar, or the coordinator would call it a pool.
func (c *calendarRules) named(refusal *messages.Error) *messages.Error {
	if title := c.ledger.listing.Title(); !strings.Contains(refusal.Message, title) {
		refusal.Message = title + ": " + refusal.Message
	}
	return refusal
}

func (c *calendarRules) judgeLeg(e *Entry) (*calendar.Effect, *messages.Error) {
	now, leg := timeOf(e.Time), e.Hold.Leg
	mostSlots := min(messages.MaxBookingSlots, maxWorkflowSlots/len(e.Hold.Pools))
	if leg.Op == messages.OpBook {
		return c.calendar.Book(now, e.Account, leg, mostSlots)
	}
	effect, refusal := c.calendar.Cancel(now, e.Account, leg)
	if refusal == nil && len(effect.Parts) > mostSlots {
		refusal = messages.ErrBadRequest.Errorf("booking: has %d slots to cancel, and the most in this workflow is %d", len(effect.Parts), mostSlots)
	}
	return effect, refusal
}

func (c *calendarRules) verifyPromise(e *Entry, carry pricing.Vector) error {
	again := *e
	again.Effect = nil
	if refusal := c.promise(&again, carry); refusal != nil {
		return hadToRefuse(refusal)
	}
	if !sameEncoding(e.Effect, again.Effect) {
		return errors.New("it holds other slots, or at another price, than its request gives")
	}
	return nil
}

func (c *calendarRules) setAside(e *Entry) (least, most pricing.Vector, err error) {
	gain := c.ledger.listing.Zero()
	if e.Hold.Leg == nil {
		return gain, gain, nil
	}
	if e.Effect == nil {
		return nil, nil, errNoEffect
	}
	c.calendar.Hold(e.Hold.Leg.Op, e.Effect)
	gain[0] = e.Effect.Cost.Neg()
	return gain, gain, nil
}

func (c *calendarRules) giveBack(e *Entry) {
	if e.Hold.Leg != nil {
		c.calendar.Release(e.Hold.Leg.Op, e.Effect)
	}
}

// judgeCommit gives the leg what was held, even if a slot has started since.
func (c *calendarRules) judgeCommit(e, held *Entry) error {
	effect := *held.Effect
	effect.Booking = cmp.Or(effect.Booking, e.Seq)
	_ = e.takeEffect(&effect, nil) // it passes on only a refusal that it is given
	return nil
}
