package client

import (
	"reflect"
	"strings"
	"testing"

	"github.com/go-json-experiment/json"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/values/filltest"
	"github.com/crosspool/crosspool/messages"
)

const tradeReceipt = `{"ok":true,"id":"a1","pool":"road","account":"ann","op":"swap","seq":42,"time":"2026-12-20T10:00:00.25Z",` +
	`"amounts":{"EUR":"10","FREIGHT":"-99.123456789012345678"},"shares":"0","fees":{"EUR":"0.03"},"price_impact":"0.003373"}`

func TestScanReceiptTakesWhatPoolsWrite(t *testing.T) {
	var r messages.Receipt
	if !scanReceipt(tradeReceipt, &r) || string(codec.JSON(&r)) != tradeReceipt {
		t.Errorf("got %s, want %s", codec.JSON(&r), tradeReceipt)
	}
}

// FuzzScanReceipt requires that whatever the scanner takes, the JSON package
// reads the same way.
func FuzzScanReceipt(f *testing.F) {
	for _, change := range [][2]string{
		{"", ""}, {"a1", `a\"1`}, {"a1", "\xff"}, {":42", ":042"}, {`"EUR":"0.03"`, ""}, {"FREIGHT", "EUR"},
		{".25Z", ",25Z"}, {"T10", "T1"}, {".25Z", "+24:00"}, {`3"}`, `3","new":1}`}, {`"10"`, `"1e99"`},
	} {
		f.Add(strings.Replace(tradeReceipt, change[0], change[1], 1))
	}
	f.Fuzz(func(t *testing.T, text string) { checkScan(t, text, scanReceipt) })
}

func TestSwapsAreWrittenAsTheJSONPackageWouldWithAnyField(t *testing.T) {
	a, zero := new(messages.MustAmount("1.50")), new(messages.Amount)
	for _, swap := range []messages.Operation{{AmountIn: a}, {AmountIn: a, MinOut: zero}, {AmountOut: a}} {
		swap.ID, swap.Op, swap.Sell, swap.Buy = "é\"\n", messages.OpSwap, "eur", "B"
		for field, op := range filltest.EachField(swap) {
			if op.Normalize() != nil {
				continue // a swap does not take it
			}
			if got, err := encode(op); err != nil || string(got) != string(codec.JSON(op)) {
				t.Errorf("with %s: got %s, %v; want %s", field, got, err, codec.JSON(op))
			}
		}
	}
}

var (
	legReceipt      = strings.TrimSuffix(tradeReceipt, "}") + `,"workflow":true,"carried":{"EUR":"-1"}}`
	workflowReceipt = `{"ok":true,"id":"a1","legs":[` + legReceipt + "," + legReceipt + `]}`
)

func TestScanWorkflowReceiptTakesWhatCoordinatorsWrite(t *testing.T) {
	var r messages.WorkflowReceipt
	if !scanWorkflowReceipt(workflowReceipt, &r) || string(codec.JSON(&r)) != workflowReceipt {
		t.Errorf("got %s, want %s", codec.JSON(&r), workflowReceipt)
	}
}

func FuzzScanWorkflowReceipt(f *testing.F) {
	for _, change := range [][2]string{
		{"", ""}, {`,"carried":{"EUR":"-1"}`, ""}, {`"EUR":"-1"`, ""}, {`"workflow":true`, `"workflow":false`}, {"]}", ",]}"},
		{legReceipt + "," + legReceipt, ""}, {"]}", `],"carries":[` + legReceipt + "]}"}, {"},{", "}{"},
	} {
		f.Add(strings.Replace(workflowReceipt, change[0], change[1], 1))
	}
	f.Fuzz(func(t *testing.T, text string) { checkScan(t, text, scanWorkflowReceipt) })
}

func checkScan[Answer any](t *testing.T, text string, scan func(string, *Answer) bool) {
	var got, want Answer
	if scan(text, &got) {
		if err := json.Unmarshal([]byte(text), &want); err != nil {
			t.Fatalf("it took what is no receipt: %v", err)
		}
	}
	if !reflect.DeepEqual(got, want) {
		t.Fatalf(" got %+v\nwant %+v", got, want)
	}
}
