package client

import (
	"strconv"
	"strings"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/crosspool/crosspool/messages"
)

// decode reads an answer, and ignores fields that it does not know.
func decode[Answer any](body []byte, answer *Answer) error {
	if receipt, ok := any(answer).(*messages.Receipt); ok && scanReceipt(string(body), receipt) {
		return nil
	}
	return json.Unmarshal(body, answer)
}

// scanReceipt reads a trade's receipt in exactly the form that pools write, three
// times as fast as the JSON package. For any other text it reports false and
// leaves the receipt alone.
func scanReceipt(text string, into *messages.Receipt) bool {
	s := scanner{rest: text}
	r := messages.Receipt{
		OK:      true,
		ID:      s.text(`{"ok":true,"id":"`),
		Pool:    s.text(`,"pool":"`),
		Account: s.text(`,"account":"`),
		Op:      messages.Op(s.text(`,"op":"`)),
		Seq:     s.number(`,"seq":`),
		Time:    s.time(`,"time":"`),
		Amounts: s.amounts(`,"amounts":{`),
		Shares:  s.amount(`,"shares":"`),
		Fees:    s.amounts(`,"fees":{`),

		PriceImpact: messages.Figure(s.text(`,"price_impact":"`)),
	}
	if s.failed || s.rest != "}" {
		return false
	}
	*into = r
	return true
}

// scanner takes values, each after the literal text that must precede it.
type scanner struct {
	rest   string
	failed bool
}

func (s *scanner) skip(literal string) (found bool) {
	s.rest, found = strings.CutPrefix(s.rest, literal)
	return found
}

func (s *scanner) require(ok bool) {
	if !ok {
		s.rest, s.failed = "", true
	}
}

// text takes the rest of a string of printable ASCII with no escapes.
func (s *scanner) text(after string) string {
	s.require(s.skip(after))
	for i := range len(s.rest) {
		if c := s.rest[i]; c == '"' {
			value := s.rest[:i]
			s.rest = s.rest[i+1:]
			return value
		} else if c < ' ' || c > '~' || c == '\\' {
			break
		}
	}
	s.require(false)
	return ""
}

func (s *scanner) number(after string) uint64 {
	s.require(s.skip(after))
	end := max(strings.IndexByte(s.rest, ','), 0)
	n, err := strconv.ParseUint(s.rest[:end], 10, 64)
	plain := err == nil && s.rest[0] != '0'
	s.rest = s.rest[end:]
	s.require(plain)
	return n
}

func (s *scanner) time(after string) time.Time {
	text := s.text(after)
	t, err := time.Parse(time.RFC3339Nano, text)
	// Parse also takes a one-digit hour and a decimal comma, which JSON does not.
	const second = len("2006-01-02T15:04:05")
	s.require(err == nil && strings.HasSuffix(text, "Z") && text[second-3] == ':' && text[second] != ',')
	return t
}

func (s *scanner) amount(after string) messages.Amount {
	a, err := messages.ParseAmount(s.text(after))
	s.require(err == nil)
	return a
}

func (s *scanner) amounts(after string) messages.Amounts {
	s.require(s.skip(after))
	amounts, last := messages.Amounts{}, ""
	for next := `"`; !s.failed && !s.skip("}"); next = `,"` {
		token := s.text(next)
		s.require(token > last)
		amounts[token], last = s.amount(`:"`), token
	}
	return amounts
}
