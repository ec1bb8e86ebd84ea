package demand

import (
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Encoding is a file's character encoding. The zero value is decided from the file.
type Encoding struct {
	name  string
	codec encoding.Encoding
}

const someEncodings = "cp949 (Korean), shift_jis (Japanese), gbk or big5 (Chinese), or windows-1251 (Cyrillic)"

// codePages are the names that Windows and Python have, and browsers do not.
var codePages = map[string]string{
	"cp949": "euc-kr", "cp932": "shift_jis", "cp936": "gbk", "cp950": "big5", "cp874": "windows-874",
	"latin-1": "latin1", "utf-8-sig": "utf-8", "macroman": "macintosh",
}

// ParseEncoding reads an encoding's name, as browsers, IANA or Windows have it.
func ParseEncoding(text string) (Encoding, error) {
	name := strings.ToLower(text)
	if known, ok := codePages[name]; ok {
		name = known
	}
	codec, err := htmlindex.Get(name)
	if err != nil {
		codec, _ = ianaindex.IANA.Encoding(name)
	}
	if codec == nil || codec == encoding.Replacement {
		return Encoding{}, errors.New("want the name of an encoding, such as utf-8, " + someEncodings)
	}
	return Encoding{text, codec}, nil
}

// decode converts to UTF-8 if an encoding is given. A byte-order mark overrules it.
func (e Encoding) decode(r io.Reader) io.Reader {
	if e.codec == nil {
		return r
	}
	return transform.NewReader(r, unicode.BOMOverride(e.codec.NewDecoder()))
}

const encodingAdvice = "the text is neither Unicode nor Western European, so its column names cannot be read: give its encoding with --encoding, such as " + someEncodings

// garbled matches what another script turns into as Windows-1252. A Western
// word has no run of four letters outside ASCII, and Shift JIS makes every other one a sign.
var garbled = regexp.MustCompile(`[^\x00-\x7f]{4}|([‚ƒˆ‰Š‹ŒŽ‘’“”•–—˜™š›œ\x{fffd}\x{80}-\x{9f}].){3}`)

// misdecoded reports whether the first rows look like text in a code page that was not guessed.
func misdecoded(t *table) bool {
	const headerRows = 5
	return t.encoding() == "Windows-1252" && slices.ContainsFunc(t.sample[:min(headerRows, len(t.sample))], func(r record) bool {
		return slices.ContainsFunc(r.fields, garbled.MatchString)
	})
}
