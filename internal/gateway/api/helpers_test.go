package api_test

import (
	"bufio"
	"io"
	"net/http"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/crosspool/crosspool/internal/gateway/api"
	"github.com/crosspool/crosspool/internal/host/market/apitest"
	"github.com/crosspool/crosspool/internal/host/market/markettest"
)

const marketFile = `
pools:
  road:
    tokens: [{token: EUR, weight: 50%, reserve: 1000}, {token: KM, weight: 50%, reserve: 1000}]
    shares: {city: 100}
    balances: {ann: {EUR: 111}, bob: {EUR: 222}}
calendars:
  depot:
    owner: city
    money: EUR
    horizon: 2h
    capacity: 25
    price: {empty: 0.25, full: 1}
    balances: {ann: {EUR: 100}, bob: {EUR: 100}}
`

const swap = `{"op":"swap","sell":"EUR","buy":"KM","amount_in":"10"}`

// site is a market with its API.
type site struct {
	*testing.T
	market *markettest.Market
	api    *api.API
	url    string
	http   *http.Client
}

func start(t *testing.T, options ...markettest.Option) *site {
	t.Parallel()
	s := &site{T: t, market: markettest.Start(t, markettest.Parse(t, marketFile), options...)}
	s.api, s.url = apitest.Start(t, s.market)
	s.http = &http.Client{Transport: &http.Transport{}, Timeout: time.Minute}
	t.Cleanup(s.http.CloseIdleConnections)
	return s
}

// send takes a request as "METHOD PATH BODY", and headers as "Name: value".
func (s *site) send(line string, headers ...string) (*http.Response, error) {
	method, rest, _ := strings.Cut(line, " ")
	path, body, _ := strings.Cut(rest, " ")
	r, err := http.NewRequestWithContext(s.Context(), method, s.url+path, strings.NewReader(body))
	if err != nil {
		return nil, err
	}
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		if r.Header.Add(name, value); name == "Host" {
			r.Host = value
		}
	}
	return s.http.Do(r)
}

// want checks the status of an answer, and that its body matches a pattern.
func (s *site) want(status int, pattern, line string, headers ...string) (body string, header http.Header) {
	s.Helper()
	response, err := s.send(line, headers...)
	if err != nil {
		s.Fatal(err)
	}
	defer func() { _ = response.Body.Close() }()
	text, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode != status || !regexp.MustCompile(pattern).Match(text) {
		s.Errorf("%.200s with %q: got %d %.500s (%v), want %d and %s", line, headers, response.StatusCode, text, err, status, pattern)
	}
	if got := response.Header.Get("Content-Type"); status >= 400 && got != "application/problem+json" {
		s.Errorf("%.200s: got a refusal of type %s", line, got)
	}
	return string(text), response.Header
}

// follow opens a stream. Next returns the data of an event, or "" once the stream has ended.
func (s *site) follow(path string, headers ...string) (next func() string) {
	s.Helper()
	response, err := s.send("GET "+path, headers...)
	if err != nil {
		s.Fatal(err)
	}
	s.Cleanup(func() { _ = response.Body.Close() })
	if response.StatusCode != http.StatusOK || response.Header.Get("Content-Type") != "text/event-stream" {
		s.Fatalf("%s: got %s and %v", path, response.Status, response.Header)
	}
	lines := bufio.NewScanner(response.Body)
	return func() string {
		for lines.Scan() {
			if data, ok := strings.CutPrefix(lines.Text(), "data: "); ok {
				return data
			}
		}
		if err := lines.Err(); err != nil {
			s.Errorf("%s: %v", path, err)
		}
		return ""
	}
}

func as(account string) string    { return "Crosspool-Account: " + account }
func bearer(secret string) string { return "Authorization: Bearer " + secret }
func key(id string) string        { return "Idempotency-Key: " + id }

// slot returns the start of a slot that will not begin during the test.
func slot() string {
	return time.Now().Add(time.Hour).UTC().Truncate(15 * time.Minute).Format(time.RFC3339)
}
