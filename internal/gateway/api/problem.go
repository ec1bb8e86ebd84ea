package api

import (
	"cmp"
	"errors"
	"net/http"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/messages"
)

const problemType = "application/problem+json"

// problem is a refusal in the form of RFC 9457. It has no type, so its title is that of its status.
type problem struct {
	Title   string              `json:"title"`
	Status  int                 `json:"status"`
	Detail  string              `json:"detail"`
	Code    messages.Code       `json:"code"`
	ID      string              `json:"id,omitzero"`
	Pool    string              `json:"pool,omitzero"`
	Largest *messages.Operation `json:"largest,omitempty"`
}

func (p *problem) Error() string { return p.Detail }

// statuses has the codes whose status is not 422.
var statuses = map[messages.Code]int{
	messages.ErrBadRequest:   http.StatusBadRequest,
	messages.ErrNotPermitted: http.StatusForbidden,
	messages.ErrUnknownPool:  http.StatusNotFound,
	messages.ErrPending:      http.StatusConflict,
	messages.ErrIDTooOld:     http.StatusGone,
	messages.ErrOverloaded:   http.StatusServiceUnavailable,
	messages.ErrUnavailable:  http.StatusServiceUnavailable,
}

// problemOf takes any error but an unknown outcome to mean that nothing was executed,
// as the client promises.
func problemOf(err error) *problem {
	if p, ok := errors.AsType[*problem](err); ok {
		return p
	}
	refusal, refused := errors.AsType[*messages.Error](err)
	if unknown, ok := errors.AsType[*client.OutcomeUnknownError](err); ok {
		refusal = unknown.Code.Errorf("the outcome is not known: %s", unknown.Reason)
	} else if !refused {
		refusal = messages.ErrUnavailable.Errorf("%v", err)
	}
	return withStatus(cmp.Or(statuses[refusal.Code], http.StatusUnprocessableEntity), refusal)
}

func withStatus(status int, refusal *messages.Error) *problem {
	return &problem{
		Title: http.StatusText(status), Status: status,
		Detail: refusal.Message, Code: refusal.Code, Pool: refusal.Pool, Largest: refusal.Largest,
	}
}

func refuse(w http.ResponseWriter, err error) {
	p := problemOf(err)
	switch p.Status {
	case http.StatusUnauthorized:
		w.Header().Set("WWW-Authenticate", "Bearer")
	case http.StatusConflict, http.StatusTooManyRequests, http.StatusServiceUnavailable:
		w.Header().Set("Retry-After", "1")
	}
	reply(w, p.Status, problemType, codec.JSON(p))
}
