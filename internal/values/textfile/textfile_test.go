package textfile

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
)

func TestDecode(t *testing.T) {
	for _, c := range []struct{ name, data, text, encoding string }{
		{name: "empty", encoding: "UTF-8"},
		{name: "plain", data: "é: 1\nb", text: "é: 1\nb", encoding: "UTF-8"},
		{name: "mark", data: "\ufeffé\n", text: "é\n", encoding: "UTF-8"},
		{name: "joined files", data: "\ufeffa\n\ufeffb\n", text: "a\nb\n", encoding: "UTF-8"},
		{name: "line ends", data: "a\r\nb\rc\r\r\nd\r\re\r", text: "a\nb\nc\nd\n\ne\n", encoding: "UTF-8"},
		{name: "zero padding", data: "a\x00,b\n", text: "a ,b\n", encoding: "UTF-8"},
		{name: "DOS end", data: "a\r\n\x1a", text: "a\n", encoding: "UTF-8"},
		{name: "Windows-1252", data: "\xe9 \x80\n", text: "é €\n", encoding: "Windows-1252"},
		{name: "mixed", data: "é\n\xe9\n", text: "é\né\n", encoding: "Windows-1252"},
		{name: "UTF-16LE", data: "\xff\xfe\xe9\x00\r\x00\n\x00", text: "é\n", encoding: "UTF-16LE"},
		{name: "UTF-16BE", data: "\xfe\xff\x00\xe9\x00\n", text: "é\n", encoding: "UTF-16BE"},
		{name: "UTF-16LE unmarked", data: "a\x00\xac\x20\n\x00", text: "a€\n", encoding: "UTF-16LE"},
		{name: "UTF-16BE unmarked", data: "\x00a\x20\xac\x00\n", text: "a€\n", encoding: "UTF-16BE"},
		{name: "UTF-32LE", data: "\xff\xfe\x00\x00a\x00\x00\x00", text: "a", encoding: "UTF-32LE"},
	} {
		t.Run(c.name, func(t *testing.T) {
			text, encoding, err := Decode([]byte(c.data))
			if err != nil || text != c.text || encoding != c.encoding {
				t.Errorf("got %q, %s, %v; want %q, %s", text, encoding, err, c.text, c.encoding)
			}
		})
	}
}

func TestBinaryFilesAreNamed(t *testing.T) {
	for data, want := range map[string]string{
		"PK\x03\x04\x14\x00":       ".xlsx",
		"\xd0\xcf\x11\xe0\xa1\xb1": ".xls",
		"\x1f\x8b\x08":             "gzip",
		"some text\nmore\x00\x02x": "line 2",
	} {
		if _, _, err := Decode([]byte(data)); !errors.Is(err, ErrBinary) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want ErrBinary naming %q", data, err, want)
		}
	}
}

func TestLineEndSplitAcrossReads(t *testing.T) {
	long := strings.Repeat("x", 5000)
	s, err := NewScanner(iotest.OneByteReader(strings.NewReader(long + "\r\na\r\r\nb\rc")))
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for s.Scan() {
		got = append(got, s.Text())
	}
	if want := []string{long, "a", "b", "c"}; s.Err() != nil || !slices.Equal(got, want) {
		t.Errorf("got %d lines, %v; want %d", len(got), s.Err(), len(want))
	}
}
