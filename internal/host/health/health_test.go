package health

import (
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"
)

func TestReadinessFollowsTheServices(t *testing.T) {
	s := New(slog.New(slog.DiscardHandler))
	want := func(path string, status int, words string) {
		t.Helper()
		got := httptest.NewRecorder()
		s.Mux.ServeHTTP(got, httptest.NewRequest(http.MethodGet, path, nil))
		if got.Code != status || !strings.Contains(got.Body.String(), words) {
			t.Errorf("%s: got %d %q, want %d %q", path, got.Code, got.Body, status, words)
		}
	}
	want("/healthz", http.StatusOK, "ok")
	want("/readyz", http.StatusServiceUnavailable, "starting")
	want("/metrics", http.StatusOK, "crosspool_ready 0")

	ready := false
	s.Watch(
		Service{"a", func() (string, bool) { return "busy", ready }, prometheus.NewGauge(prometheus.GaugeOpts{Name: "a"})},
		Service{"b", func() (string, bool) { return "fine", true }, prometheus.NewGauge(prometheus.GaugeOpts{Name: "b"})},
	)
	want("/readyz", http.StatusServiceUnavailable, "a: busy\nb: fine\n")
	ready = true
	want("/readyz", http.StatusOK, "a: busy")
	want("/metrics", http.StatusOK, "crosspool_ready 1")

	s.Drain()
	want("/readyz", http.StatusServiceUnavailable, "draining")
	want("/healthz", http.StatusOK, "ok")
}
