// Package check tests the container files as far as can be done with no
// container engine. It is a module of its own to keep the libraries of Docker
// and Kubernetes out of Crosspool's requirements.
package check

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/conf"
)

// binaries holds what the Dockerfile's own build command made.
var binaries string

func TestMain(m *testing.M) {
	var err error
	if binaries, err = os.MkdirTemp("", "crosspool-check-"); err == nil {
		defer os.RemoveAll(binaries) //nolint:errcheck // It is a temporary folder.
		err = buildAsInImage(binaries)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	m.Run()
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// setUp copies a layout's folder, and runs setup.sh for it.
func setUp(t *testing.T, layout string) (dir string) {
	t.Helper()
	dir = t.TempDir()
	files, err := filepath.Glob(filepath.Join("..", layout, "*.yaml"))
	check(t, err)
	for _, file := range files {
		check(t, copyFile(file, filepath.Join(dir, filepath.Base(file))))
	}
	cmd := exec.Command("../setup.sh", layout, "--dir", filepath.Join(dir, "private"))
	cmd.Env = append(os.Environ(), "CROSSPOOL="+filepath.Join(binaries, "crosspool"))
	if output, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("setup.sh: %v\n%s", err, output)
	}
	return dir
}

func copyFile(from, to string) error {
	data, err := os.ReadFile(from)
	if err != nil {
		return err
	}
	return writeFile(to, data)
}

func writeFile(path string, data []byte) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	return os.WriteFile(path, data, 0o600)
}

// container is what either layout says of one kind of process.
type container struct {
	name     string
	replicas int
	// host is the name at which others reach a server.
	host    string
	command []string
	env     map[string]string
	// files are the mounted files by path, and secret says which are secrets.
	files  map[string][]byte
	secret map[string]bool
	volume string
	// probes are the HTTP checks, each as PORT/PATH.
	probes []string
}

func newContainer(name string) *container {
	return &container{name: name, replicas: 1, env: map[string]string{}, files: map[string][]byte{}, secret: map[string]bool{}}
}

var builtInNodes = []string{"charging", "depot", "port", "rail", "road", "v2x"}

// checkLayout requires three servers, and two of each service.
func checkLayout(t *testing.T, containers []*container) {
	var hosts, got []string
	for _, c := range containers {
		if c.command[0] == "nats-server" {
			hosts = append(hosts, c.host)
		}
	}
	slices.Sort(hosts)
	for _, c := range containers {
		t.Run(c.name, func(t *testing.T) {
			for path, data := range c.files {
				if regexp.MustCompile(`\bSU[A-Z2-7]{56}\b|password`).Match(data) && !c.secret[path] {
					t.Errorf("%s holds a secret, and is not mounted as one", path)
				}
			}
			if c.command[0] == "nats-server" {
				c.checkServer(t, hosts)
			} else {
				c.checkService(t, hosts)
			}
		})
		role := c.command[0]
		if role == "crosspool" {
			role = strings.Join(slices.DeleteFunc(slices.Clone(c.command[1:]), func(arg string) bool { return arg[0] == '-' }), " ")
		}
		got = append(got, slices.Repeat([]string{role}, c.replicas)...)
	}
	want := []string{"coordinator", "coordinator", "nats-server", "nats-server", "nats-server"}
	for _, pool := range builtInNodes {
		want = append(want, "pool "+pool, "pool "+pool)
	}
	if slices.Sort(got); !slices.Equal(got, want) {
		t.Errorf("got the processes %q, want %q", got, want)
	}
}

// local returns the container's command with its mounts laid out under root.
func (c *container) local(t *testing.T, more ...string) (cmd *exec.Cmd, root string) {
	t.Helper()
	root = t.TempDir()
	for path, data := range c.files {
		check(t, writeFile(filepath.Join(root, path), data))
	}
	rooted := func(text string) string {
		return regexp.MustCompile(`(^|=)/`).ReplaceAllString(text, "${1}"+root+"/")
	}
	cmd = exec.Command(filepath.Join(binaries, c.command[0]))
	for _, arg := range slices.Concat(c.command[1:], more) {
		cmd.Args = append(cmd.Args, rooted(arg))
	}
	for name, value := range c.env {
		cmd.Env = append(cmd.Env, name+"="+rooted(value))
	}
	return cmd, root
}

// checkServer has the real server read its configuration, and then compares the
// settings with the container's.
func (c *container) checkServer(t *testing.T, hosts []string) {
	cmd, root := c.local(t, "-t")
	if output, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v: %v\n%s", cmd.Args, err, output)
	}
	for name, value := range c.env {
		t.Setenv(name, value)
	}
	settings, err := conf.ParseFile(filepath.Join(root, c.command[len(c.command)-1]))
	check(t, err)
	jetStream, cluster := settings["jetstream"].(map[string]any), settings["cluster"].(map[string]any)
	var routes []string
	for _, route := range cluster["routes"].([]any) {
		_, address, _ := strings.Cut(route.(string), "@")
		routes = append(routes, address)
	}
	_, routePort, _ := strings.Cut(cluster["listen"].(string), ":")
	for what, pair := range map[string][2]any{
		"sync_interval": {jetStream["sync_interval"], "always"},
		"store_dir":     {jetStream["store_dir"], c.volume},
		"server_name":   {settings["server_name"], strings.Split(c.host, ".")[0]},
		"listen":        {settings["listen"], "0.0.0.0:4222"},
		"routes":        {strings.Join(routes, ","), strings.Join(hosts, ":"+routePort+",") + ":" + routePort},
	} {
		if pair[0] != pair[1] {
			t.Errorf("%s: got %v, want %v", what, pair[0], pair[1])
		}
	}
	c.checkProbes(t, settings["http"].(string), "/healthz")
}

// checkService runs the real command against a port that hangs up. It gets that
// far only if its flags, its market file, its pool and its key are all sound.
func (c *container) checkService(t *testing.T, hosts []string) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	defer listener.Close() //nolint:errcheck // It only ends the goroutine.
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			_ = conn.Close()
		}
	}()
	cmd, _ := c.local(t, "--server="+listener.Addr().String(), "--http=off")
	if output, _ := cmd.CombinedOutput(); !strings.Contains(string(output), "cannot connect to "+listener.Addr().String()) {
		t.Errorf("%v: got %q, want it to get as far as connecting", cmd.Args, output)
	}
	if got, want := c.env["NATS_URL"], "nats://"+strings.Join(hosts, ":4222,nats://")+":4222"; got != want {
		t.Errorf("NATS_URL: got %s, want %s", got, want)
	}
	if !slices.Contains(c.command, "--replicas=3") || !c.secret[c.env["NATS_NKEY"]] {
		t.Errorf("got %q and %v, want three replicas and a key from a secret", c.command, c.env)
	}
	_, http, _ := strings.Cut(strings.Join(c.command, " ")+" ", "--http=")
	c.checkProbes(t, http[:max(0, strings.Index(http, " "))], "/healthz", "/readyz")
}

func (c *container) checkProbes(t *testing.T, address string, paths ...string) {
	_, port, _ := strings.Cut(address, ":")
	if len(c.probes) == 0 {
		t.Error("it has no probe")
	}
	for _, probe := range c.probes {
		target, _, _ := strings.Cut(probe, "?")
		if path, ok := strings.CutPrefix(target, port); !ok || !slices.Contains(paths, path) {
			t.Errorf("got a probe of %s, want one of %v on %s", probe, paths, address)
		}
	}
}
