package roster

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/crosspool/crosspool/internal/storage/journal"
)

// survey is a view that also has the journals which are not recorded, such as
// those that nodes of the first release have begun.
type survey struct {
	mu sync.Mutex
	view
	// listed is set once the journals have been looked through. Later ones need no
	// such look, since their claims come first.
	listed bool
	// adopted is set once every journal has been seen to be on the roster.
	adopted atomic.Bool
}

type surveyKey struct{}

// Together returns a context for starting many nodes of one market at once. They
// share one look through the journals, and each reads only what the roster has
// gained since the last. It must not be kept for later starts, which would miss
// what has been taken off the roster.
func Together(ctx context.Context) context.Context {
	return context.WithValue(ctx, surveyKey{}, new(survey))
}

func surveyOf(ctx context.Context) *survey {
	if shared, ok := ctx.Value(surveyKey{}).(*survey); ok {
		return shared
	}
	return new(survey)
}

// survey calls use with a view that reaches at least the sequence through.
func (r Roster) survey(ctx context.Context, through uint64, use func(*view) error) error {
	s := surveyOf(ctx)
	s.mu.Lock()
	defer s.mu.Unlock()
	// A shared view may be there already. What came later changes no claim's standing.
	if !s.listed || s.last < through {
		if err := r.readOn(ctx, &s.view, through); err != nil {
			return err
		}
	}
	if !s.listed {
		if err := r.addUnrecorded(ctx, &s.view); err != nil {
			return err
		}
		s.listed = true
	}
	return use(&s.view)
}

func (r Roster) addUnrecorded(ctx context.Context, v *view) error {
	names, err := journal.Pools(ctx, r.JS)
	if err != nil {
		return err
	}
	for _, name := range names {
		if _, recorded := v.Nodes[name]; recorded || throwAway.MatchString(name) {
			continue
		}
		node, err := r.inJournal(ctx, name)
		if err == nil {
			v.Nodes[name], v.unrecorded[name] = node, node
		} else if !errors.Is(err, journal.ErrNotFound) {
			return fmt.Errorf("find the market's issuers: %w", err)
		}
	}
	return nil
}
