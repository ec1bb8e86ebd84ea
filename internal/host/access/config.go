package access

import (
	"bufio"
	"io"
	"strconv"
	"strings"

	"github.com/nats-io/nats-server/v2/server"
)

// ServerUsers returns users as an embedded server takes them.
func ServerUsers(users []User) []*server.NkeyUser {
	var out []*server.NkeyUser
	for _, user := range users {
		out = append(out, &server.NkeyUser{Nkey: user.NKey, Permissions: &server.Permissions{
			Publish:   &server.SubjectPermission{Allow: user.Publish, Deny: user.NeverPublish},
			Subscribe: &server.SubjectPermission{Allow: user.Subscribe},
		}})
	}
	return out
}

const header = "# Made by \"crosspool permissions\". To change it, edit the market file and run that again.\n"

// WriteConfig writes an authorization block for nats-server.conf to include.
func WriteConfig(w io.Writer, users []User) error {
	out := bufio.NewWriter(w)
	writeLines(out, "", header+"authorization {")
	writeUsers(out, "  ", users)
	writeLines(out, "", "}")
	return out.Flush()
}

// WriteUsers writes the list of users alone, for a NATS account to include.
func WriteUsers(w io.Writer, users []User) error {
	out := bufio.NewWriter(w)
	writeLines(out, "", strings.TrimSpace(header))
	writeUsers(out, "", users)
	return out.Flush()
}

func writeUsers(out *bufio.Writer, indent string, users []User) {
	writeLines(out, indent, "users: [")
	for _, user := range users {
		publish := "allow: " + list(user.Publish)
		if len(user.NeverPublish) > 0 {
			publish += ", deny: " + list(user.NeverPublish)
		}
		writeLines(out, indent+"  ",
			"# "+user.Label,
			"{",
			"  nkey: "+strconv.Quote(user.NKey),
			"  permissions: {",
			"    publish: {"+publish+"}",
			"    subscribe: {allow: "+list(user.Subscribe)+"}",
			"  }",
			"}",
		)
	}
	writeLines(out, indent, "]")
}

// writeLines leaves errors to Flush, which returns the first.
func writeLines(out *bufio.Writer, indent string, lines ...string) {
	for _, line := range lines {
		_, _ = out.WriteString(indent + line + "\n")
	}
}

// list quotes each subject, or the server would read $JS as a variable.
func list(subjects []string) string { return `["` + strings.Join(subjects, `", "`) + `"]` }
