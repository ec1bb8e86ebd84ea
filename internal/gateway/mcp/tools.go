package mcp

import (
	"slices"

	"github.com/crosspool/crosspool/internal/gateway/schemas"
	"github.com/crosspool/crosspool/messages"
)

var tools = []*tool{
	{
		name: "prices", message: "PoolsRequest", run: prices,
		description: "List the pools and calendars. A pool has its tokens, with each one's price in the token named by quote. " +
			"A calendar has its unit, money, slot length and lot. Each has the time now. If the result has next, pass it as after for more.",
		fields: []field{
			{name: "pool", description: "Show only this pool or calendar.", schema: anyName},
			{name: "after", description: "The next of the last result."},
		},
	},
	{
		name: "slots", message: "SlotsRequest", run: slots,
		description: "Show a calendar's time slots: each one's start, capacity, what is booked, and the price of the next unit. " +
			"The price rises as a slot fills, so use quote for a booking's cost. If the result has next, pass it as from for more.",
		fields: []field{
			calendarField,
			{name: "from", description: "The start of the period. By default now."},
			{name: "until", description: "The end of the period."},
		},
	},
	{
		name: "quote", message: "QuoteRequest", run: quote,
		description: "Show what a booking would cost and which slots it would take, what a cancellation would refund, or what a swap within " +
			"one pool would pay. Nothing changes, and funds are not checked. In amounts, what you would pay is positive.",
		fields: slices.Concat([]field{
			{name: "pool", description: "The calendar, or for a swap the pool.", required: true, schema: anyName},
			{name: "op", description: "What to quote.", required: true, schema: oneOf(messages.OpBook, messages.OpCancel, messages.OpSwap)},
			{name: "booking", description: "For cancel: the booking's number."},
		}, bookingFields, optional(swapFields)),
	},
	{
		name: "plan", message: "Intent", run: plan,
		description: "Show the best route for a swap across pools, or what a move would do. Nothing changes. expected has the change in your " +
			"holdings in each pool, where a gain is positive. Take the limit for swap or move from it, with about 0.5% to spare.",
		fields: slices.Concat([]field{
			{name: "op", description: "What to plan.", required: true, schema: oneOf(messages.OpSwap, messages.OpMove)},
			{name: "from", description: "The pool in which you have what you sell or move.", required: true},
			{name: "to", description: "The pool in which it should end up. A move needs it."},
		}, optional(swapFields), moveFields),
	},
	{
		name: "holdings", run: holdings,
		description: "Show your balances and shares in each pool and calendar where you have any. A share is a part of a pool's reserves.",
		fields:      []field{{name: "pool", description: "Show only this pool or calendar.", schema: anyName}},
	},
	{
		name: "bookings", message: "BookingsRequest", run: bookings,
		description: "List your bookings in a calendar, oldest first, with their slots and what was paid. If the result has next, pass it as after for more.",
		fields: []field{
			calendarField,
			{name: "open", description: "Only those with a slot that has not ended."},
			{name: "booking", description: "Only the booking with this number."},
			{name: "after", description: "The next of the last result."},
		},
	},
	{
		name: "swap", trades: true, message: "Intent", op: messages.OpSwap, run: planned,
		description: "Sell one token for another over the best route, all or nothing. Give amount_in with min_out, or amount_out with max_in. " +
			"Use plan first to choose the limit.",
		fields: slices.Concat([]field{
			idField,
			{name: "from", description: "The pool in which you have what you sell.", required: true},
			{name: "to", description: "The pool in which you want what you buy. By default the route decides."},
			{name: "min_out", description: "The limit with amount_in: the least that you accept."},
			{name: "max_in", description: "The limit with amount_out: the most that you pay."},
		}, swapFields),
	},
	{
		name: "move", trades: true, message: "Intent", op: messages.OpMove, run: planned,
		description: "Move your stake from one pool to another, all or nothing: give up shares for tokens in one, and deposit those for shares " +
			"in the other. Give amounts with max_shares, or shares. Use plan first to choose the limits.",
		fields: slices.Concat([]field{
			idField,
			{name: "from", description: "The pool in which you give up shares.", required: true},
			{name: "to", description: "The pool in which you get shares.", required: true},
			{name: "min_shares", description: "The limit: the fewest shares that you accept in to.", required: true},
			{name: "max_shares", description: "The further limit with amounts: the most shares that you give up in from."},
		}, moveFields),
	},
	{
		name: "book", trades: true, message: "Operation", op: messages.OpBook, run: operate,
		description: "Book capacity in a calendar, and pay for it from your balance there. Give amount and until for the cheapest slots " +
			"before that time, or name the slots. Use quote first to choose max_cost. The result has the booking's number.",
		fields: slices.Concat([]field{
			idField, calendarField,
			{name: "max_cost", description: "The limit: the most that the whole booking may cost, in the calendar's money.", required: true},
			{name: "ref", description: "A note to keep with the booking, such as a vehicle's name."},
		}, bookingFields),
	},
	{
		name: "cancel", trades: true, message: "Operation", op: messages.OpCancel, run: operate,
		description: "Give back the slots of your booking that have not started. The refund is what was paid for them, less the calendar's cancel_fee.",
		fields: []field{
			idField, calendarField,
			{name: "booking", description: "The booking's number.", required: true},
			{name: "from", description: "Give back only the slots from this time on."},
		},
	},
}

var (
	anyName = schemas.Object{"$ref": "#/components/schemas/AnyName"}

	calendarField = field{name: "calendar", description: "The calendar's name, as prices lists it.", required: true, schema: anyName}
	idField       = field{
		name: "id", required: true, schema: schemas.Object{"$ref": "#/components/schemas/ID"},
		description: "A new id for each new trade, such as a UUID. Repeating a call with its id gives the first answer, and never trades twice.",
	}

	swapFields = []field{
		{name: "sell", description: "The token to sell.", required: true},
		{name: "buy", description: "The token to buy.", required: true},
		{name: "amount_in", description: "Exactly how much to sell. Give this or amount_out."},
		{name: "amount_out", description: "Exactly how much to buy."},
	}
	moveFields = []field{
		{name: "amounts", description: `The amounts to move, by token, such as {"FREIGHT":"100"}. Give this or shares.`},
		{name: "shares", description: "How many shares to give up in from."},
		{name: "tokens", description: "With shares: the tokens to take for them, which both pools must list."},
	}
	bookingFields = []field{
		{name: "amount", description: "How much to book in all, in the calendar's unit. It needs until."},
		{name: "from", description: "Use no slot that starts before this time. By default now."},
		{name: "until", description: "With amount: the time by which every slot must have ended."},
		{name: "max_per_slot", description: "With amount: the most to take of one slot. An 11 kW charger takes 2.75 kWh in 15 minutes."},
		{name: "min_per_slot", description: "With amount: the least to take of any slot that is used."},
		{name: "contiguous", description: "With max_per_slot: take one unbroken run of slots."},
		{name: "partial", description: "With amount: take what there is, if that is less."},
		{name: "slots", description: `In place of amount: exact amounts by the start of their slot, such as {"2026-12-21T09:00:00Z":"1"}.`},
	}
)

func oneOf(ops ...messages.Op) schemas.Object { return schemas.Object{"type": "string", "enum": ops} }

func optional(fields []field) []field {
	fields = slices.Clone(fields)
	for i := range fields {
		fields[i].required = false
	}
	return fields
}
