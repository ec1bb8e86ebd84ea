package natsserver_test

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/internal/host/natsserver"
	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
)

const holdFolder = "BUS_TEST_HOLD_FOLDER"

// TestMain doubles as a second process that serves a folder until its input ends.
func TestMain(m *testing.M) {
	dir := os.Getenv(holdFolder)
	if dir == "" {
		os.Exit(m.Run())
	}
	srv, err := natsserver.Start(natsserver.Options{DataDir: dir})
	if err != nil {
		panic(err)
	}
	fmt.Println(srv.URL())
	_, _ = io.Copy(io.Discard, os.Stdin)
}

func wantRefusal(t *testing.T, opts natsserver.Options, want string) {
	t.Helper()
	srv, err := natsserver.Start(opts)
	if err == nil {
		srv.Shutdown()
	}
	if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "\n") {
		t.Errorf("got %v, want one line with %q", err, want)
	}
}

func TestFolderIsLockedUntilItsProcessIsKilled(t *testing.T) {
	ctx, dir := natstest.Context(t), t.TempDir()
	child := exec.CommandContext(ctx, os.Args[0])
	child.Env = append(os.Environ(), holdFolder+"="+dir)
	if _, err := child.StdinPipe(); err != nil {
		t.Fatal(err)
	}
	out, err := child.StdoutPipe()
	if err != nil {
		t.Fatal(err)
	}
	if err := child.Start(); err != nil {
		t.Fatal(err)
	}
	url, err := bufio.NewReader(out).ReadString('\n')
	if err != nil {
		t.Fatal(err)
	}
	js := natstest.JetStream(t, natstest.Dial(t, strings.TrimSpace(url)))
	if _, err := js.CreateStream(ctx, jetstream.StreamConfig{Name: "kept"}); err != nil {
		t.Fatal(err)
	}
	if _, err := js.Publish(ctx, "kept", nil); err != nil {
		t.Fatal(err)
	}
	wantRefusal(t, natsserver.Options{DataDir: dir}, "is in use by another process")

	if err := child.Process.Kill(); err != nil {
		t.Fatal(err)
	}
	_ = child.Wait() // It reports the kill.
	js = natstest.JetStream(t, natstest.Connect(t, natstest.StartWith(t, natsserver.Options{DataDir: dir})))
	stream, err := js.Stream(ctx, "kept")
	if err != nil {
		t.Fatal(err)
	}
	if got := stream.CachedInfo().State.Msgs; got != 1 {
		t.Errorf("got %d messages after the kill, want 1", got)
	}
}

func TestRefusalsLeaveTheFolderFree(t *testing.T) {
	dir, blocked := t.TempDir(), t.TempDir()
	if err := os.WriteFile(filepath.Join(blocked, "jetstream"), nil, 0o600); err != nil {
		t.Fatal(err)
	}
	busy := strings.TrimPrefix(natstest.Start(t).URL(), "nats://")
	wantRefusal(t, natsserver.Options{DataDir: dir, Listen: busy}, busy+": the port is in use")
	wantRefusal(t, natsserver.Options{DataDir: dir, Listen: "4222"}, "not HOST:PORT")
	wantRefusal(t, natsserver.Options{DataDir: dir, Listen: "127.0.0.1:70000"}, "not HOST:PORT")
	wantRefusal(t, natsserver.Options{}, "no data folder")
	wantRefusal(t, natsserver.Options{DataDir: blocked}, "not a directory")
	natstest.StartWith(t, natsserver.Options{DataDir: dir})
}

func TestStartsQuietlyOnLoopback(t *testing.T) {
	var log bytes.Buffer
	srv := natstest.StartWith(t, natsserver.Options{Listen: ":0", Logger: slog.New(slog.NewTextHandler(&log, nil))})
	if got := srv.URL(); !strings.HasPrefix(got, "nats://127.0.0.1:") {
		t.Errorf("got %s, want a loopback address", got)
	}
	srv.Shutdown()
	if log.Len() > 0 {
		t.Errorf("got the log %q, want none", log.String())
	}
}
