package messages

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/crosspool/crosspool/amm"
)

// Name checks the name of a pool or an account and returns it in lower case.
func Name(name string) (string, error) {
	if err := checkName(name); err != nil {
		return "", err
	}
	return strings.ToLower(name), nil
}

// TokenName checks the name of a token and returns it in upper case.
func TokenName(name string) (string, error) {
	if err := checkName(name); err != nil {
		return "", err
	}
	return strings.ToUpper(name), nil
}

func checkName(name string) error {
	valid := name != "" && len(name) <= maxNameBytes
	for i := 0; valid && i < len(name); i++ {
		c := name[i]
		valid = 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9' || c == '_' || c == '-'
	}
	if !valid {
		return fmt.Errorf("%s is not a name: use 1 to %d letters, digits, _ or -", quoted(name), maxNameBytes)
	}
	return nil
}

// normalizeName puts a name in its proper case, in place. An absent name passes.
func normalizeName(field string, name *string, proper func(string) (string, error)) *Error {
	if *name == "" {
		return nil
	}
	normal, err := proper(*name)
	if err != nil {
		return badRequest("%s: %v", field, err)
	}
	*name = normal
	return nil
}

// requireName is normalizeName for a name that must be given.
func requireName(field string, name *string, proper func(string) (string, error)) *Error {
	if *name == "" {
		return badRequest("%s: is missing", field)
	}
	return normalizeName(field, name, proper)
}

// normalizedTokens returns a sorted copy of a set of tokens, in upper case.
func normalizedTokens(field string, tokens []string) ([]string, *Error) {
	if tokens == nil {
		return nil, nil
	}
	if len(tokens) == 0 || len(tokens) > amm.MaxTokens {
		return nil, badRequest("%s: needs 1 to %d tokens, and has %d", field, amm.MaxTokens, len(tokens))
	}
	out := make([]string, 0, len(tokens))
	for _, token := range tokens {
		if err := requireName(field, &token, TokenName); err != nil {
			return nil, err
		}
		if slices.Contains(out, token) {
			return nil, badRequest("%s: names %s twice", field, token)
		}
		out = append(out, token)
	}
	slices.Sort(out)
	return out, nil
}

// quoted makes a caller's text safe and short enough for a message.
func quoted(text string) string {
	const longest = 80
	if len(text) > longest {
		return strconv.Quote(strings.ToValidUTF8(text[:longest], "")) + "..."
	}
	return strconv.Quote(text)
}
