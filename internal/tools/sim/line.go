package sim

import (
	"slices"
	"strconv"

	"github.com/google/uuid"

	"github.com/crosspool/crosspool/internal/core/ledger"
	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/messages"
)

// line numbers the requests that reach a node, and checks from the order of the
// answers that none was served out of turn.
type line struct {
	node     *node
	arrivals []*arrival
	// unanswered are the operations and holds with no answer yet, oldest first.
	unanswered []*arrival
	held       map[uuid.UUID]bool
	// dismissed is set once the node has dropped its waiters.
	dismissed bool
}

// arrival is an operation of an account, a coordinator's request, or a query.
type arrival struct {
	number  int
	back    reply
	account string
	op      *messages.Operation
	request *peer.Request
	// from is the coordinator whose machine made the request, and replyTo the subject for the reply.
	from    *coordinator
	replyTo string
	// mayPass are the others' requests that were not first for their account when this came.
	mayPass []*arrival
}

func newLine(n *node) line {
	l := line{node: n, held: map[uuid.UUID]bool{}}
	for _, hold := range n.ledger.OpenHolds() {
		l.held[hold.Attempt.UUID] = true
	}
	return l
}

// attempt returns the attempt that asks for a hold, or zero.
func (a *arrival) attempt() uuid.UUID {
	if a.request == nil || a.request.Hold == nil {
		return uuid.Nil
	}
	return a.request.Hold.Attempt.UUID
}

// owner returns the account of an operation or a hold.
func (a *arrival) owner() string {
	if a.op != nil {
		return a.account
	}
	return a.request.Hold.Attempt.Key.Account
}

// join returns the address for a request's answer.
func (l *line) join(a *arrival) string {
	a.number = len(l.arrivals)
	l.arrivals = append(l.arrivals, a)
	if a.attempt() != uuid.Nil {
		a.mayPass = l.behindTheirOwn(a.owner())
	}
	if a.op != nil || a.attempt() != uuid.Nil {
		l.unanswered = append(l.unanswered, a)
	}
	return strconv.Itoa(a.number)
}

// behindTheirOwn returns the requests that wait behind another of their account.
func (l *line) behindTheirOwn(except string) (behind []*arrival) {
	first := map[string]*arrival{}
	for _, a := range l.unanswered {
		if leader := first[a.owner()]; leader == nil {
			first[a.owner()] = a
		} else if isCopy := a.op == nil && a.attempt() == leader.attempt(); !isCopy && a.owner() != except {
			behind = append(behind, a)
		}
	}
	return behind
}

func (l *line) at(address string) *arrival {
	number, err := strconv.Atoi(address)
	l.node.must(err, wellFormed, "the address of an answer")
	return l.arrivals[number]
}

// check takes outputs in the order that the ledger made them.
func (l *line) check(outputs []ledger.Output) {
	for _, o := range outputs {
		if o.Inquiry != nil || isNotice(&o) {
			continue
		}
		a := l.at(o.To)
		attempt := a.attempt()
		// Copies of a hold share one place in the queue, and one answer.
		l.unanswered = slices.DeleteFunc(l.unanswered, func(other *arrival) bool {
			return other == a || attempt != uuid.Nil && other.attempt() == attempt
		})
		switch {
		case a.op != nil && o.Entry != nil:
			if slices.ContainsFunc(l.ahead(a), func(other *arrival) bool { return other.account == a.account }) {
				l.node.fail(inOrder, "%s judged %s's %s %q before an earlier one", l.node.name, a.account, a.op.Op, a.op.ID)
			}
		case a.op != nil && a.op.ID != "" && o.Refusal != nil && o.Refusal.Error.Code == messages.ErrOverloaded:
			if slices.ContainsFunc(l.ahead(a), func(other *arrival) bool { return other.account == a.account && other.op.ID == a.op.ID }) {
				l.node.fail(trueAnswers, "%s says that %q was not executed while a copy of it waits", l.node.name, a.op.ID)
			}
		case o.Peer != nil && o.Peer.Held && !l.held[attempt]:
			l.held[attempt] = true
			isDue := func(other *arrival) bool { return !slices.Contains(a.mayPass, other) }
			if slices.ContainsFunc(l.ahead(a), isDue) && !l.dismissed {
				l.node.fail(noStarving, "%s gave a hold to attempt %s ahead of one whose turn it was", l.node.name, attempt)
			}
		}
	}
}

// isNotice reports whether an output tells of a refund, and answers no request.
func isNotice(o *ledger.Output) bool { return o.Entry != nil && o.Entry.Kind == ledger.KindPayout }

// ahead returns the requests that came earlier and have no answer.
func (l *line) ahead(a *arrival) []*arrival {
	count, _ := slices.BinarySearchFunc(l.unanswered, a.number, func(other *arrival, number int) int { return other.number - number })
	return l.unanswered[:count]
}
