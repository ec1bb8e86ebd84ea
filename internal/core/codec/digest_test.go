package codec

import (
	"testing"

	"github.com/crosspool/crosspool/internal/values/filltest"
	"github.com/crosspool/crosspool/messages"
)

// Digests are stored, so they must stay those of the first release.
func TestAWorkflowsDigestIsThatOfItsPlainEncoding(t *testing.T) {
	a := new(messages.MustAmount("1.5"))
	legs := []messages.Leg{
		{Pool: "road", Operation: messages.Operation{Op: messages.OpSwap, Sell: "A", Buy: "B", AmountIn: a, MinOut: a}},
		{Pool: "rail", Operation: messages.Operation{Op: messages.OpDeposit, Amounts: messages.Amounts{"B": *a}}},
	}
	for _, base := range []messages.Workflow{{}, {Legs: legs}} {
		for field, w := range filltest.EachField(base) {
			if field != "Intent" && len(w.Legs) == len(base.Legs) && WorkflowDigest(w) != digestOf(Encode(w)) {
				t.Errorf("with %s and %d legs, the digest has changed", field, len(w.Legs))
			}
		}
	}
}
