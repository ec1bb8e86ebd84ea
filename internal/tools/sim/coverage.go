package sim

import (
	"slices"

	"github.com/crosspool/crosspool/messages"
)

// Coverage counts how often each situation came about. A fault that is injected
// and meets nothing is not counted.
type Coverage map[Situation]int

// Situation is something that the market must survive.
type Situation string

// Situations lists all that a few hundred seeds are meant to bring about.
func Situations() []Situation { return slices.Clone(situations) }

var situations []Situation

func situation(text string) Situation {
	situations = append(situations, Situation(text))
	return Situation(text)
}

// family returns a situation for each of the names.
func family[K ~string](before, after string, names ...K) map[K]Situation {
	members := map[K]Situation{}
	for _, name := range names {
		members[name] = situation(before + string(name) + after)
	}
	return members
}

var (
	repeatedOperation   = situation("an operation arrives again")
	repeatedHold        = situation("a hold arrives again")
	repeatedCommit      = situation("a commit arrives again")
	repeatedAbort       = situation("an abort arrives again")
	repeatAfterRestart  = situation("a repeat is answered after a restart")
	repeatAfterSnapshot = situation("a repeat is answered from a snapshot")
	repeatAfterSweep    = situation("a committed workflow is repeated after its sweep")
	replanned           = situation("a committed intent is planned afresh over other pools")
	idFromTheFuture     = situation("an id is dated a year ahead")
	idForgotten         = situation("an id is too old")
	operationConflict   = situation("an operation's id comes with other content")
	workflowConflict    = situation("a workflow's id comes with other content")
	reuseAfterSweep     = situation("a swept id comes with other content")
	refusedDespiteFunds = situation("a refused id comes again after the funds")

	abortBeforeHold   = situation("an abort arrives before its hold")
	releaseBeforeHold = situation("a release arrives before its hold")
	lateReply         = situation("a reply to an earlier attempt arrives late")
	heldReplyLost     = situation("a hold whose reply was lost is dropped")
	deadlineMetCommit = situation("a pool proposes to abort and finds a commit")
	poolAbortedAlone  = situation("a pool proposes to abort and finds an abort")

	betweenHoldAndCommit = family("", " arrives between a hold and its commit",
		messages.OpPause, messages.OpSetLocks, messages.OpSetFee, messages.OpAdjust, messages.OpSettle)
	tradeBesideHold  = situation("a trade is executed beside a hold")
	holdBesideHold   = situation("a hold is given beside another")
	balanceContested = situation("a hold is refused funds while the account has another")
	sharesContested  = situation("a withdrawal is refused shares that are held")
	carryBeyondLeg   = situation("a carry exceeds its leg's guaranteed output")
	opposedQueued    = situation("an opposing route commits after queueing")
	cycleQueued      = situation("a cycle commits after queueing")
	cycleSelfFunded  = situation("a cycle commits for an account with nothing")

	deathBeforeStep   = family("a coordinator dies before it sends ", "", "a hold", "a release", "a proposal", "a finish", "an answer")
	sameBodyAtTwo     = situation("two coordinators run one id with the same content")
	otherBodyAtTwo    = situation("two coordinators run one id with other content")
	commitAfterOutage = situation("a pool commits after an outage longer than the retention")
	commitAfterSweep  = situation("a commit is written after the id's sweep")
	abortAfterSweep   = situation("an abort is written after the sweep of a commit")
	rivalJoined       = situation("a decision gains the pools of other content")
	sweptSingly       = situation("a decision is swept past one that must stay")

	requestsBundled     = situation("a pool gets several requests in one bundle")
	replyBundleLost     = situation("a bundle of several replies is lost")
	bundleRefused       = situation("a bundle reaches a node that knows none")
	storedTogether      = situation("several decisions are stored together")
	batchMetAbort       = situation("a batch with a commit is refused for an abort that stands")
	batchUnacknowledged = situation("a batch is found stored after it was given up")

	lostHalfCommitted = situation("a commit is lost that only some of its pools have applied")
	commitLearnt      = situation("a pool learns of a lost commit from another")
	commitOverruled   = situation("pools that have pledged abort, though a commit stands")
	journalSearched   = situation("a pool asks another that has forgotten the id")
	lostAbort         = situation("an abort is lost while a pool still holds")

	heardWhileCutOff     = situation("a node that is cut off hears a request after its standby took over")
	diedBeforeAppend     = situation("a node dies with a batch not stored")
	diedBeforeReply      = situation("a node dies between append and reply")
	appendUnacknowledged = situation("an append is found stored when sent again")
	wokeFenced           = situation("a replaced node is fenced with answers to give")
	stoppedWithWaiters   = situation("a node stops with requests waiting")
	replayedWithHolds    = situation("a node recovers holds from the journal alone")
	restoredWithHolds    = situation("a node recovers holds by way of a snapshot")
	journalGap           = situation("a journal has a gap")
	snapshotDamaged      = situation("a snapshot is cut short")
	journalFull          = situation("a journal takes no writes")
	flooded              = situation("a full queue refuses a request")
	clockForward         = situation("a clock jumps forward while a hold is open")
	clockBack            = situation("a clock jumps back while a hold is open")

	executed = family("", " is executed",
		messages.OpSwap, messages.OpDeposit, messages.OpWithdraw, messages.OpRebalance, messages.OpTransfer, messages.OpIssue, messages.OpRedeem,
		messages.OpAdjust, messages.OpSetLocks, messages.OpSetFee, messages.OpPause, messages.OpResume, messages.OpSettle,
		messages.OpBook, messages.OpCancel, messages.OpOffer, messages.OpDeliver, messages.OpAllow)
	refusedAs = family("an operation is refused as ", "",
		messages.ErrPaused, messages.ErrClosed, messages.ErrNotPermitted, messages.ErrExpired, messages.ErrLimitExceeded,
		messages.ErrTooSmall, messages.ErrTooLarge, messages.ErrInsufficientReserve, messages.ErrSoldOut)
	lockedByWindow = situation("a window refuses an operation")
	lockedByFloor  = situation("a floor refuses an operation")
	committedForm  = family("a leg commits: ", "",
		"carry alone", "swap exact in", "swap exact out", "rebalance by amounts",
		"deposit by amounts", "deposit by shares", "deposit by shares of some tokens",
		"withdraw by amounts", "withdraw by shares", "withdraw by shares of some tokens")
	legInDust        = situation("a leg commits on a pool of a few units")
	legNearCeiling   = situation("a leg commits on a pool near 10^18")
	filledByWorkflow = situation("a workflow fills an empty pool")
	burnedByWorkflow = situation("a workflow burns a whole supply")
	burnedDirectly   = situation("an operation burns a whole supply")

	calendarLeg         = family("a leg commits: ", "", messages.OpBook, messages.OpCancel)
	committedAfterStart = family("a leg commits after its slot has started: ", "", messages.OpBook, messages.OpCancel)
	committedAfterEnd   = situation("a leg commits after its slot has ended")
	waitedForHold       = family("", " waits for a calendar's hold", messages.OpBook, messages.OpCancel, messages.OpOffer, messages.OpDeliver)
	lastLotSold         = situation("a slot's last lot is sold")
	bookedInPart        = situation("a booking takes what there is")
	cancelledAfterStart = situation("a booking is cancelled after its first slot has started")
	meterBooked         = situation("the meter books for an account")
	budgetRenewed       = situation("an allowance is spent on two local days")
	runningSlotCut      = situation("an offer cuts a slot that is running")
	severalCut          = situation("an offer cuts several bookings")
	refundAnnounced     = situation("a holder is told of a refund")
	deliveredTo         = family("a delivery is for a booking that was ", "", "cancelled", "cut", "given away")
	deliveredEarly      = situation("a delivery takes from later slots")
	deliveredLate       = situation("a delivery comes after the owner was paid")
	deliveryRepeated    = situation("a delivery arrives again")
	overrunCharged      = situation("an overrun is charged")
	overrunUnpaid       = situation("an overrun finds no allowance")
	slotEnded           = situation("a booked slot ends among the faults")
	slotsEndedTogether  = situation("a calendar catches up on several slots")
	clockLeapt          = situation("a calendar's clock leaps by over a day")
	clockCameBack       = situation("a clock comes back from a leap")
	clockBehindCalendar = situation("a node's clock is behind its calendar's")

	leftThin          = situation("an owner leaves a pool under the least supply")
	refusedAsThin     = situation("a pool under the least supply refuses a trade")
	liftedFromThin    = situation("a deposit lifts a pool to the least supply")
	reopened          = situation("a pool that was emptied is reopened")
	writtenPastFloor  = situation("a write-down passes a floor")
	adjustedByPercent = situation("a reserve is adjusted by a percentage")
	passedOver        = situation("a settlement passes over an owner with no room")

	searchedOutOfOrder = situation("a history whose clock went back is searched by time")
	redemptionsRead    = situation("an issuer reads redemptions")
	laterPage          = situation("a history goes on to a later page")
	giftInHistory      = situation("a history shows what another account sent")
	refundInHistory    = situation("a history shows a refund")
)

// count notes a situation if it came about. The empty one is never counted.
func (w *world) count(happened bool, s Situation) {
	if happened && s != "" {
		w.seen[s]++
	}
}
