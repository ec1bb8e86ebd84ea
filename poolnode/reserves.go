package poolnode

import (
	"context"
	"errors"
	"sort"
	"time"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/ledger"
	"github.com/crosspool/crosspool/internal/service"
	"github.com/crosspool/crosspool/internal/storage/journal"
	"github.com/crosspool/crosspool/messages"
)

// reservesQuery is a request for past reserves that waits its turn.
type reservesQuery struct {
	to   string
	seqs []uint64
}

// waypoint is a place in the journal from which the pool's course can be followed.
type waypoint struct {
	head   journal.Head
	course *ledger.Course
}

const (
	maxReservesQueries = 16
	// A stretch, from one waypoint to the next, ends at either size.
	stretchRecords = 1024
	stretchEntries = 16 << 10
	// reservesTime is the time after which a query begins no further stretch. It
	// is well within a client's wait for an answer.
	reservesTime = 300 * time.Millisecond
)

func (t *term) reserves(r service.Request) {
	var request messages.ReservesRequest
	if !t.accept(r, &request) {
		return
	}
	t.mu.Lock()
	seq := t.ledger.Seq()
	t.mu.Unlock()
	switch last := request.Seqs[len(request.Seqs)-1]; {
	case t.listing.Calendar:
		t.node.out.Refuse(r.To, "", messages.ErrBadRequest.Errorf("pool: %s is a calendar, and has no reserves or shares", t.listing.Name))
	case last > seq:
		t.node.out.Refuse(r.To, "", messages.ErrBadRequest.Errorf("seqs: pool %s has not reached %d", t.listing.Name, last))
	default:
		queued := t.reservesQueries.Offer(r.Account, reservesQuery{r.To, request.Seqs})
		if !queued {
			t.node.out.Refuse(r.To, "", t.stillReading())
		}
	}
}

func (t *term) stillReading() *messages.Error {
	return messages.ErrOverloaded.Errorf("pool %s is still reading its journal for past reserves; ask again shortly", t.listing.Name)
}

// answerReserves reads the journal only as far as it is asked to. The waypoints
// that it leaves spare later queries all but one stretch for each seq.
func (t *term) answerReserves() {
	way := way{journal: t.node.journal, pool: t.listing.Name, points: []waypoint{{course: ledger.NewCourse(t.listing)}}}
	context.AfterFunc(t.ctx, t.reservesQueries.Discard)
	t.reservesQueries.Serve(func(q reservesQuery, _ bool) {
		moments, err := way.moments(t.ctx, q.seqs)
		switch {
		case err != nil:
			t.node.out.Refuse(q.to, "", messages.ErrUnavailable.Errorf("pool %s cannot read its journal: %v", t.listing.Name, err))
			t.readFailed(err)
		case len(moments) == 0:
			t.node.out.Refuse(q.to, "", t.stillReading())
		default:
			t.node.out.Send(q.to, codec.JSON(&messages.Reserves{OK: true, Pool: t.listing.Name, Moments: moments}))
		}
	})
}

// way has the waypoints found so far, in order. The first is the journal's start.
type way struct {
	journal *journal.Journal
	pool    string
	points  []waypoint
}

// moments returns the pool at as many of the seqs as are stored and can be reached in time.
func (w *way) moments(ctx context.Context, seqs []uint64) (moments []messages.Moment, err error) {
	ctx, cancel := context.WithTimeout(ctx, readPatience)
	defer cancel()
	end, err := w.journal.End(ctx)
	for began, more := time.Now(), true; err == nil && more && len(moments) < len(seqs); {
		// The stretch that leads to a seq starts at the last waypoint before it.
		from := sort.Search(len(w.points)-1, func(i int) bool { return w.points[i+1].course.Seq() >= seqs[len(moments)] })
		more, err = w.followStretch(ctx, from, end, func(course *ledger.Course) {
			if len(moments) < len(seqs) && course.Seq() == seqs[len(moments)] {
				moments = append(moments, course.Moment())
			}
		})
		more = more && time.Since(began) < reservesTime
	}
	return moments, err
}

var errStretchEnds = errors.New("the stretch ends")

// followStretch reports whether the stretch was whole, and not cut off at the record end.
func (w *way) followStretch(ctx context.Context, from int, end uint64, reached func(*ledger.Course)) (whole bool, err error) {
	start := w.points[from]
	next, entries := waypoint{course: start.course.Clone()}, 0
	last := start.head.Number + stretchRecords
	_, err = w.journal.Replay(ctx, start.head, min(end, last), func(record journal.Record) error {
		count, err := next.course.Follow(record.Body, func() { reached(next.course) })
		if err != nil {
			return &journal.DamageError{Pool: w.pool, Number: record.Number, Cause: err.Error()}
		}
		next.head, entries = record.Head, entries+count
		if record.Number == last || entries >= stretchEntries {
			return errStretchEnds
		}
		return nil
	})
	if !errors.Is(err, errStretchEnds) {
		return false, err
	}
	if from == len(w.points)-1 {
		w.points = append(w.points, next)
	}
	return true, nil
}
