package api

import (
	"context"
	"errors"
	"net/http"
	"sync"
	"time"

	"github.com/go-json-experiment/json/jsontext"
	"golang.org/x/sync/singleflight"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/gateway/origin"
	"github.com/crosspool/crosspool/messages"
)

const (
	tariffPath       = "/v1/calendars/{name}/tariff"
	indicativeHeader = "Crosspool-Indicative"
	indicative       = "Each value is the price of the next unit, and no offer; a quote gives the cost of a booking."
	// tariffLife is how long a tariff is reused. Anyone may ask for one, and must not be
	// able to keep a calendar busy that way.
	tariffLife = time.Second
)

// rate is one slot of a tariff, as evcc reads it.
type rate struct {
	Start time.Time      `json:"start"`
	End   time.Time      `json:"end"`
	Value jsontext.Value `json:"value"`
}

// tariffs keeps each calendar's tariff for a moment.
type tariffs struct {
	reading singleflight.Group
	fresh   sync.Map
}

func (a *API) tariff(w http.ResponseWriter, r *http.Request) error {
	if a.open && origin.OtherSite(r) {
		return errOtherSite
	}
	name, err := messages.Name(r.PathValue("name"))
	if err != nil {
		return messages.ErrBadRequest.Errorf("calendar: %v", err)
	}
	if err := read(w, r, nil, nil); err != nil {
		return err
	}
	c, leave, err := a.callers.enter("", request)
	if err != nil {
		return err
	}
	defer leave()
	body, err, _ := a.tariffs.reading.Do(name, func() (any, error) { return a.tariffs.get(c, name, a.patience) })
	if errors.Is(err, messages.ErrUnknownPool) {
		// The market's own message names its pools, and this caller has no login.
		return messages.ErrUnknownPool.Errorf("the market has no calendar %s", name)
	} else if err != nil {
		return err
	}
	w.Header().Set(indicativeHeader, indicative)
	reply(w, http.StatusOK, jsonType, body.([]byte))
	return nil
}

// get takes no caller's context, since other callers wait for the same answer.
func (t *tariffs) get(c *client.Client, calendar string, patience time.Duration) ([]byte, error) {
	if body, ok := t.fresh.Load(calendar); ok {
		return body.([]byte), nil
	}
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	state, err := c.State(ctx, calendar)
	if err != nil {
		return nil, err
	}
	if state.Calendar == nil {
		return nil, messages.ErrUnknownPool
	}
	slots, err := c.Slots(ctx, calendar, messages.SlotsRequest{})
	if err != nil {
		return nil, err
	}
	rates := make([]rate, len(slots.Slots))
	for i, slot := range slots.Slots {
		rates[i] = rate{Start: slot.Start, End: slot.Start.Add(time.Duration(state.Calendar.Slot)), Value: jsontext.Value(slot.Price)}
	}
	body := codec.JSON(&rates)
	t.fresh.Store(calendar, body)
	time.AfterFunc(tariffLife, func() { t.fresh.Delete(calendar) })
	return body, nil
}
