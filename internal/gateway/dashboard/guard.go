package dashboard

import (
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
)

// contentPolicy lets the page load from its own origin only, and makes the
// browser refuse any script that would turn a string into markup.
const contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'"

func setPolicy(header http.Header) {
	header.Set("Content-Security-Policy", contentPolicy)
	header.Set("Cross-Origin-Resource-Policy", "same-origin")
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Referrer-Policy", "no-referrer")
	header.Set("Cache-Control", "no-store")
}

// whyForeign says why a request seems to be the work of another site, or is
// empty. Other sites may link to the page, and no more.
func whyForeign(r *http.Request) string {
	// A site can point its own name at loopback, and the browser then lets it
	// read what is there. Elsewhere we cannot know the names we go by.
	local, _ := r.Context().Value(http.LocalAddrContextKey).(*net.TCPAddr)
	if local != nil && local.IP.IsLoopback() && !isUnforgeable(hostOf(r)) {
		return "On loopback the dashboard answers only to localhost or an IP address. A proxy must put one of those in the Host header."
	}
	site := r.Header.Get("Sec-Fetch-Site")
	if strings.HasPrefix(r.URL.Path, "/api/") && (site == "cross-site" || site == "same-site") {
		return "Only the dashboard's own page may ask for its data."
	}
	return ""
}

// isUnforgeable reports whether no name server has a say in where host leads.
func isUnforgeable(host string) bool {
	_, err := netip.ParseAddr(host)
	return err == nil || host == "localhost" || strings.HasSuffix(host, ".localhost")
}

func hostOf(r *http.Request) string {
	return strings.ToLower((&url.URL{Host: r.Host}).Hostname())
}
