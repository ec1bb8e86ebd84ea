package client

import (
	"bytes"
	"strconv"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/crosspool/crosspool/internal/values/jsonscan"
	"github.com/crosspool/crosspool/messages"
)

// encode checks a request and writes it.
func encode(request messages.Request) ([]byte, error) {
	if err := request.Normalize(); err != nil {
		return nil, err
	}
	if op, ok := request.(*messages.Operation); ok && op.Op == messages.OpSwap && op.ID != "" && op.Intent == "" && op.Deadline.IsZero() {
		const usualSize = 192
		return appendSwap(make([]byte, 0, usualSize), op), nil
	}
	body, err := json.Marshal(request)
	switch {
	case err != nil:
		return nil, messages.ErrBadRequest.Errorf("body: %v", err)
	case len(body) > messages.MaxRequestBytes:
		return nil, messages.ErrBadRequest.Errorf("body: has %d bytes, and the most is %d", len(body), messages.MaxRequestBytes)
	}
	return body, nil
}

// decode reads an answer, and ignores fields that it does not know.
func decode[Answer any](body []byte, answer *Answer) error {
	if receipt, ok := any(answer).(*messages.Receipt); ok {
		if slots := bytes.Count(body, []byte(`{"start":`)); slots > 0 {
			receipt.Slots = make([]messages.SlotAmount, 0, slots) // the JSON package would grow it again and again
		} else if scanReceipt(string(body), receipt) {
			return nil
		}
	}
	if receipt, ok := any(answer).(*messages.WorkflowReceipt); ok && scanWorkflowReceipt(string(body), receipt) {
		return nil
	}
	return json.Unmarshal(body, answer)
}

// scanReceipt reads a trade's receipt in exactly the form that pools write, three
// times as fast as the JSON package. For any other text it reports false and
// leaves the receipt alone.
func scanReceipt(text string, into *messages.Receipt) bool {
	s := jsonscan.New(text)
	r := scanTrade(&s)
	if !s.EndsWith("") {
		return false
	}
	*into = r
	return true
}

// scanWorkflowReceipt is scanReceipt for a workflow whose pools all had trades.
func scanWorkflowReceipt(text string, into *messages.WorkflowReceipt) bool {
	s := jsonscan.New(text)
	r := messages.WorkflowReceipt{OK: true, ID: s.Text(`{"ok":true,"id":"`)}
	r.Legs = make([]messages.Receipt, 0, min(strings.Count(text, `"workflow":true`), messages.MaxLegs))
	for s.Require(s.Skip(`,"legs":[`)); len(r.Legs) == 0 || s.Skip(","); {
		r.Legs = append(r.Legs, scanTrade(&s))
	}
	if !s.EndsWith("]}") {
		return false
	}
	*into = r
	return true
}

func scanTrade(s *jsonscan.Scanner) messages.Receipt {
	r := messages.Receipt{
		OK:      true,
		ID:      s.Text(`{"ok":true,"id":"`),
		Pool:    s.Text(`,"pool":"`),
		Account: s.Text(`,"account":"`),
		Op:      messages.Op(s.Text(`,"op":"`)),
		Seq:     scanNumber(s, `,"seq":`),
		Time:    scanTime(s, `,"time":"`),
		Amounts: scanAmounts(s, `,"amounts":{`),
		Shares:  scanAmount(s, `,"shares":"`),
		Fees:    scanAmounts(s, `,"fees":{`),

		PriceImpact: messages.Figure(s.Text(`,"price_impact":"`)),
		Workflow:    s.Skip(`,"workflow":true`),
	}
	if s.Skip(`,"carried":`) {
		r.Carried = scanAmounts(s, "{")
	}
	s.Require(s.Skip("}"))
	return r
}

func scanNumber(s *jsonscan.Scanner, after string) uint64 {
	n, err := strconv.ParseUint(s.Digits(after), 10, 64)
	s.Require(err == nil)
	return n
}

func scanTime(s *jsonscan.Scanner, after string) time.Time {
	text := s.Text(after)
	t, err := time.Parse(time.RFC3339Nano, text)
	// Parse also takes a one-digit hour and a decimal comma, which JSON does not.
	const second = len("2006-01-02T15:04:05")
	s.Require(err == nil && strings.HasSuffix(text, "Z") && text[second-3] == ':' && text[second] != ',')
	return t
}

func scanAmount(s *jsonscan.Scanner, after string) messages.Amount {
	a, err := messages.ParseAmount(s.Text(after))
	s.Require(err == nil)
	return a
}

func scanAmounts(s *jsonscan.Scanner, after string) messages.Amounts {
	s.Require(s.Skip(after))
	amounts, last := messages.Amounts{}, ""
	for next := `"`; !s.Failed() && !s.Skip("}"); next = `,"` {
		token := s.Text(next)
		s.Require(token > last)
		amounts[token], last = scanAmount(s, `:"`), token
	}
	return amounts
}

// appendSwap writes a normalized swap that has an id, as the JSON package would.
func appendSwap(out []byte, op *messages.Operation) []byte {
	out, _ = jsontext.AppendQuote(append(out, `{"id":`...), op.ID) // an id is valid UTF-8
	out = append(append(out, `,"op":"swap","sell":"`...), op.Sell...)
	out = append(append(out, `","buy":"`...), op.Buy...)
	for _, field := range [...]struct {
		before string
		amount *messages.Amount
	}{
		{`","amount_in":"`, op.AmountIn}, {`","amount_out":"`, op.AmountOut},
		{`","min_out":"`, op.MinOut}, {`","max_in":"`, op.MaxIn},
	} {
		if field.amount != nil {
			out, _ = field.amount.AppendText(append(out, field.before...)) // never fails
		}
	}
	return append(out, `"}`...)
}
