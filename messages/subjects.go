package messages

// Prefix starts every subject of this version of the protocol.
const Prefix = "crosspool.v1."

// Subjects that name neither a pool nor an account.
const (
	// PoolsSubject answers with [Pools].
	PoolsSubject = Prefix + "pools"
	// PlanSubject takes an [Intent] and answers with a [Plan].
	PlanSubject = Prefix + "plan"
)

// OpSubject takes an [Operation] and answers with a [Receipt].
func OpSubject(pool, account string) string { return Prefix + "op." + pool + "." + account }

// QuoteSubject takes a [QuoteRequest] and answers with a [Receipt].
func QuoteSubject(pool string) string { return Prefix + "quote." + pool }

// StateSubject answers with a [State].
func StateSubject(pool string) string { return Prefix + "state." + pool }

// AccountSubject answers with an [Account].
func AccountSubject(pool, account string) string { return Prefix + "account." + pool + "." + account }

// HistorySubject takes a [HistoryRequest] and answers with a [History].
func HistorySubject(pool, account string) string { return Prefix + "history." + pool + "." + account }

// RedemptionsSubject takes a [RedemptionsRequest] and answers with [Redemptions].
func RedemptionsSubject(pool, account string) string {
	return Prefix + "redemptions." + pool + "." + account
}

// RecipientSubject takes a [RecipientRequest] and answers with a [Recipient].
func RecipientSubject(pool string) string { return Prefix + "recipient." + pool }

// TWAPSubject takes a [TWAPRequest] and answers with a [TWAP].
func TWAPSubject(pool string) string { return Prefix + "twap." + pool }

// CandlesSubject takes a [CandlesRequest] and answers with [Candles].
func CandlesSubject(pool string) string { return Prefix + "candles." + pool }

// ReservesSubject takes a [ReservesRequest] and answers with [Reserves].
func ReservesSubject(pool string) string { return Prefix + "reserves." + pool }

// SlotsSubject takes a [SlotsRequest] and answers with [Slots].
func SlotsSubject(calendar string) string { return Prefix + "slots." + calendar }

// BookingsSubject takes a [BookingsRequest] and answers with [Bookings].
func BookingsSubject(calendar, account string) string {
	return Prefix + "bookings." + calendar + "." + account
}

// TakingsSubject takes a [TakingsRequest] and answers with [Takings].
func TakingsSubject(calendar, account string) string {
	return Prefix + "takings." + calendar + "." + account
}

// CalendarSubject carries a [CalendarUpdate] as often as PriceSubject carries a
// pool's state. Use "*" for every calendar.
func CalendarSubject(calendar string) string { return Prefix + "calendar." + calendar }

// WorkflowSubject takes a [Workflow] and answers with a [WorkflowReceipt].
func WorkflowSubject(account string) string { return Prefix + "workflow." + account }

// PriceSubject carries a pool's [State] within 50 ms of a change, and at least
// once a second. Use "*" for every pool.
func PriceSubject(pool string) string { return Prefix + "price." + pool }

// ReceiptSubject carries the answers to an account's requests that were
// published with no reply subject, and the receipts of its bookings that are cut.
func ReceiptSubject(account string) string { return Prefix + "receipt." + account }

// InboxPrefix is what an account's reply subjects must lie under in a market
// with accounts. Pass it to nats.CustomInboxPrefix.
func InboxPrefix(account string) string { return "_INBOX." + account }
