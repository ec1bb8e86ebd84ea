package dashboard

import (
	"cmp"
	"maps"
	"net"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/messages"
)

// command is a crosspool command line that is safe to paste into a shell.
type command struct {
	name             string
	arguments, flags []string
}

// defaultAccount is the one that the command line acts for unless told.
const defaultAccount = "fleet"

// addAccount names the key file as "crosspool account new" does.
func (c *command) addAccount(given string, needsKey bool) error {
	if given = strings.TrimSpace(given); given == "" && !needsKey {
		return nil
	}
	account, err := messages.Name(cmp.Or(given, defaultAccount))
	if err != nil {
		return messages.ErrBadRequest.Errorf("account: %v", err)
	}
	if c.flags = append(c.flags, "--account", account); needsKey {
		c.flags = append(c.flags, "--nkey", account+".nk")
	}
	return nil
}

func (c *command) addLimits(limits map[string]messages.Amount) {
	for _, flag := range slices.Sorted(maps.Keys(limits)) {
		c.flags = append(c.flags, "--"+flag, limits[flag].String())
	}
}

// addTime gives the offset too, so that the time means the same on a day when clocks change.
func (c *command) addTime(flag string, t time.Time) {
	if !t.IsZero() {
		c.flags = append(c.flags, flag, t.Format(time.RFC3339))
	}
}

// addServer names a server that listens on every address by the host at which
// the browser found the dashboard.
func (c *command) addServer(server, host string) {
	if u, err := url.Parse(server); err == nil && net.ParseIP(u.Hostname()).IsUnspecified() {
		u.Host = net.JoinHostPort(host, u.Port())
		server = u.String()
	}
	if server != nats.DefaultURL {
		c.flags = append(c.flags, "--server", server)
	}
}

func (c *command) String() string {
	words := slices.Concat(c.arguments, c.flags)
	// A name may start with a hyphen, and must not then be read as a flag.
	if slices.ContainsFunc(c.arguments, func(word string) bool { return strings.HasPrefix(word, "-") }) {
		words = slices.Concat(c.flags, []string{"--"}, c.arguments)
	}
	for i, word := range words {
		if !plainWord.MatchString(word) {
			words[i] = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
		}
	}
	return "crosspool " + c.name + " " + strings.Join(words, " ")
}

var plainWord = regexp.MustCompile(`^[\w.:/=+-]+$`)

func tokenWord(token string, amount *messages.Amount) string {
	if amount == nil {
		return token
	}
	return token + "=" + amount.String()
}
