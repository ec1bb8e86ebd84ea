package dashboard

import (
	"net/http"
	"strings"

	"github.com/crosspool/crosspool/internal/gateway/origin"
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
	if origin.ForeignHost(r) {
		return "On loopback the dashboard answers only to localhost or an IP address. A proxy must put one of those in the Host header."
	}
	if strings.HasPrefix(r.URL.Path, "/api/") && origin.OtherSite(r) {
		return "Only the dashboard's own page may ask for its data."
	}
	return ""
}
