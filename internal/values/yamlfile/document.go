package yamlfile

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"sort"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

// parseDocument returns the root of the one YAML document in text. Following
// all of its aliases is sure to end, and soon.
func (f Format) parseDocument(text string) (*yaml.Node, *Error) {
	roots, err := parseYAML(text)
	switch {
	case err != nil:
		return nil, f.syntaxError(text, err)
	case len(roots) == 0:
		return nil, &Error{Line: 1, Cause: "is empty; " + f.Needs}
	case len(roots) > 1:
		return nil, errorAt(roots[1], "starts a second YAML document; a "+f.Name+" has one")
	}
	aliases := aliasCheck{sizes: map[*yaml.Node]int{}}
	if _, err := aliases.size(roots[0]); err != nil {
		return nil, err
	}
	return roots[0], nil
}

// parseYAML returns the roots of the first two documents that are not empty.
func parseYAML(text string) ([]*yaml.Node, error) {
	var roots []*yaml.Node
	decoder := yaml.NewDecoder(strings.NewReader(text))
	for len(roots) < 2 {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		if len(document.Content) > 0 && !isNull(document.Content[0]) {
			roots = append(roots, document.Content[0])
		}
	}
	return roots, nil
}

func errorAt(node *yaml.Node, cause string) *Error {
	return &Error{Line: node.Line, Column: node.Column, Cause: cause}
}

var yamlError = regexp.MustCompile(`(?s)^(?:yaml: )?(?:line (\d+): )?(.*)$`)

// anchorName may be a password that starts with *.
var anchorName = regexp.MustCompile(`anchor '.*'`)

// maxSearchedBytes bounds the work of finding the line of a syntax error.
const maxSearchedBytes = 1 << 20

// syntaxError finds the line at fault. The YAML library names none for some
// errors, and for others the line before the enclosing block, so look for the
// first line at which the text so far gives the same error.
func (f Format) syntaxError(text string, err error) *Error {
	parts := yamlError.FindStringSubmatch(err.Error())
	line, _ := strconv.Atoi(parts[1])
	found := &Error{Line: max(line, 1), Cause: "is not valid YAML: " + parts[2]}
	if f.Secrets {
		found.Cause = anchorName.ReplaceAllString(found.Cause, "anchor")
	}
	lines := strings.SplitAfter(text, "\n")
	if len(text) <= maxSearchedBytes {
		found.Line = 1 + sort.Search(len(lines)-1, func(last int) bool {
			_, prefixErr := parseYAML(strings.Join(lines[:last+1], ""))
			return prefixErr != nil && prefixErr.Error() == err.Error()
		})
	}
	// A line that reads as something else often shows only on the next that is not a comment.
	for line := min(found.Line, len(lines)); line > 0; line-- {
		if text := strings.Trim(lines[line-1], " \r\n"); text == "" || text[0] == '#' {
			continue
		}
		if slip := slipIn(lines[line-1]); slip != "" {
			found.Cause += fmt.Sprintf("; line %d %s", line, slip)
			break
		}
		if line < found.Line {
			break
		}
	}
	return found
}

// slipIn names what pasting or an editor may have left in a line, since the
// YAML library's own words for these do not help to find them.
func slipIn(line string) string {
	switch start := strings.TrimLeft(line, " "); {
	case strings.HasPrefix(start, "```"):
		return "is a Markdown fence, which must go"
	case strings.HasPrefix(strings.TrimSpace(start), "//"):
		return "is a comment that must start with #"
	case strings.ContainsAny(line, "\u00a0\u202f"):
		return "has a no-break space in place of a plain one"
	case strings.HasPrefix(start, "\t"):
		return "is indented with a tab, and YAML takes only spaces"
	}
	return ""
}

// maxAliasedValues bounds what aliases may add to a file. A few lines that
// each repeat the one before could otherwise stand for billions of values.
const maxAliasedValues = 1_000_000

type aliasCheck struct {
	sizes map[*yaml.Node]int // of the anchored nodes that have ended
	added int
}

// size counts the values under node, with aliases written out.
func (c *aliasCheck) size(node *yaml.Node) (int, *Error) {
	if node.Kind == yaml.AliasNode {
		size, ended := c.sizes[node.Alias]
		if !ended {
			return 0, errorAt(node, fmt.Sprintf("the alias %s refers to something that contains it", quoted(node.Value)))
		}
		if c.added += size; c.added > maxAliasedValues {
			return 0, errorAt(node, fmt.Sprintf("aliases add more than %d values to the file", maxAliasedValues))
		}
		return size, nil
	}
	total := 1
	for _, child := range node.Content {
		size, err := c.size(child)
		if err != nil {
			return 0, err
		}
		total += size
	}
	if node.Anchor != "" {
		c.sizes[node] = total
	}
	return total, nil
}
