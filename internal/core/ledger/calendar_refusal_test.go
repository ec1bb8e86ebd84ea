package ledger

import (
	"testing"

	"github.com/crosspool/crosspool/messages"
)

func TestATimeOffTheGridIsToldOfOneThatWouldDo(t *testing.T) {
	d := newDepot(t, `"horizon":"1d"`)
	d.ask("ann", `{"op":"book","slots":{"2026-01-01T00:10:00Z":"1"}}`, "bad_request: slots:", "nearest at @1")
	d.ask("ann", `{"op":"book","slots":{"2027-01-01T00:10:00Z":"1"}}`, "bad_request: slots:", "nearest at @24")
	d.ask("met", `{"op":"deliver","for":"ann","slot":"2026-01-01T00:50:00Z","amount":"1"}`, "bad_request: slot:", "nearest at @0")
}

func TestAnAmountThatNoSlotsCouldAddUpToIsToldWhy(t *testing.T) {
	d := newDepot(t, "")
	const why = "cannot be made of parts"
	d.ask("ann", `{"op":"book","amount":"9","until":"@9","min_per_slot":"4","max_per_slot":"4"}`, "sold_out:", why, `"amount":"8"`)
	d.ask("ann", `{"op":"book","amount":"9","until":"@9","min_per_slot":"2","max_per_slot":"4","contiguous":true}`, "sold_out:", why, `"amount":"8"`)
	d.ask("ann", `{"op":"book","amount":"9","until":"@3","min_per_slot":"2","max_per_slot":"4"}`, "sold_out:", `not for 9"`)
	d.ask("ann", `{"op":"book","amount":"10","until":"@3","min_per_slot":"2","max_per_slot":"4","contiguous":true}`, "sold_out:", `not for 10"`)
}

func TestABookingByAmountAndBySlotsIsToldToChoose(t *testing.T) {
	err := messages.Decode([]byte(hours(`{"op":"book","amount":"1","slots":{"@1":"1"}}`)), new(messages.Operation))
	if want := "bad_request: slots: does not apply to book by amount"; err == nil || err.Error() != want {
		t.Errorf("got %v, want %s", err, want)
	}
}

func TestAWorkflowIsToldWhichCalendarRefusedItsLeg(t *testing.T) {
	d := newDepot(t, "")
	d.hold(d.newHold("w", "ann", hours(`{"op":"book","slots":{"@1":"11"}}`)))
	d.shows("the refusal", d.answers["w"].Peer.Refusal.Error(), "sold_out: calendar p: slots:")
}
