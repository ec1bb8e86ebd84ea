package command

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"strings"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/spf13/cobra"
)

const defaultTimeout = 10 * time.Second

var errUnreachable = errors.New("cannot connect")

// Connection holds the nats tool's connection flags.
type Connection struct {
	cmd *cobra.Command

	Server, user, password, token string
	creds, nkey                   string
	tlsCert, tlsKey, tlsCA        string
	tlsFirst                      bool
	inboxPrefix                   string
	Timeout                       time.Duration

	loginRefused atomic.Bool
}

// ConnectionVariables are read only when connecting, so that help never shows
// one as a flag's default.
var ConnectionVariables = [][2]string{
	{"server", "NATS_URL"}, {"user", "NATS_USER"}, {"password", "NATS_PASSWORD"}, {"token", "NATS_TOKEN"},
	{"creds", "NATS_CREDS"}, {"nkey", "NATS_NKEY"}, {"tlscert", "NATS_CERT"}, {"tlskey", "NATS_KEY"},
	{"tlsca", "NATS_CA"}, {"timeout", "NATS_TIMEOUT"},
}

// AddConnectionFlags gives a command the flags that say how to reach NATS.
func AddConnectionFlags(cmd *cobra.Command) *Connection {
	c := &Connection{cmd: cmd}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVarP(&c.Server, "server", "s", nats.DefaultURL, "NATS server `URL`s, separated by commas")
	flags.StringVar(&c.user, "user", "", "`USER` name, or a token")
	flags.StringVar(&c.password, "password", "", "the user's `PASSWORD`")
	flags.StringVar(&c.token, "token", "", "authentication `TOKEN`")
	flags.StringVar(&c.creds, "creds", "", "credentials `FILE`")
	flags.StringVar(&c.nkey, "nkey", "", "`FILE` with an NKEY seed")
	flags.StringVar(&c.tlsCert, "tlscert", "", "TLS certificate `FILE`")
	flags.StringVar(&c.tlsKey, "tlskey", "", "TLS private key `FILE`")
	flags.StringVar(&c.tlsCA, "tlsca", "", "TLS certificate authority `FILE`")
	flags.BoolVar(&c.tlsFirst, "tlsfirst", false, "shake hands in TLS before the server's greeting")
	flags.StringVar(&c.inboxPrefix, "inbox-prefix", "", "`PREFIX` of reply subjects")
	flags.DurationVar(&c.Timeout, "timeout", defaultTimeout, "how long to wait for an answer")
	for _, pair := range ConnectionVariables {
		flags.Lookup(pair[0]).Usage += " ($" + pair[1] + ")"
	}
	return c
}

// Connect returns a connection that reconnects for ever and prints nothing. The
// extra options have the last word. Each call makes a new connection.
func (c *Connection) Connect(extra ...nats.Option) (*nats.Conn, error) {
	options, err := c.options()
	if err != nil {
		return nil, err
	}
	nc, err := nats.Connect(c.Server, append(options, extra...)...)
	if err == nil {
		return nc, nil
	}
	where, reason := WithoutLogin(c.Server), strings.TrimPrefix(err.Error(), "nats: ")
	switch {
	case errors.Is(err, nats.ErrNoServers):
		return nil, fmt.Errorf("%w to %s: no NATS server answers; start a market with `crosspool serve`, or name one with --server", errUnreachable, where)
	case errors.Is(err, nats.ErrNkeysNotSupported):
		return nil, fmt.Errorf("%w to %s: the market has no accounts; leave out --nkey and $NATS_NKEY", errUnreachable, where)
	case errors.Is(err, nats.ErrAuthorization), strings.Contains(strings.ToLower(reason), nats.AUTHORIZATION_ERR):
		return nil, fmt.Errorf("the server at %s refused the login; check --nkey, --creds, --token, or --user and --password", where)
	}
	return nil, fmt.Errorf("%w to %s: %s", errUnreachable, where, reason)
}

