// Package jsonscan reads JSON that is in exactly the form expected, with no spaces
// or escapes. It serves the most frequent messages, such as a swap, its receipt and a
// heartbeat. Whatever it does not take goes to the JSON package instead.
package jsonscan

import (
	"bytes"
	"strings"
)

// Scanner takes values, each after the literal text that must precede it. After
// the first mismatch it returns only empty values.
type Scanner struct {
	rest   string
	failed bool
}

// New returns a scanner. Its values are parts of text.
func New(text string) Scanner { return Scanner{rest: text} }

// Failed reports whether there has been a mismatch.
func (s *Scanner) Failed() bool { return s.failed }

// EndsWith reports whether all has matched, and only the literal is left.
func (s *Scanner) EndsWith(literal string) bool { return !s.failed && s.rest == literal }

// Skip takes the literal if it comes next.
func (s *Scanner) Skip(literal string) (found bool) {
	s.rest, found = strings.CutPrefix(s.rest, literal)
	return found
}

// Require makes it a mismatch if ok is false.
func (s *Scanner) Require(ok bool) {
	if !ok {
		s.rest, s.failed = "", true
	}
}

// Text takes the rest of a string of printable ASCII, and its closing quote.
func (s *Scanner) Text(after string) string {
	s.Require(s.Skip(after))
	value := s.while(func(c byte) bool { return ' ' <= c && c <= '~' && c != '"' && c != '\\' })
	s.Require(s.Skip(`"`))
	return value
}

// Digits takes a whole number above zero.
func (s *Scanner) Digits(after string) string {
	s.Require(s.Skip(after))
	value := s.while(func(c byte) bool { return '0' <= c && c <= '9' })
	s.Require(value != "" && value[0] != '0')
	return value
}

// Cut splits JSON around the string in the first field of a name. If there is none,
// all of it comes before.
func Cut(data []byte, field string) (before, value, after []byte) {
	_, rest, _ := bytes.Cut(data, []byte(`"`+field+`":"`))
	length := bytes.IndexByte(rest, '"')
	if length < 0 {
		return data, nil, nil
	}
	return data[:len(data)-len(rest)], rest[:length], rest[length:]
}

func (s *Scanner) while(belongs func(byte) bool) (value string) {
	end := 0
	for end < len(s.rest) && belongs(s.rest[end]) {
		end++
	}
	value, s.rest = s.rest[:end], s.rest[end:]
	return value
}
