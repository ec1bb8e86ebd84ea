package natsserver

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/netip"
	"os"
	"strings"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/crosspool/crosspool/internal/host/access"
)

// ErrNotLoopback is the refusal to let a network reach a server with no users.
var ErrNotLoopback = errors.New("a market with no accounts listens on loopback only")

// CheckLoopback returns an error that matches [ErrNotLoopback] unless listen,
// in the form of [Options.Listen], is sure to be out of a network's reach. It
// looks up no name, since the answer could change before the port is bound.
func CheckLoopback(listen string) error {
	host, _, err := splitListen(listen)
	if err != nil {
		return err
	}
	if address, err := netip.ParseAddr(host); err != nil || !address.IsLoopback() {
		return fmt.Errorf("cannot listen on %s: %w", listen, ErrNotLoopback)
	}
	return nil
}

// Address returns listen, in the form of [Options.Listen], as net.Listen takes it.
func Address(listen string) (string, error) {
	host, port, err := splitListen(listen)
	return net.JoinHostPort(host, fmt.Sprint(port)), err
}

// Reload replaces the users and reads the TLS files again. A connection whose
// key is gone is closed, and the others get their new permissions. After an
// error nothing has changed. A server with users can never lose them all, nor
// one without gain any.
func (s *Server) Reload(users []access.User) error {
	if (len(users) == 0) != (len(s.opts.Users) == 0) {
		return errors.New("turning accounts on or off needs a restart")
	}
	opts := s.opts
	opts.Users = users
	config, err := opts.serverOptions()
	if err != nil {
		return err
	}
	if err := s.nats.ReloadOptions(config); err != nil {
		return err
	}
	s.limits.setUsers(users)
	return nil
}

// TLS names the PEM files of a server that takes only encrypted connections.
// The zero value means no TLS.
type TLS struct {
	Cert, Key string
	// ClientCA, if set, must have signed a certificate that each client shows.
	ClientCA string
}

// The server's own limits of two seconds are short for a distant or busy client.
const (
	handshakeSeconds = 5
	loginSeconds     = 10
)

// secure adds the users and TLS to a server's options.
func (o Options) secure(config *server.Options) (err error) {
	if len(o.Users) == 0 {
		if err := CheckLoopback(o.Listen); err != nil {
			return err
		}
	}
	config.Nkeys, config.AuthTimeout = access.ServerUsers(o.Users), loginSeconds
	if o.TLS != (TLS{}) {
		config.TLS, config.TLSVerify, config.TLSTimeout = true, o.TLS.ClientCA != "", handshakeSeconds
		config.TLSConfig, err = o.TLS.Load()
	}
	return err
}

// Load reads the files.
func (t TLS) Load() (*tls.Config, error) {
	if t.Cert == "" || t.Key == "" {
		return nil, errors.New("TLS needs both a certificate and its key")
	}
	cert, certErr := readPEM("certificate", t.Cert)
	key, keyErr := readPEM("key", t.Key)
	if err := errors.Join(certErr, keyErr); err != nil {
		return nil, err
	}
	pair, err := tls.X509KeyPair(cert, key)
	if err != nil {
		return nil, fmt.Errorf("load the TLS certificate %s and its key: %w", t.Cert, err)
	}
	config := &tls.Config{Certificates: []tls.Certificate{pair}, MinVersion: tls.VersionTLS12}
	if t.ClientCA == "" {
		return config, nil
	}
	authority, err := readPEM("client authority", t.ClientCA)
	if err != nil {
		return nil, err
	}
	config.ClientAuth, config.ClientCAs = tls.RequireAndVerifyClientCert, x509.NewCertPool()
	if !config.ClientCAs.AppendCertsFromPEM(authority) {
		return nil, fmt.Errorf("the TLS client authority %s holds no PEM certificate", t.ClientCA)
	}
	return config, nil
}

func readPEM(what, path string) ([]byte, error) {
	if strings.Contains(path, "-----BEGIN") {
		// The error below would print it.
		return nil, fmt.Errorf("the TLS %s must be the name of a file, not its content", what)
	}
	data, err := os.ReadFile(path)
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, fmt.Errorf("read the TLS %s %s: %w", what, path, failure.Err)
	}
	return data, err
}
