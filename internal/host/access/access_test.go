package access_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/internal/host/access"
	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
	"github.com/crosspool/crosspool/internal/storage/stream"
)

func newKey(t *testing.T) access.Key {
	t.Helper()
	key, err := access.NewKey()
	if err != nil {
		t.Fatal(err)
	}
	return key
}

func usersWith(t *testing.T, service access.Key) []access.User {
	t.Helper()
	users, err := access.Policy{
		Services: []string{service.Public}, Operators: []string{newKey(t).Public},
		Accounts: []access.Account{{Name: "ann", NKey: newKey(t).Public}},
	}.Users()
	if err != nil {
		t.Fatal(err)
	}
	return users
}

// load reads a server's configuration that includes users.conf.
func load(t *testing.T, config string, write func(io.Writer, []access.User) error, users []access.User) *server.Options {
	t.Helper()
	dir := t.TempDir()
	var included bytes.Buffer
	config += fmt.Sprintf("\njetstream { store_dir: %q, sync_interval: always }\n", dir)
	err := errors.Join(
		write(&included, users),
		os.WriteFile(filepath.Join(dir, "users.conf"), included.Bytes(), 0o600),
		os.WriteFile(filepath.Join(dir, "nats.conf"), []byte(config), 0o600),
	)
	if err != nil {
		t.Fatal(err)
	}
	opts, err := server.ProcessConfigFile(filepath.Join(dir, "nats.conf"))
	if err != nil {
		t.Fatal(err)
	}
	return opts
}

func TestPrintedPermissionsAreTheEmbeddedOnes(t *testing.T) {
	users := usersWith(t, newKey(t))
	got, want := load(t, "include users.conf", access.WriteConfig, users).Nkeys, access.ServerUsers(users)
	if len(got) != 3 || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

// With a system account and no other, a server may invent a user for those who
// give no login.
func TestASystemAccountOpensNoDoor(t *testing.T) {
	const config = "include users.conf\naccounts { SYS { users: [{user: sys, password: s}] } }\nsystem_account: SYS"
	srv := natstest.Stock(t, load(t, config, access.WriteConfig, usersWith(t, newKey(t))))
	if _, err := nats.Connect(srv.ClientURL()); !errors.Is(err, nats.ErrAuthorization) {
		t.Errorf("with no login: got %v, want a refusal", err)
	}
}

func TestDocumentedAccountConfirmsSyncing(t *testing.T) {
	manual, err := os.ReadFile("../../../docs/accounts.md")
	if err != nil {
		t.Fatal(err)
	}
	_, config, _ := strings.Cut(string(manual), "```\naccounts {")
	config, _, _ = strings.Cut(config, "```")
	service := newKey(t)
	srv := natstest.Stock(t, load(t, "accounts {"+config, access.WriteUsers, usersWith(t, service)))
	nc := natstest.Dial(t, srv.ClientURL(), service.Login(), nats.CustomInboxPrefix(peer.InboxPrefix))
	natstest.Await(t, "the sync setting to be confirmed", func() bool {
		confirmed, _ := stream.SyncsAlways(t.Context(), nc)
		return confirmed
	})
	if _, err := nats.Connect(srv.ClientURL()); !errors.Is(err, nats.ErrAuthorization) {
		t.Errorf("with no login: got %v, want a refusal", err)
	}
}

func TestBadPolicies(t *testing.T) {
	key := newKey(t).Public
	for want, policy := range map[string]access.Policy{
		"a service and account ann share": {Services: []string{key}, Accounts: []access.Account{{Name: "ann", NKey: key}}},
		"a service and an operator share": {Services: []string{key}, Operators: []string{key}},
		`"*" is not a name`:               {Accounts: []access.Account{{Name: "*", NKey: key}}},
		"is not a user's public nkey":     {Operators: []string{""}},
	} {
		if _, err := policy.Users(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestKeyFile(t *testing.T) {
	path, key := filepath.Join(t.TempDir(), "ann.nk"), newKey(t)
	if err := key.Save(path); err != nil {
		t.Fatal(err)
	}
	if err := newKey(t).Save(path); !errors.Is(err, fs.ErrExist) {
		t.Errorf("saving over a key: got %v, want fs.ErrExist", err)
	}
	if read, err := access.ReadKey(path); err != nil || fmt.Sprintf("%+v", read) != key.Public {
		t.Errorf("got %+v and %v, want %s", read, err, key.Public)
	}
	if info, err := os.Stat(path); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("got %v and %v, want mode 0600", info, err)
	}
}
