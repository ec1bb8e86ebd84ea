package api

import (
	"time"

	"github.com/crosspool/crosspool/internal/core/subjects"
)

const MaxPerAddress = maxPerAddress

var MaxStreams = bounds[stream].perAccount

// SetPatience must come before the first request.
func (a *API) SetPatience(d time.Duration) { a.patience = d }

// UnderWay counts the requests that the API is working on.
func (a *API) UnderWay() int {
	a.callers.mu.Lock()
	defer a.callers.mu.Unlock()
	return a.callers.under[request]
}

func Describe(list []subjects.Subject) ([]byte, error) { return describe(routesOf(list)) }
