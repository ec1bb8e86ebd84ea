// Package subjects is the one list of the protocol's subjects. The services'
// endpoints and the accounts' permissions follow from it.
package subjects

import (
	"reflect"
	"strings"

	"github.com/crosspool/crosspool/messages"
)

// Subject is one row of the list.
type Subject struct {
	// Pattern is the subject, with {pool} and {account} where it names those.
	// A calendar's name stands where a pool's does.
	Pattern string
	Kind    Kind
	// Writes is set if a request may change a balance.
	Writes bool
	// Request is nil for a subject that takes no body. Answer is the body of the
	// reply, or of a feed's messages.
	Request, Answer reflect.Type
}

// Kind says who answers a subject.
type Kind int

// The kinds of subject.
const (
	// Node subjects are answered by the node that they name.
	Node Kind = iota
	// Coordinator subjects are answered by any one coordinator.
	Coordinator
	// Feed subjects take no requests: clients subscribe to them.
	Feed
)

const pool, account = "{pool}", "{account}"

// All lists every subject that a client may use.
var All = []Subject{
	{Pattern: messages.OpSubject(pool, account), Writes: true, Request: of[messages.Operation](), Answer: of[messages.Receipt]()},
	{Pattern: messages.QuoteSubject(pool), Request: of[messages.QuoteRequest](), Answer: of[messages.Receipt]()},
	{Pattern: messages.StateSubject(pool), Answer: of[messages.State]()},
	{Pattern: messages.AccountSubject(pool, account), Answer: of[messages.Account]()},
	{Pattern: messages.HistorySubject(pool, account), Request: of[messages.HistoryRequest](), Answer: of[messages.History]()},
	{Pattern: messages.RedemptionsSubject(pool, account), Request: of[messages.RedemptionsRequest](), Answer: of[messages.Redemptions]()},
	{Pattern: messages.RecipientSubject(pool), Request: of[messages.RecipientRequest](), Answer: of[messages.Recipient]()},
	{Pattern: messages.TWAPSubject(pool), Request: of[messages.TWAPRequest](), Answer: of[messages.TWAP]()},
	{Pattern: messages.CandlesSubject(pool), Request: of[messages.CandlesRequest](), Answer: of[messages.Candles]()},
	{Pattern: messages.ReservesSubject(pool), Request: of[messages.ReservesRequest](), Answer: of[messages.Reserves]()},
	{Pattern: messages.SlotsSubject(pool), Request: of[messages.SlotsRequest](), Answer: of[messages.Slots]()},
	{Pattern: messages.BookingsSubject(pool, account), Request: of[messages.BookingsRequest](), Answer: of[messages.Bookings]()},
	{Pattern: messages.TakingsSubject(pool, account), Request: of[messages.TakingsRequest](), Answer: of[messages.Takings]()},

	{Pattern: messages.WorkflowSubject(account), Kind: Coordinator, Writes: true, Request: of[messages.Workflow](), Answer: of[messages.WorkflowReceipt]()},
	{Pattern: messages.PlanSubject, Kind: Coordinator, Request: of[messages.Intent](), Answer: of[messages.Plan]()},
	{Pattern: messages.PoolsSubject, Kind: Coordinator, Request: of[messages.PoolsRequest](), Answer: of[messages.Pools]()},

	{Pattern: messages.PriceSubject(pool), Kind: Feed, Answer: of[messages.State]()},
	{Pattern: messages.CalendarSubject(pool), Kind: Feed, Answer: of[messages.CalendarUpdate]()},
	{Pattern: messages.ReceiptSubject(account), Kind: Feed, Answer: of[messages.Receipt]()},
}

func of[Body any]() reflect.Type { return reflect.TypeFor[Body]() }

// Name returns the word that tells the subject from the others, such as "op".
func (s Subject) Name() string {
	name, _, _ := strings.Cut(strings.TrimPrefix(s.Pattern, messages.Prefix), ".")
	return name
}

// Personal reports whether the subject names an account, whose key alone may use it.
func (s Subject) Personal() bool { return strings.Contains(s.Pattern, account) }

// For returns the subject for a pool and an account. Either may be "*".
func (s Subject) For(poolName, accountName string) string {
	return strings.Replace(strings.Replace(s.Pattern, account, accountName, 1), pool, poolName, 1)
}
