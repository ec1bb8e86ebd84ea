package messages_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/crosspool/crosspool/internal/values/filltest"
	"github.com/crosspool/crosspool/messages"
)

// A field that the forms do not know would be accepted on every operation, and ignored.
func TestEveryFieldIsRefusedWhereItDoesNotApply(t *testing.T) {
	everywhere := []string{"ID", "Op", "Deadline", "Intent"}
	for field, op := range filltest.EachField(messages.Operation{Op: messages.OpPause}) {
		err := op.Normalize()
		refused := err != nil && strings.Contains(err.Error(), "does not apply to pause")
		if refused == slices.Contains(everywhere, field) {
			t.Errorf("a pause with %s: got %v", field, err)
		}
	}
}
