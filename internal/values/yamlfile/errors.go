package yamlfile

import (
	"regexp"
	"strconv"
	"strings"
)

// Error says what is wrong with a file, and where.
type Error struct {
	File string
	// Line and Column count from 1, and are 0 where they are not known.
	Line, Column int
	// Place is the path to the field, such as "pools.road.tokens[1].weight".
	Place string
	Cause string
}

// Error returns "file:line:column: place: cause", less the parts not known.
func (e *Error) Error() string {
	text := e.File
	for _, n := range []int{e.Line, e.Column} {
		if n > 0 {
			text += ":" + strconv.Itoa(n)
		}
	}
	if e.Place != "" {
		text += ": " + e.Place
	}
	return hideSeeds(text + ": " + e.Cause)
}

// seed matches an nkey's secret half in either case, whole or cut short.
var seed = regexp.MustCompile(`(?i)S[UAONCX]A[A-Z2-7]{40,}`)

// hideSeeds exists because errors quote the file and end up in logs, and a
// secret key is an easy thing to paste into the wrong file.
func hideSeeds(text string) string { return seed.ReplaceAllString(text, "(a secret key)") }

// quoted makes text from the file safe and short enough for a message.
func quoted(text string) string {
	const longest = 70
	if text = hideSeeds(text); len(text) > longest {
		return strconv.Quote(strings.ToValidUTF8(text[:longest], "")) + "..."
	}
	return strconv.Quote(text)
}