// options fills in the flags that were not given from the environment, and
// returns what they ask for.
func (c *Connection) options() ([]nats.Option, error) {
	for _, pair := range ConnectionVariables {
		flag, value := c.cmd.Flags().Lookup(pair[0]), os.Getenv(pair[1])
		if value != "" && !flag.Changed && flag.Value.Set(value) != nil {
			return nil, Usagef("$%s is not a %s, such as %s", pair[1], flag.Value.Type(), flag.DefValue)
		}
	}
	if c.Timeout <= 0 {
		return nil, Usagef("--timeout must be above 0")
	}
	login, err := c.login()
	if err = cmp.Or(checkServerURLs(c.Server), err); err != nil {
		return nil, err
	}
	secure, err := c.secure()
	if err != nil {
		return nil, err
	}
	options := []nats.Option{
		nats.Name(c.cmd.CommandPath()),
		nats.Timeout(c.Timeout),
		nats.MaxReconnects(-1),
		nats.ReconnectWait(250 * time.Millisecond),
		nats.IgnoreAuthErrorAbort(),
		nats.ErrorHandler(c.noteRefusedLogin),
	}
	if c.inboxPrefix != "" {
		options = append(options, nats.CustomInboxPrefix(c.inboxPrefix))
	}
	return append(append(options, login...), secure...), nil
}

func (c *Connection) login() (options []nats.Option, err error) {
	token := c.token
	switch {
	case c.user != "" && c.password != "":
		options = append(options, nats.UserInfo(c.user, c.password))
	case c.user != "":
		token = cmp.Or(token, c.user)
	case c.password != "":
		return nil, Usagef("--password needs --user")
	}
	if token != "" {
		options = append(options, nats.Token(token))
	}
	switch {
	case c.creds != "" && c.nkey != "":
		return nil, Usagef("give --creds or --nkey, not both")
	case c.creds != "":
		return append(options, nats.UserCredentials(c.creds)), CheckSecretFile("--creds", c.creds)
	case c.nkey != "":
		key, err := ReadKeyFile("--nkey", c.nkey)
		if err != nil {
			return nil, err
		}
		options = append(options, key.Login())
	}
	return options, nil
}

func (c *Connection) secure() (options []nats.Option, err error) {
	if (c.tlsCert == "") != (c.tlsKey == "") {
		return nil, Usagef("--tlscert and --tlskey go together")
	}
	if c.tlsCert != "" {
		options, err = append(options, nats.ClientCert(c.tlsCert, c.tlsKey)), CheckSecretFile("--tlskey", c.tlsKey)
	}
	if c.tlsCA != "" {
		options = append(options, nats.RootCAs(c.tlsCA))
	}
	if c.tlsFirst {
		options = append(options, nats.TLSHandshakeFirst())
	}
	return options, err
}

// CheckSecretFile leaves the name out of its error, because a common mistake is
// to give the secret itself in its place.
func CheckSecretFile(flag, name string) error {
	_, err := os.Stat(name)
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return fmt.Errorf("%s takes the name of a file, and cannot read this one: %w", flag, failure.Err)
	}
	return err
}

// checkServerURLs comes before NATS, whose error would repeat a password.
func checkServerURLs(servers string) error {
	for server := range strings.SplitSeq(servers, ",") {
		if server = strings.TrimSpace(server); !strings.Contains(server, "://") {
			server = "nats://" + server
		}
		if u, err := url.Parse(server); err != nil || u.Host == "" || u.User == nil && strings.Contains(server, "@") {
			return Usagef("--server is not a URL such as %s; write special characters in a password as %%XX", nats.DefaultURL)
		}
	}
	return nil
}

// WithoutLogin returns server URLs without the users, passwords and tokens in them.
func WithoutLogin(servers string) string {
	urls := strings.Split(servers, ",")
	for i, u := range urls {
		if at := strings.LastIndex(u, "@"); at >= 0 {
			scheme, _, found := strings.Cut(u[:at], "://")
			if urls[i] = u[at+1:]; found {
				urls[i] = scheme + "://" + urls[i]
			}
		}
	}
	return strings.Join(urls, ",")
}
