package textfile

import (
	"bytes"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

var signatures = []struct{ prefix, kind string }{
	{"PK\x03\x04", "a spreadsheet (.xlsx, .ods) or a zip archive; save or unpack it as plain text, such as CSV"},
	{"\xd0\xcf\x11\xe0", "an Office file (.xls, .doc); save it as plain text, such as CSV"},
	{"\x1f\x8b", "a gzip archive; unpack it first"},
	{"\x28\xb5\x2f\xfd", "a zstd archive; unpack it first"},
	{"\xfd7zXZ", "an xz archive; unpack it first"},
	{"7z\xbc\xaf", "a 7-Zip archive; unpack it first"},
	{"PAR1\x15", "a Parquet file; export it as plain text, such as CSV"},
	{"SQLite format 3\x00", "an SQLite database; export it as plain text, such as CSV"},
	{"%PDF-", "a PDF document"},
	{"{\\rtf", "a rich-text document; save it as plain text"},
	{"\x89PNG", "an image"},
	{"\xff\xd8\xff", "an image"},
}

// binaryKind describes the kind of file that starts with head, and what to do
// about it. It returns "" for anything it does not know.
func binaryKind(head []byte) string {
	for _, s := range signatures {
		if bytes.HasPrefix(head, []byte(s.prefix)) {
			return s.kind
		}
	}
	return ""
}

// isBinaryControl reports whether r is a control character that text has no use for.
func isBinaryControl(r rune) bool { return r > 0 && r < '\t' || r > '\r' && r < 0x1a }

// wideEncoding recognises UTF-16 and UTF-32, and returns nil for the rest.
// Without a byte-order mark, UTF-16 shows in the zero half of its ASCII
// characters: digits, separators and line ends.
func wideEncoding(head []byte) (string, encoding.Encoding) {
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	mostlyZero := func(half int) bool { return zeros[half] > max(1, len(head)/8, 4*zeros[1-half]) }
	switch {
	case bytes.HasPrefix(head, []byte("\xff\xfe\x00\x00")):
		return "UTF-32LE", utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case bytes.HasPrefix(head, []byte("\x00\x00\xfe\xff")):
		return "UTF-32BE", utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case bytes.HasPrefix(head, []byte("\xff\xfe")), mostlyZero(1):
		return "UTF-16LE", unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case bytes.HasPrefix(head, []byte("\xfe\xff")), mostlyZero(0):
		return "UTF-16BE", unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return "", nil
}
