package messages

const (
	defaultPoolsLimit = 100
	maxPoolsLimit     = 1000
)

// PoolsRequest asks for a page of a market's pools and calendars, in one order of
// name. The zero request asks for all of them, and is refused with too_large if
// they do not fit in one answer.
type PoolsRequest struct {
	// After leaves out the names up to and including this one.
	After string `json:"after,omitzero"`
	// Limit is the most names on the page: 100 by default, and at most 1,000. A
	// page has fewer if that many do not fit.
	Limit int `json:"limit,omitzero"`
}

// Normalize implements [Request].
func (r *PoolsRequest) Normalize() error {
	if r.Limit < 0 || r.Limit > maxPoolsLimit {
		return badRequest("limit: must be 1 to %d, and is %d", maxPoolsLimit, r.Limit)
	}
	if r.After != "" && r.Limit == 0 {
		r.Limit = defaultPoolsLimit
	}
	return asError(normalizeName("after", &r.After, Name))
}
