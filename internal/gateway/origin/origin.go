// Package origin tells which HTTP requests are the work of another site's page.
package origin

import (
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
)

// ForeignHost reports whether a request came to loopback under a name that a name
// server decides. A site can point its own name at loopback, and the browser then
// lets it read what is there. Elsewhere we cannot know the names we go by.
func ForeignHost(r *http.Request) bool {
	local, _ := r.Context().Value(http.LocalAddrContextKey).(*net.TCPAddr)
	return local != nil && local.IP.IsLoopback() && !isUnforgeable(Host(r))
}

// Host returns the name by which a request called us, in lower case and with no port.
func Host(r *http.Request) string { return strings.ToLower((&url.URL{Host: r.Host}).Hostname()) }

func isUnforgeable(host string) bool {
	_, err := netip.ParseAddr(host)
	return err == nil || host == "localhost" || strings.HasSuffix(host, ".localhost")
}

// OtherSite reports whether a browser says that another site's page made the request.
func OtherSite(r *http.Request) bool {
	if site := r.Header.Get("Sec-Fetch-Site"); site != "" {
		return site == "cross-site" || site == "same-site"
	}
	page := r.Header.Get("Origin")
	_, host, _ := strings.Cut(page, "://")
	return page != "" && !strings.EqualFold(host, r.Host)
}
