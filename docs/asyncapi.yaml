asyncapi: 3.0.0
info:
  title: Crosspool
  version: "1"
  description: |
    The public subjects of a Crosspool market, from the side of a client.

    A request is at most 64 KiB. An unknown or repeated field is refused. Amounts in
    requests may be strings or numbers, and are read from their text, never through
    a float. Amounts in answers are strings.

    The schemas give the form of each message. Rules that span fields or need the
    pool's state are the market's to check, and its refusal names the field.
defaultContentType: application/json

servers:
  local:
    host: 127.0.0.1:4222
    protocol: nats
    description: |
      What `crosspool serve` starts. In a market with accounts, a connection logs in
      with its account's nkey.

channels:
  op:
    address: crosspool.v1.op.{pool}.{account}
    description: Executes one operation on one pool or calendar.
    parameters:
      pool: {$ref: "#/components/parameters/pool"}
      account: {$ref: "#/components/parameters/account"}
    messages:
      Operation: {$ref: "#/components/messages/Operation"}
  quote:
    address: crosspool.v1.quote.{pool}
    description: Gives the receipt that a trade would get now, funds aside.
    parameters:
      pool: {$ref: "#/components/parameters/pool"}
    messages:
      QuoteRequest: {$ref: "#/components/messages/QuoteRequest"}
  state:
    address: crosspool.v1.state.{pool}
    description: Gives a pool's reserves, prices and rules.
    parameters:
      pool: {$ref: "#/components/parameters/pool"}
    messages:
      Empty: {$ref: "#/components/messages/Empty"}
  account:
    address: crosspool.v1.account.{pool}.{account}
    description: Gives what an account has in a pool.
    parameters:
      pool: {$ref: "#/components/parameters/pool"}
      account: {$ref: "#/components/parameters/account"}
    messages:
      Empty: {$ref: "#/components/messages/Empty"}
  history:
    address: crosspool.v1.history.{pool}.{account}
    description: Gives a page of the receipts that name an account.
    parameters:
      pool: {$ref: "#/components/parameters/pool"}
      account: {$ref: "#/components/parameters/account"}
    messages:
      HistoryRequest: {$ref: "#/components/messages/HistoryRequest"}
  redemptions:
    address: crosspool.v1.redemptions.{pool}.{account}
    description: Gives a page of the redemptions of the tokens that an account issues.
    parameters:
      pool: {$ref: "#/components/parameters/pool"}
      account: {$ref: "#/components/parameters/account"}
    messages:
      RedemptionsRequest: {$ref: "#/components/messages/RedemptionsRequest"}
  recipient:
    address: crosspool.v1.recipient.{pool}
    description: Tells whether an account has no key with which to use what is paid to it.
    parameters:
      pool: {$ref: "#/components/parameters/pool"}
    messages:
      RecipientRequest: {$ref: "#/components/messages/RecipientRequest"}
  reserves:
    address: crosspool.v1.reserves.{pool}
    description: Gives a pool's reserves, supply and fees per share after some of its past operations.
    parameters:
      pool: {$ref: "#/components/parameters/pool"}
    messages:
      ReservesRequest: {$ref: "#/components/messages/ReservesRequest"}
  twap:
    address: crosspool.v1.twap.{pool}
    description: Gives a token's time-weighted mean prices.
    parameters:
      pool: {$ref: "#/components/parameters/pool"}
    messages:
      TWAPRequest: {$ref: "#/components/messages/TWAPRequest"}
  candles:
    address: crosspool.v1.candles.{pool}
    description: Gives a token's prices, volume and fees by interval.
    parameters:
      pool: {$ref: "#/components/parameters/pool"}
    messages:
      CandlesRequest: {$ref: "#/components/messages/CandlesRequest"}
  slots:
    address: crosspool.v1.slots.{pool}
    description: Gives a calendar's load and prices.
    parameters:
      pool: {$ref: "#/components/parameters/pool"}
    messages:
      SlotsRequest: {$ref: "#/components/messages/SlotsRequest"}
  bookings:
    address: crosspool.v1.bookings.{pool}.{account}
    description: Gives a page of an account's bookings, or of everyone's to a calendar's owner and meter.
    parameters:
      pool: {$ref: "#/components/parameters/pool"}
      account: {$ref: "#/components/parameters/account"}
    messages:
      BookingsRequest: {$ref: "#/components/messages/BookingsRequest"}
  takings:
    address: crosspool.v1.takings.{pool}.{account}
    description: Gives a calendar's owner what was sold and earned, by day.
    parameters:
      pool: {$ref: "#/components/parameters/pool"}
      account: {$ref: "#/components/parameters/account"}
    messages:
      TakingsRequest: {$ref: "#/components/messages/TakingsRequest"}
  pools:
    address: crosspool.v1.pools
    description: Gives the state of every pool and calendar, at once or in pages.
    messages:
      PoolsRequest: {$ref: "#/components/messages/PoolsRequest"}
  plan:
    address: crosspool.v1.plan
    description: Turns an intent into a workflow, and changes nothing.
    messages:
      Intent: {$ref: "#/components/messages/Intent"}
  workflow:
    address: crosspool.v1.workflow.{account}
    description: Executes trades on several pools, all or none.
    parameters:
      account: {$ref: "#/components/parameters/account"}
    messages:
      Workflow: {$ref: "#/components/messages/Workflow"}
  askNode:
    address: crosspool.v1.ask.{query}.{pool}.{account}
    description: Asks a node's public query in an account's own turn. The body and the answer are that query's.
    parameters:
      query: {enum: [quote, state, recipient, twap, candles, reserves, slots]}
      pool: {$ref: "#/components/parameters/pool"}
      account: {$ref: "#/components/parameters/account"}
    messages:
      QuoteRequest: {$ref: "#/components/messages/QuoteRequest"}
      Empty: {$ref: "#/components/messages/Empty"}
      RecipientRequest: {$ref: "#/components/messages/RecipientRequest"}
      TWAPRequest: {$ref: "#/components/messages/TWAPRequest"}
      CandlesRequest: {$ref: "#/components/messages/CandlesRequest"}
      ReservesRequest: {$ref: "#/components/messages/ReservesRequest"}
      SlotsRequest: {$ref: "#/components/messages/SlotsRequest"}
  askCoordinator:
    address: crosspool.v1.ask.{query}.{account}
    description: The same for a coordinator's public queries.
    parameters:
      query: {enum: [plan, pools]}
      account: {$ref: "#/components/parameters/account"}
    messages:
      Intent: {$ref: "#/components/messages/Intent"}
      PoolsRequest: {$ref: "#/components/messages/PoolsRequest"}
  price:
    address: crosspool.v1.price.{pool}
    description: A pool's state, within 50 ms of a change and at least once a second. Updates may be merged.
    parameters:
      pool: {$ref: "#/components/parameters/pool"}
    messages:
      State: {$ref: "#/components/messages/State"}
  calendar:
    address: crosspool.v1.calendar.{pool}
    description: A calendar's state and the slots that changed, as often as a pool's price.
    parameters:
      pool: {$ref: "#/components/parameters/pool"}
    messages:
      CalendarUpdate: {$ref: "#/components/messages/CalendarUpdate"}
  receipt:
    address: crosspool.v1.receipt.{account}
    description: The answers to an account's requests that were published with no reply subject, and the refunds of its bookings that are cut.
    parameters:
      account: {$ref: "#/components/parameters/account"}
    messages:
      Receipt: {$ref: "#/components/messages/Receipt"}
      WorkflowReceipt: {$ref: "#/components/messages/WorkflowReceipt"}
      Account: {$ref: "#/components/messages/Account"}
      History: {$ref: "#/components/messages/History"}
      Redemptions: {$ref: "#/components/messages/Redemptions"}
      Recipient: {$ref: "#/components/messages/Recipient"}
      Bookings: {$ref: "#/components/messages/Bookings"}
      Takings: {$ref: "#/components/messages/Takings"}
      State: {$ref: "#/components/messages/State"}
      TWAP: {$ref: "#/components/messages/TWAP"}
      Candles: {$ref: "#/components/messages/Candles"}
      Reserves: {$ref: "#/components/messages/Reserves"}
      Slots: {$ref: "#/components/messages/Slots"}
      Plan: {$ref: "#/components/messages/Plan"}
      Pools: {$ref: "#/components/messages/Pools"}
      Refusal: {$ref: "#/components/messages/Refusal"}
  inbox:
    address: null
    description: >-
      The request's reply subject. It must lie under `_INBOX.`, and under `_INBOX.ACCOUNT.` where
      the market has accounts and the request's subject names one. Otherwise the request is dropped.
    messages:
      Receipt: {$ref: "#/components/messages/Receipt"}
      State: {$ref: "#/components/messages/State"}
      Account: {$ref: "#/components/messages/Account"}
      History: {$ref: "#/components/messages/History"}
      Redemptions: {$ref: "#/components/messages/Redemptions"}
      Recipient: {$ref: "#/components/messages/Recipient"}
      Reserves: {$ref: "#/components/messages/Reserves"}
      TWAP: {$ref: "#/components/messages/TWAP"}
      Candles: {$ref: "#/components/messages/Candles"}
      Slots: {$ref: "#/components/messages/Slots"}
      Bookings: {$ref: "#/components/messages/Bookings"}
      Takings: {$ref: "#/components/messages/Takings"}
      Pools: {$ref: "#/components/messages/Pools"}
      Plan: {$ref: "#/components/messages/Plan"}
      WorkflowReceipt: {$ref: "#/components/messages/WorkflowReceipt"}
      Refusal: {$ref: "#/components/messages/Refusal"}

operations:
  op:
    action: send
    channel: {$ref: "#/channels/op"}
    reply:
      channel: {$ref: "#/channels/inbox"}
      messages: [$ref: "#/channels/inbox/messages/Receipt", $ref: "#/channels/inbox/messages/Refusal"]
  quote:
    action: send
    channel: {$ref: "#/channels/quote"}
    reply:
      channel: {$ref: "#/channels/inbox"}
      messages: [$ref: "#/channels/inbox/messages/Receipt", $ref: "#/channels/inbox/messages/Refusal"]
  state:
    action: send
    channel: {$ref: "#/channels/state"}
    reply:
      channel: {$ref: "#/channels/inbox"}
      messages: [$ref: "#/channels/inbox/messages/State", $ref: "#/channels/inbox/messages/Refusal"]
  account:
    action: send
    channel: {$ref: "#/channels/account"}
    reply:
      channel: {$ref: "#/channels/inbox"}
      messages: [$ref: "#/channels/inbox/messages/Account", $ref: "#/channels/inbox/messages/Refusal"]
  history:
    action: send
    channel: {$ref: "#/channels/history"}
    reply:
      channel: {$ref: "#/channels/inbox"}
      messages: [$ref: "#/channels/inbox/messages/History", $ref: "#/channels/inbox/messages/Refusal"]
  redemptions:
    action: send
    channel: {$ref: "#/channels/redemptions"}
    reply:
      channel: {$ref: "#/channels/inbox"}
      messages: [$ref: "#/channels/inbox/messages/Redemptions", $ref: "#/channels/inbox/messages/Refusal"]
  recipient:
    action: send
    channel: {$ref: "#/channels/recipient"}
    reply:
      channel: {$ref: "#/channels/inbox"}
      messages: [$ref: "#/channels/inbox/messages/Recipient", $ref: "#/channels/inbox/messages/Refusal"]
  reserves:
    action: send
    channel: {$ref: "#/channels/reserves"}
    reply:
      channel: {$ref: "#/channels/inbox"}
      messages: [$ref: "#/channels/inbox/messages/Reserves", $ref: "#/channels/inbox/messages/Refusal"]
  twap:
    action: send
    channel: {$ref: "#/channels/twap"}
    reply:
      channel: {$ref: "#/channels/inbox"}
      messages: [$ref: "#/channels/inbox/messages/TWAP", $ref: "#/channels/inbox/messages/Refusal"]
  candles:
    action: send
    channel: {$ref: "#/channels/candles"}
    reply:
      channel: {$ref: "#/channels/inbox"}
      messages: [$ref: "#/channels/inbox/messages/Candles", $ref: "#/channels/inbox/messages/Refusal"]
  slots:
    action: send
    channel: {$ref: "#/channels/slots"}
    reply:
      channel: {$ref: "#/channels/inbox"}
      messages: [$ref: "#/channels/inbox/messages/Slots", $ref: "#/channels/inbox/messages/Refusal"]
  bookings:
    action: send
    channel: {$ref: "#/channels/bookings"}
    reply:
      channel: {$ref: "#/channels/inbox"}
      messages: [$ref: "#/channels/inbox/messages/Bookings", $ref: "#/channels/inbox/messages/Refusal"]
  takings:
    action: send
    channel: {$ref: "#/channels/takings"}
    reply:
      channel: {$ref: "#/channels/inbox"}
      messages: [$ref: "#/channels/inbox/messages/Takings", $ref: "#/channels/inbox/messages/Refusal"]
  pools:
    action: send
    channel: {$ref: "#/channels/pools"}
    reply:
      channel: {$ref: "#/channels/inbox"}
      messages: [$ref: "#/channels/inbox/messages/Pools", $ref: "#/channels/inbox/messages/Refusal"]
  plan:
    action: send
    channel: {$ref: "#/channels/plan"}
    reply:
      channel: {$ref: "#/channels/inbox"}
      messages: [$ref: "#/channels/inbox/messages/Plan", $ref: "#/channels/inbox/messages/Refusal"]
  workflow:
    action: send
    channel: {$ref: "#/channels/workflow"}
    reply:
      channel: {$ref: "#/channels/inbox"}
      messages: [$ref: "#/channels/inbox/messages/WorkflowReceipt", $ref: "#/channels/inbox/messages/Refusal"]
  askNode:
    action: send
    channel: {$ref: "#/channels/askNode"}
    reply:
      channel: {$ref: "#/channels/inbox"}
      messages:
        - $ref: "#/channels/inbox/messages/Receipt"
        - $ref: "#/channels/inbox/messages/State"
        - $ref: "#/channels/inbox/messages/Recipient"
        - $ref: "#/channels/inbox/messages/TWAP"
        - $ref: "#/channels/inbox/messages/Candles"
        - $ref: "#/channels/inbox/messages/Reserves"
        - $ref: "#/channels/inbox/messages/Slots"
        - $ref: "#/channels/inbox/messages/Refusal"
  askCoordinator:
    action: send
    channel: {$ref: "#/channels/askCoordinator"}
    reply:
      channel: {$ref: "#/channels/inbox"}
      messages:
        - $ref: "#/channels/inbox/messages/Plan"
        - $ref: "#/channels/inbox/messages/Pools"
        - $ref: "#/channels/inbox/messages/Refusal"
  price:
    action: receive
    channel: {$ref: "#/channels/price"}
  calendar:
    action: receive
    channel: {$ref: "#/channels/calendar"}
  receipt:
    action: receive
    channel: {$ref: "#/channels/receipt"}

components:
  parameters:
    pool: {description: "The name of a pool or a calendar, in lower case.", examples: [road]}
    account: {description: "An account's name, in lower case.", examples: [fleet]}

  messages:
    Operation: {payload: {$ref: "#/components/schemas/Operation"}}
    QuoteRequest: {payload: {$ref: "#/components/schemas/QuoteRequest"}}
    Empty: {payload: {$ref: "#/components/schemas/Empty"}}
    HistoryRequest: {payload: {$ref: "#/components/schemas/HistoryRequest"}}
    PoolsRequest: {payload: {$ref: "#/components/schemas/PoolsRequest"}}
    TWAPRequest: {payload: {$ref: "#/components/schemas/TWAPRequest"}}
    CandlesRequest: {payload: {$ref: "#/components/schemas/CandlesRequest"}}
    Intent: {payload: {$ref: "#/components/schemas/Intent"}}
    Workflow: {payload: {$ref: "#/components/schemas/Workflow"}}
    Receipt: {payload: {$ref: "#/components/schemas/Receipt"}}
    State: {payload: {$ref: "#/components/schemas/State"}}
    Account: {payload: {$ref: "#/components/schemas/Account"}}
    History: {payload: {$ref: "#/components/schemas/History"}}
    RedemptionsRequest: {payload: {$ref: "#/components/schemas/RedemptionsRequest"}}
    Redemptions: {payload: {$ref: "#/components/schemas/Redemptions"}}
    RecipientRequest: {payload: {$ref: "#/components/schemas/RecipientRequest"}}
    Recipient: {payload: {$ref: "#/components/schemas/Recipient"}}
    ReservesRequest: {payload: {$ref: "#/components/schemas/ReservesRequest"}}
    Reserves: {payload: {$ref: "#/components/schemas/Reserves"}}
    TWAP: {payload: {$ref: "#/components/schemas/TWAP"}}
    Candles: {payload: {$ref: "#/components/schemas/Candles"}}
    SlotsRequest: {payload: {$ref: "#/components/schemas/SlotsRequest"}}
    BookingsRequest: {payload: {$ref: "#/components/schemas/BookingsRequest"}}
    TakingsRequest: {payload: {$ref: "#/components/schemas/TakingsRequest"}}
    Slots: {payload: {$ref: "#/components/schemas/Slots"}}
    Bookings: {payload: {$ref: "#/components/schemas/Bookings"}}
    Takings: {payload: {$ref: "#/components/schemas/Takings"}}
    CalendarUpdate: {payload: {$ref: "#/components/schemas/CalendarUpdate"}}
    Pools: {payload: {$ref: "#/components/schemas/Pools"}}
    Plan: {payload: {$ref: "#/components/schemas/Plan"}}
    WorkflowReceipt: {payload: {$ref: "#/components/schemas/WorkflowReceipt"}}
    Refusal:
      payload: {$ref: "#/components/schemas/Refusal"}
      headers:
        type: object
        required: [Nats-Service-Error, Nats-Service-Error-Code]
        properties:
          Nats-Service-Error: {type: string, description: The error's message.}
          Nats-Service-Error-Code: {$ref: "#/components/schemas/Code"}

  schemas:
    # Values in requests
    AnyName:
      description: The name of a pool, an account or a token, in either case.
      type: string
      pattern: "^[A-Za-z0-9_-]{1,64}$"
    GivenAmount:
      description: A decimal with at most 18 places, and below 10^18 in size.
      type: [string, number]
      pattern: '^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$'
      maxLength: 128
      examples: ["12.5", 1000]
    GivenAmounts:
      description: Amounts by token.
      type: object
      maxProperties: 32
      propertyNames: {$ref: "#/components/schemas/AnyName"}
      additionalProperties: {$ref: "#/components/schemas/GivenAmount"}
    GivenRatio:
      description: A decimal, a percentage or a fraction.
      type: [string, number]
      pattern: '^\s*(\+?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?|\d+ */ *\d+)\s*%?\s*$'
      examples: ["0.005", "0.5%", "1/200"]
    GivenTokens:
      type: array
      minItems: 1
      maxItems: 32
      uniqueItems: true
      items: {$ref: "#/components/schemas/AnyName"}
    ID:
      description: A repeat of an id gets the first answer, and is not executed. A UUIDv7 is best. At most 128 bytes.
      type: string
      maxLength: 128
    IntentText:
      description: Stands for the content when an id is repeated, so that limits may be worked out afresh. At most 4,096 bytes.
      type: string
      maxLength: 4096
    Ref: {description: A note of at most 256 bytes., type: string, maxLength: 256}
    Time: {type: string, format: date-time}
    BookingNumber: {description: The seq of the receipt that made it., type: integer, minimum: 1}

    # Values in answers
    Name: {description: A pool or an account., type: string, pattern: "^[a-z0-9_-]{1,64}$"}
    Token: {type: string, pattern: "^[A-Z0-9_-]{1,64}$"}
    Amount:
      description: An exact decimal, with no exponent and no trailing zeros.
      type: string
      pattern: '^-?(0|[1-9]\d*)(\.\d{0,17}[1-9])?$'
    Amounts:
      description: Amounts by token, with zeros left out.
      type: object
      propertyNames: {$ref: "#/components/schemas/Token"}
      additionalProperties: {allOf: [$ref: "#/components/schemas/Amount", not: {const: "0"}]}
    Ratio:
      description: An exact decimal, or a fraction where that would not end.
      type: string
      pattern: '^((0|[1-9]\d*)(\.\d*[1-9])?|[1-9]\d*/[1-9]\d*)$'
    Figure:
      description: A decimal of at most 18 significant digits, for information.
      type: string
      pattern: '^-?(0|[1-9]\d*)(\.\d*[1-9])?$'
    Duration: {description: A whole number of seconds with its unit., type: string, pattern: '^[1-9]\d*[smhd]$'}
    Seq: {description: How many operations a pool has executed., type: integer, minimum: 0}

    # Requests
    Empty:
      description: "No body at all, or an object with no fields."
      type: object
      additionalProperties: false
    Trade:
      description: The forms of a trade, a booking and a cancellation. Limits are optional.
      type: object
      additionalProperties: true
      required: [op]
      properties:
        op: {enum: [deposit, withdraw, rebalance, swap, book, cancel]}
      oneOf:
        - title: deposit by amounts
          properties: {op: {const: deposit}}
          required: [amounts]
          propertyNames: {enum: [op, amounts, min_shares, id, deadline, intent, pool, explain]}
        - title: deposit by shares
          properties: {op: {const: deposit}}
          required: [shares]
          propertyNames: {enum: [op, shares, tokens, max_amounts, id, deadline, intent, pool, explain]}
        - title: withdraw by amounts
          properties: {op: {const: withdraw}}
          required: [amounts]
          propertyNames: {enum: [op, amounts, max_shares, id, deadline, intent, pool, explain]}
        - title: withdraw by shares
          properties: {op: {const: withdraw}}
          required: [shares]
          propertyNames: {enum: [op, shares, tokens, min_amounts, id, deadline, intent, pool, explain]}
        - title: rebalance
          properties: {op: {const: rebalance}}
          required: [amounts]
          propertyNames: {enum: [op, amounts, min_shares, id, deadline, intent, pool, explain]}
        - title: swap an exact amount in
          properties: {op: {const: swap}}
          required: [sell, buy, amount_in]
          propertyNames: {enum: [op, sell, buy, amount_in, min_out, id, deadline, intent, pool, explain]}
        - title: swap for an exact amount out
          properties: {op: {const: swap}}
          required: [sell, buy, amount_out]
          propertyNames: {enum: [op, sell, buy, amount_out, max_in, id, deadline, intent, pool, explain]}
        - title: book the cheapest lots
          properties: {op: {const: book}}
          required: [amount, until]
          propertyNames: {enum: [op, amount, from, until, max_per_slot, min_per_slot, partial, contiguous, max_cost, for, ref, id, deadline, intent, pool, explain]}
        - title: book the slots named
          properties: {op: {const: book}}
          required: [slots]
          propertyNames: {enum: [op, slots, max_cost, for, ref, id, deadline, intent, pool, explain]}
        - title: cancel
          properties: {op: {const: cancel}}
          required: [booking]
          propertyNames: {enum: [op, booking, from, for, id, deadline, intent, pool, explain]}
    Operation:
      description: One request to one pool or calendar.
      type: object
      additionalProperties: false
      required: [op]
      properties:
        op: {enum: [deposit, withdraw, rebalance, swap, transfer, issue, redeem, adjust, set_locks, set_fee, pause, resume, settle, book, cancel, offer, deliver, allow]}
        amounts: {allOf: [$ref: "#/components/schemas/GivenAmounts"], description: "Signed for rebalance and adjust: positive goes into the pool."}
        percent: {allOf: [$ref: "#/components/schemas/GivenAmounts"], description: "For adjust, the change as a percentage of each reserve: -40 writes it down by 40%."}
        shares: {$ref: "#/components/schemas/GivenAmount"}
        tokens: {allOf: [$ref: "#/components/schemas/GivenTokens"], description: "With shares: the tokens to pay or be paid in. By default all, in proportion."}
        sell: {$ref: "#/components/schemas/AnyName"}
        buy: {$ref: "#/components/schemas/AnyName"}
        amount_in: {$ref: "#/components/schemas/GivenAmount"}
        amount_out: {$ref: "#/components/schemas/GivenAmount"}
        min_shares: {$ref: "#/components/schemas/GivenAmount"}
        max_shares: {$ref: "#/components/schemas/GivenAmount"}
        min_amounts: {$ref: "#/components/schemas/GivenAmounts"}
        max_amounts: {$ref: "#/components/schemas/GivenAmounts"}
        min_out: {$ref: "#/components/schemas/GivenAmount"}
        max_in: {$ref: "#/components/schemas/GivenAmount"}
        amount: {allOf: [$ref: "#/components/schemas/GivenAmount"], description: "In the calendar's unit."}
        slots: {type: object, minProperties: 1, maxProperties: 1000, propertyNames: {$ref: "#/components/schemas/Time"}, additionalProperties: {$ref: "#/components/schemas/GivenAmount"}, description: Amounts by the start of their slot.}
        from: {$ref: "#/components/schemas/Time"}
        until: {$ref: "#/components/schemas/Time"}
        max_per_slot: {$ref: "#/components/schemas/GivenAmount"}
        min_per_slot: {allOf: [$ref: "#/components/schemas/GivenAmount"], description: "Each slot is zero or at least this."}
        max_cost: {$ref: "#/components/schemas/GivenAmount"}
        partial: {type: boolean, description: Takes what there is.}
        contiguous: {type: boolean, description: "Takes an unbroken run at max_per_slot, the remainder last."}
        booking: {$ref: "#/components/schemas/BookingNumber"}
        for: {allOf: [$ref: "#/components/schemas/AnyName"], description: "The account for which a calendar's meter acts."}
        slot: {allOf: [$ref: "#/components/schemas/Time"], description: "The start of the slot that was used."}
        capacity: {$ref: "#/components/schemas/GivenAmount"}
        price: {$ref: "#/components/schemas/PriceRange"}
        periods: {type: array, minItems: 1, items: {$ref: "#/components/schemas/OfferPeriod"}, description: "In order of time, with no overlap."}
        curtail: {type: boolean, description: Lets an offer cut the bookings that no longer fit.}
        budget: {allOf: [$ref: "#/components/schemas/GivenAmount"], description: "Money a local day. 0 ends the allowance."}
        max_price: {allOf: [$ref: "#/components/schemas/GivenAmount"], description: "Money a unit."}
        to: {allOf: [$ref: "#/components/schemas/AnyName"], description: "The account that receives. For issue, by default the issuer."}
        ref: {$ref: "#/components/schemas/Ref"}
        locks: {type: array, maxItems: 64, items: {$ref: "#/components/schemas/Lock"}, description: Replaces all of the pool's locks.}
        fee: {allOf: [$ref: "#/components/schemas/GivenRatio"], description: 0 to 10%.}
        id: {$ref: "#/components/schemas/ID"}
        deadline: {allOf: [$ref: "#/components/schemas/Time"], description: The time from which the request is refused.}
        intent: {$ref: "#/components/schemas/IntentText"}
      oneOf:
        - $ref: "#/components/schemas/Trade"
        - title: transfer tokens, and shares too if given
          properties: {op: {const: transfer}}
          required: [to, amounts]
          propertyNames: {enum: [op, to, amounts, shares, ref, id, deadline, intent]}
        - title: transfer shares
          properties: {op: {const: transfer}}
          required: [to, shares]
          propertyNames: {enum: [op, to, shares, ref, id, deadline, intent]}
        - title: issue (the issuer)
          properties: {op: {const: issue}}
          required: [amounts]
          propertyNames: {enum: [op, amounts, to, ref, id, deadline, intent]}
        - title: redeem
          properties: {op: {const: redeem}}
          required: [amounts]
          propertyNames: {enum: [op, amounts, ref, id, deadline, intent]}
        - title: adjust reserves (the issuer)
          properties: {op: {const: adjust}}
          anyOf: [required: [amounts], required: [percent]]
          propertyNames: {enum: [op, amounts, percent, ref, id, deadline, intent]}
        - title: set_locks (the governor)
          properties: {op: {const: set_locks}}
          required: [locks]
          propertyNames: {enum: [op, locks, id, deadline, intent]}
        - title: set_fee (the governor)
          properties: {op: {const: set_fee}}
          required: [fee]
          propertyNames: {enum: [op, fee, id, deadline, intent]}
        - title: transfer a booking
          properties: {op: {const: transfer}}
          required: [to, booking]
          propertyNames: {enum: [op, to, booking, ref, id, deadline, intent]}
        - title: offer (the owner)
          properties: {op: {const: offer}}
          anyOf: [required: [capacity], required: [price]]
          propertyNames: {enum: [op, capacity, price, from, until, curtail, ref, id, deadline, intent]}
        - title: offer for several periods (the owner)
          properties: {op: {const: offer}}
          required: [periods]
          propertyNames: {enum: [op, periods, curtail, ref, id, deadline, intent]}
        - title: deliver against a booking (the meter)
          properties: {op: {const: deliver}}
          required: [booking, slot, amount]
          propertyNames: {enum: [op, booking, slot, amount, ref, id, deadline, intent]}
        - title: deliver with no booking (the meter)
          properties: {op: {const: deliver}}
          required: [for, slot, amount]
          propertyNames: {enum: [op, for, slot, amount, ref, id, deadline, intent]}
        - title: allow
          properties: {op: {const: allow}}
          required: [budget]
          propertyNames: {enum: [op, budget, max_price, id, deadline, intent]}
        - title: pause, resume or settle (the governor, or a calendar's owner)
          properties: {op: {enum: [pause, resume, settle]}}
          propertyNames: {enum: [op, id, deadline, intent]}
      examples:
        - {op: swap, sell: EUR, buy: CHARGE, amount_in: "10", min_out: "24"}
    QuoteRequest:
      description: A trade to be priced and not executed.
      type: object
      additionalProperties: false
      required: [op]
      properties:
        op: {enum: [deposit, withdraw, rebalance, swap, book, cancel]}
        amounts: {allOf: [$ref: "#/components/schemas/GivenAmounts"], description: "Signed for rebalance and adjust: positive goes into the pool."}
        shares: {$ref: "#/components/schemas/GivenAmount"}
        tokens: {allOf: [$ref: "#/components/schemas/GivenTokens"], description: "With shares: the tokens to pay or be paid in. By default all, in proportion."}
        sell: {$ref: "#/components/schemas/AnyName"}
        buy: {$ref: "#/components/schemas/AnyName"}
        amount_in: {$ref: "#/components/schemas/GivenAmount"}
        amount_out: {$ref: "#/components/schemas/GivenAmount"}
        min_shares: {$ref: "#/components/schemas/GivenAmount"}
        max_shares: {$ref: "#/components/schemas/GivenAmount"}
        min_amounts: {$ref: "#/components/schemas/GivenAmounts"}
        max_amounts: {$ref: "#/components/schemas/GivenAmounts"}
        min_out: {$ref: "#/components/schemas/GivenAmount"}
        max_in: {$ref: "#/components/schemas/GivenAmount"}
        amount: {allOf: [$ref: "#/components/schemas/GivenAmount"], description: "In the calendar's unit."}
        slots: {type: object, minProperties: 1, maxProperties: 1000, propertyNames: {$ref: "#/components/schemas/Time"}, additionalProperties: {$ref: "#/components/schemas/GivenAmount"}, description: Amounts by the start of their slot.}
        from: {$ref: "#/components/schemas/Time"}
        until: {$ref: "#/components/schemas/Time"}
        max_per_slot: {$ref: "#/components/schemas/GivenAmount"}
        min_per_slot: {allOf: [$ref: "#/components/schemas/GivenAmount"], description: "Each slot is zero or at least this."}
        max_cost: {$ref: "#/components/schemas/GivenAmount"}
        partial: {type: boolean, description: Takes what there is.}
        contiguous: {type: boolean, description: "Takes an unbroken run at max_per_slot, the remainder last."}
        booking: {$ref: "#/components/schemas/BookingNumber"}
        ref: {$ref: "#/components/schemas/Ref"}
        id: {$ref: "#/components/schemas/ID"}
        deadline: {allOf: [$ref: "#/components/schemas/Time"], description: The time from which the request is refused.}
        intent: {$ref: "#/components/schemas/IntentText"}
        explain: {type: boolean, description: Adds steps to the receipt.}
      allOf: [$ref: "#/components/schemas/Trade"]
    Leg:
      description: "A workflow's trade on one pool. With no limit, it gets one from a fresh quote and the slippage."
      type: object
      additionalProperties: false
      required: [pool, op]
      properties:
        pool: {$ref: "#/components/schemas/AnyName"}
        op: {enum: [deposit, withdraw, rebalance, swap, book, cancel]}
        amounts: {allOf: [$ref: "#/components/schemas/GivenAmounts"], description: "Signed for rebalance and adjust: positive goes into the pool."}
        shares: {$ref: "#/components/schemas/GivenAmount"}
        tokens: {allOf: [$ref: "#/components/schemas/GivenTokens"], description: "With shares: the tokens to pay or be paid in. By default all, in proportion."}
        sell: {$ref: "#/components/schemas/AnyName"}
        buy: {$ref: "#/components/schemas/AnyName"}
        amount_in: {$ref: "#/components/schemas/GivenAmount"}
        amount_out: {$ref: "#/components/schemas/GivenAmount"}
        min_shares: {$ref: "#/components/schemas/GivenAmount"}
        max_shares: {$ref: "#/components/schemas/GivenAmount"}
        min_amounts: {$ref: "#/components/schemas/GivenAmounts"}
        max_amounts: {$ref: "#/components/schemas/GivenAmounts"}
        min_out: {$ref: "#/components/schemas/GivenAmount"}
        max_in: {$ref: "#/components/schemas/GivenAmount"}
        amount: {allOf: [$ref: "#/components/schemas/GivenAmount"], description: "In the calendar's unit."}
        slots: {type: object, minProperties: 1, maxProperties: 1000, propertyNames: {$ref: "#/components/schemas/Time"}, additionalProperties: {$ref: "#/components/schemas/GivenAmount"}, description: Amounts by the start of their slot.}
        from: {$ref: "#/components/schemas/Time"}
        until: {$ref: "#/components/schemas/Time"}
        max_per_slot: {$ref: "#/components/schemas/GivenAmount"}
        min_per_slot: {allOf: [$ref: "#/components/schemas/GivenAmount"], description: "Each slot is zero or at least this."}
        max_cost: {$ref: "#/components/schemas/GivenAmount"}
        partial: {type: boolean, description: Takes what there is.}
        contiguous: {type: boolean, description: "Takes an unbroken run at max_per_slot, the remainder last."}
        booking: {$ref: "#/components/schemas/BookingNumber"}
        ref: {$ref: "#/components/schemas/Ref"}
      allOf: [$ref: "#/components/schemas/Trade"]
    Carry:
      description: "Moves the account's tokens: taken after the leg in from, and given before the leg in to."
      type: object
      additionalProperties: false
      required: [from, to, amounts]
      properties:
        from: {$ref: "#/components/schemas/AnyName"}
        to: {$ref: "#/components/schemas/AnyName"}
        amounts: {$ref: "#/components/schemas/GivenAmounts"}
    Workflow:
      description: "Trades on different pools. All happen, each within its limit, or none does."
      type: object
      additionalProperties: false
      properties:
        legs: {type: array, maxItems: 16, items: {$ref: "#/components/schemas/Leg"}, description: "At most one a pool, in any order."}
        carry: {type: array, maxItems: 64, items: {$ref: "#/components/schemas/Carry"}}
        slippage: {allOf: [$ref: "#/components/schemas/GivenRatio"], description: Below 100%. The default is 0.5%.}
        id: {$ref: "#/components/schemas/ID"}
        deadline: {allOf: [$ref: "#/components/schemas/Time"], description: The time from which the request is refused.}
        intent: {$ref: "#/components/schemas/IntentText"}
      anyOf: [required: [legs], required: [carry]]
    Intent:
      description: "What is wanted, with the legs and carries left to the planner."
      type: object
      additionalProperties: false
      required: [op]
      properties:
        op: {enum: [move, swap, arbitrage]}
        from: {allOf: [$ref: "#/components/schemas/AnyName"], description: "The pool that the capacity, or what is sold, comes from."}
        to: {allOf: [$ref: "#/components/schemas/AnyName"], description: "The pool in which it, or what is bought, ends up."}
        amounts: {$ref: "#/components/schemas/GivenAmounts"}
        shares: {$ref: "#/components/schemas/GivenAmount"}
        tokens: {allOf: [$ref: "#/components/schemas/GivenTokens"], description: "With shares: the tokens to pay or be paid in. By default all, in proportion."}
        sell: {$ref: "#/components/schemas/AnyName"}
        buy: {$ref: "#/components/schemas/AnyName"}
        amount_in: {$ref: "#/components/schemas/GivenAmount"}
        amount_out: {$ref: "#/components/schemas/GivenAmount"}
        add: {allOf: [$ref: "#/components/schemas/GivenAmounts"], description: "Deposited too, from the account's balance in to."}
        carry_all: {type: boolean, description: "Carry all that the withdrawal is quoted to pay, which leaves it no slack."}
        token: {allOf: [$ref: "#/components/schemas/AnyName"], description: The token that an arbitrage gains.}
        only: {type: array, minItems: 1, items: {$ref: "#/components/schemas/AnyName"}, description: The pools that may have a leg.}
        avoid: {type: array, items: {$ref: "#/components/schemas/AnyName"}, description: Pools that may not.}
        min_out: {allOf: [$ref: "#/components/schemas/GivenAmount"], description: "The least that a swap pays, or an arbitrage gains."}
        max_in: {$ref: "#/components/schemas/GivenAmount"}
        min_shares: {allOf: [$ref: "#/components/schemas/GivenAmount"], description: The least that a move mints in to.}
        max_shares: {allOf: [$ref: "#/components/schemas/GivenAmount"], description: The most that a move burns in from.}
        min_amounts: {allOf: [$ref: "#/components/schemas/GivenAmounts"], description: The least that a move withdraws.}
        max_impact: {allOf: [$ref: "#/components/schemas/GivenRatio"], description: "The highest price impact, up to 100%."}
        slippage: {allOf: [$ref: "#/components/schemas/GivenRatio"], description: Below 100%. The default is 0.5%.}
      oneOf:
        - title: move amounts
          properties: {op: {const: move}}
          required: [from, to, amounts]
          propertyNames: {enum: [op, from, to, amounts, add, min_shares, max_shares, max_impact, slippage]}
        - title: move shares
          properties: {op: {const: move}}
          required: [from, to, shares]
          propertyNames: {enum: [op, from, to, shares, tokens, add, carry_all, min_shares, min_amounts, max_impact, slippage]}
        - title: swap an exact amount in
          properties: {op: {const: swap}}
          required: [sell, buy, amount_in]
          propertyNames: {enum: [op, sell, buy, amount_in, from, to, only, avoid, min_out, max_impact, slippage]}
        - title: swap for an exact amount out
          properties: {op: {const: swap}}
          required: [sell, buy, amount_out]
          propertyNames: {enum: [op, sell, buy, amount_out, from, to, only, avoid, max_in, max_impact, slippage]}
        - title: arbitrage
          properties: {op: {const: arbitrage}}
          required: [token]
          propertyNames: {enum: [op, token, to, only, avoid, min_out, max_impact, slippage]}
    Lock:
      description: "A time window, in which withdrawals and rebalances that take the tokens are refused, or a floor under their reserves."
      type: object
      additionalProperties: false
      required: [tokens]
      properties:
        tokens: {$ref: "#/components/schemas/GivenTokens"}
        from: {type: string, pattern: '^\d?\d:[0-5]\d$', description: "The window includes from and not to, and may cross midnight."}
        to: {type: string, pattern: '^\d?\d:[0-5]\d$'}
        days: {type: array, minItems: 1, maxItems: 7, items: {type: string, pattern: '^[A-Za-z]{3}$'}, description: From mon to sun. By default all.}
        zone: {type: string, description: An IANA name. By default UTC.}
        below: {$ref: "#/components/schemas/GivenAmount"}
      oneOf:
        - {title: window, required: [from, to], propertyNames: {enum: [tokens, from, to, days, zone]}}
        - {title: floor, required: [below], propertyNames: {enum: [tokens, below]}}
    HistoryRequest:
      description: "A page of receipts, oldest first."
      type: object
      additionalProperties: false
      properties:
        after: {allOf: [$ref: "#/components/schemas/Seq"], description: Leaves out receipts up to and including this seq.}
        from: {allOf: [$ref: "#/components/schemas/Time"], description: Leaves out receipts before this time.}
        limit: {type: integer, minimum: 0, maximum: 1000, description: 100 if absent or 0.}
        id: {allOf: [$ref: "#/components/schemas/ID"], description: Asks instead for the receipts with this id.}
    RedemptionsRequest:
      description: "A page of redemptions, oldest first."
      type: object
      additionalProperties: false
      properties:
        after: {$ref: "#/components/schemas/HistoryRequest/properties/after"}
        limit: {$ref: "#/components/schemas/HistoryRequest/properties/limit"}
    RecipientRequest:
      description: An account that is about to be paid.
      type: object
      additionalProperties: false
      required: [account]
      properties:
        account: {$ref: "#/components/schemas/AnyName"}
    PoolsRequest:
      description: "A page of pools and calendars, by name. With neither field, all of them."
      type: object
      additionalProperties: false
      properties:
        after: {allOf: [$ref: "#/components/schemas/AnyName"], description: Leaves out names up to and including this one.}
        limit: {type: integer, minimum: 0, maximum: 1000, description: "The most names on the page. With after, 100 if absent or 0."}
    ReservesRequest:
      type: object
      additionalProperties: false
      required: [seqs]
      properties:
        seqs: {type: array, minItems: 1, maxItems: 100, items: {$ref: "#/components/schemas/Seq"}, description: "They must rise. 0 is the pool's start."}
    TWAPRequest:
      description: A token and a range of time.
      type: object
      additionalProperties: false
      required: [token]
      properties:
        token: {$ref: "#/components/schemas/AnyName"}
        from: {allOf: [$ref: "#/components/schemas/Time"], description: By default an hour before to.}
        to: {allOf: [$ref: "#/components/schemas/Time"], description: By default now.}
    CandlesRequest:
      description: "A token, a range of time and the length of a candle."
      type: object
      additionalProperties: false
      required: [token]
      properties:
        token: {$ref: "#/components/schemas/AnyName"}
        from: {allOf: [$ref: "#/components/schemas/Time"], description: By default an hour before to.}
        to: {allOf: [$ref: "#/components/schemas/Time"], description: By default now.}
        interval: {type: string, default: 1m, description: "A whole number of seconds from 1s to 24h, such as 5s, 1m or 1h."}
    PriceRange:
      description: "The price of a unit in an empty slot and in a full one, with 0 < empty <= full."
      type: object
      additionalProperties: false
      required: [empty, full]
      properties:
        empty: {$ref: "#/components/schemas/GivenAmount"}
        full: {$ref: "#/components/schemas/GivenAmount"}
    OfferPeriod:
      description: "What an offer sets for some slots."
      type: object
      additionalProperties: false
      properties:
        from: {allOf: [$ref: "#/components/schemas/Time"], description: "By default the slot now running."}
        until: {allOf: [$ref: "#/components/schemas/Time"], description: "By default for ever."}
        capacity: {$ref: "#/components/schemas/GivenAmount"}
        price: {$ref: "#/components/schemas/PriceRange"}
      anyOf: [required: [capacity], required: [price]]
    SlotsRequest:
      description: "The slots that overlap a period."
      type: object
      additionalProperties: false
      properties:
        from: {allOf: [$ref: "#/components/schemas/Time"], description: "By default now."}
        until: {allOf: [$ref: "#/components/schemas/Time"], description: "By default the horizon."}
    BookingsRequest:
      description: "A page of bookings, oldest first."
      type: object
      additionalProperties: false
      properties:
        after: {allOf: [$ref: "#/components/schemas/Seq"], description: "Leaves out bookings up to and including this number."}
        limit: {type: integer, minimum: 0, maximum: 1000, description: 100 if absent or 0.}
        booking: {$ref: "#/components/schemas/BookingNumber"}
        account: {$ref: "#/components/schemas/AnyName"}
        ref: {$ref: "#/components/schemas/Ref"}
        open: {type: boolean, description: Keeps only those with a slot that has not ended.}
    TakingsRequest:
      description: "The days that overlap a period; by default all."
      type: object
      additionalProperties: false
      properties:
        from: {$ref: "#/components/schemas/Time"}
        until: {$ref: "#/components/schemas/Time"}

    # Answers
    Receipt:
      description: "An operation that was executed, or a quote."
      type: object
      additionalProperties: false
      required: [ok, pool, op, seq, time, amounts, shares, fees]
      properties:
        ok: {const: true}
        id: {$ref: "#/components/schemas/ID"}
        pool: {$ref: "#/components/schemas/Name"}
        account: {$ref: "#/components/schemas/Name"}
        op: {enum: [deposit, withdraw, rebalance, swap, transfer, issue, redeem, adjust, set_locks, set_fee, pause, resume, settle, book, cancel, offer, deliver, allow, carry, refund, takings], description: "A carry is a workflow's part in a pool where it has no leg. A refund is an owner's part of a settlement, or for slots that were cut. Takings pay a calendar's owner for slots that have ended."}
        seq: {$ref: "#/components/schemas/Seq"}
        time: {$ref: "#/components/schemas/Time"}
        amounts: {allOf: [$ref: "#/components/schemas/Amounts"], description: "The change in the reserves. Transfer, issue and redeem repeat the amounts asked for. In a calendar a cost is positive."}
        shares: {allOf: [$ref: "#/components/schemas/Amount"], description: "The change in the supply, or the shares transferred."}
        fees: {allOf: [$ref: "#/components/schemas/Amounts"], description: The part of a trade that was its fee.}
        price_impact: {allOf: [$ref: "#/components/schemas/Figure"], description: "1 - value received / value given, at the prices before."}
        workflow: {const: true, description: The id is that of a workflow.}
        carried: {allOf: [$ref: "#/components/schemas/Amounts"], description: "What a workflow brought to the account here or, if negative, took away."}
        to: {$ref: "#/components/schemas/Name"}
        ref: {$ref: "#/components/schemas/Ref"}
        booking: {$ref: "#/components/schemas/BookingNumber"}
        slots: {type: array, items: {$ref: "#/components/schemas/SlotAmount"}, description: "What was booked, given up or delivered, in order of time."}
        for: {allOf: [$ref: "#/components/schemas/Name"], description: "The account that pays amounts, if a calendar's meter acted for it."}
        takings: {allOf: [$ref: "#/components/schemas/Amounts"], description: "What the operation earned the calendar's owner."}
        owner: {$ref: "#/components/schemas/Name"}
        overrun: {allOf: [$ref: "#/components/schemas/Amount"], description: "The part of a delivery that no booking covered."}
        unpaid: {allOf: [$ref: "#/components/schemas/Amount"], description: "The part of an overrun's cost that no allowance covered."}
        dry_run: {const: true, description: It is a quote.}
        steps: {type: array, items: {$ref: "#/components/schemas/Step"}}
    Step:
      description: A part of a liquidity operation. The steps add up to the receipt.
      type: object
      additionalProperties: false
      required: [kind, amounts, shares]
      properties:
        kind: {enum: [trade, proportional]}
        amounts: {$ref: "#/components/schemas/Amounts"}
        shares: {$ref: "#/components/schemas/Amount"}
    WorkflowReceipt:
      description: A workflow that was executed.
      type: object
      additionalProperties: false
      required: [ok, id, legs]
      properties:
        ok: {const: true}
        id: {$ref: "#/components/schemas/ID"}
        legs: {type: array, items: {$ref: "#/components/schemas/Receipt"}, description: In the order asked.}
        carries: {type: array, items: {$ref: "#/components/schemas/Receipt"}, description: From each pool that had a carry and no leg.}
    Plan:
      description: "The workflow for an intent, and what to expect of it."
      type: object
      additionalProperties: false
      required: [ok, workflow, quotes, fees, price_impact, expected, worst]
      properties:
        ok: {const: true}
        workflow: {$ref: "#/components/schemas/Workflow"}
        quotes: {type: array, items: {$ref: "#/components/schemas/Receipt"}, description: One for each leg.}
        fees: {$ref: "#/components/schemas/Amounts"}
        price_impact: {$ref: "#/components/schemas/Figure"}
        expected: {type: object, propertyNames: {$ref: "#/components/schemas/Name"}, additionalProperties: {$ref: "#/components/schemas/Holdings"}, description: "By pool, the change in the account's holdings if the legs end as quoted."}
        worst: {type: object, propertyNames: {$ref: "#/components/schemas/Name"}, additionalProperties: {$ref: "#/components/schemas/Holdings"}, description: The same if each leg ends at its limit.}
        skipped: {type: array, items: {$ref: "#/components/schemas/Obstacle"}, description: Pools that might have taken part and cannot trade.}
        capped: {type: array, items: {$ref: "#/components/schemas/Obstacle"}, description: Pools from which the plan would have taken more.}
    Obstacle:
      description: A pool that a plan could not use freely.
      type: object
      additionalProperties: false
      required: [pool, reason, message]
      properties:
        pool: {$ref: "#/components/schemas/Name"}
        reason: {enum: [paused, closed, empty, thin, unavailable, floor]}
        message: {type: string}
    Holdings:
      description: "Tokens and shares of one pool, or a change in them."
      type: object
      additionalProperties: false
      required: [amounts, shares]
      properties:
        amounts: {$ref: "#/components/schemas/Amounts"}
        shares: {$ref: "#/components/schemas/Amount"}
    State:
      description: What anyone may know of a pool or a calendar.
      type: object
      additionalProperties: false
      required: [ok, pool, seq, time, status, fee, quote, shares, holds, invariant, tokens]
      properties:
        ok: {const: true}
        pool: {$ref: "#/components/schemas/Name"}
        seq: {$ref: "#/components/schemas/Seq"}
        time: {$ref: "#/components/schemas/Time"}
        status: {enum: [empty, open, paused, closed]}
        fee: {$ref: "#/components/schemas/Ratio"}
        deposit_fee: {enum: [exact, balancer-v2]}
        quote: {allOf: [$ref: "#/components/schemas/Token"], description: The token that prices are in.}
        shares: {allOf: [$ref: "#/components/schemas/Amount"], description: The supply.}
        min_supply: {allOf: [$ref: "#/components/schemas/Amount"], description: The fewest shares with which the pool trades. Absent if it has no such rule.}
        holds: {type: integer, minimum: 0, description: Workflows that the pool has promised to and not finished.}
        invariant: {$ref: "#/components/schemas/Figure"}
        tokens: {type: array, items: {$ref: "#/components/schemas/TokenState"}}
        locks: {type: array, items: {$ref: "#/components/schemas/Lock"}}
        accounts: {const: true, description: Every connection to the market needs a key.}
        calendar: {$ref: "#/components/schemas/CalendarTerms"}
    CalendarUpdate:
      description: "A calendar's state, and the slots that changed since its last update."
      type: object
      additionalProperties: false
      required: [ok, pool, seq, time, status, calendar, slots]
      properties:
        ok: {$ref: "#/components/schemas/State/properties/ok"}
        pool: {$ref: "#/components/schemas/State/properties/pool"}
        seq: {$ref: "#/components/schemas/State/properties/seq"}
        time: {$ref: "#/components/schemas/State/properties/time"}
        status: {$ref: "#/components/schemas/State/properties/status"}
        fee: {$ref: "#/components/schemas/State/properties/fee"}
        deposit_fee: {$ref: "#/components/schemas/State/properties/deposit_fee"}
        quote: {$ref: "#/components/schemas/State/properties/quote"}
        shares: {$ref: "#/components/schemas/State/properties/shares"}
        min_supply: {$ref: "#/components/schemas/State/properties/min_supply"}
        holds: {$ref: "#/components/schemas/State/properties/holds"}
        invariant: {$ref: "#/components/schemas/State/properties/invariant"}
        tokens: {$ref: "#/components/schemas/State/properties/tokens"}
        locks: {$ref: "#/components/schemas/State/properties/locks"}
        accounts: {$ref: "#/components/schemas/State/properties/accounts"}
        calendar: {$ref: "#/components/schemas/State/properties/calendar"}
        slots: {type: array, items: {$ref: "#/components/schemas/Slot"}}
    TokenState:
      description: One token of a pool.
      type: object
      additionalProperties: false
      required: [token, weight, reserve, price]
      properties:
        token: {$ref: "#/components/schemas/Token"}
        weight: {$ref: "#/components/schemas/Ratio"}
        reserve: {$ref: "#/components/schemas/Amount"}
        price: {allOf: [$ref: "#/components/schemas/Figure"], description: 0 while the pool has no reserves.}
        unit: {type: string, description: Free text from the market file.}
    Pools:
      description: "The pools of a market, by name."
      type: object
      additionalProperties: false
      required: [ok, pools]
      properties:
        ok: {const: true}
        pools: {type: array, items: {$ref: "#/components/schemas/State"}}
        unavailable: {type: array, items: {$ref: "#/components/schemas/Name"}, description: "Pools that do not answer, and are expected back."}
        calendars: {type: array, items: {$ref: "#/components/schemas/State"}}
        unavailable_calendars: {type: array, items: {$ref: "#/components/schemas/Name"}}
        forgotten: {type: array, items: {$ref: "#/components/schemas/Name"}, description: Pools that have long been stopped. They may still have balances.}
        forgotten_calendars: {type: array, items: {$ref: "#/components/schemas/Name"}}
        next: {allOf: [$ref: "#/components/schemas/Name"], description: The after of the next page. Absent on the last.}
    Account:
      description: What an account has in a pool.
      type: object
      additionalProperties: false
      required: [ok, pool, account, seq, balances, shares, held]
      properties:
        ok: {const: true}
        pool: {$ref: "#/components/schemas/Name"}
        account: {$ref: "#/components/schemas/Name"}
        seq: {$ref: "#/components/schemas/Seq"}
        balances: {allOf: [$ref: "#/components/schemas/Amounts"], description: Free to spend.}
        shares: {allOf: [$ref: "#/components/schemas/Amount"], description: Free to spend.}
        held: {allOf: [$ref: "#/components/schemas/Amounts"], description: Set aside for workflows that have not ended.}
        held_shares: {$ref: "#/components/schemas/Amount"}
        position: {$ref: "#/components/schemas/Position"}
        allowance: {$ref: "#/components/schemas/Allowance"}
    Position:
      description: What all of an account's shares would redeem now.
      type: object
      additionalProperties: false
      required: [amounts, value, quote]
      properties:
        amounts: {$ref: "#/components/schemas/Amounts"}
        value: {$ref: "#/components/schemas/Figure"}
        quote: {$ref: "#/components/schemas/Token"}
    History:
      description: "A page of receipts, with the transfers, issues and refunds received."
      type: object
      additionalProperties: false
      required: [ok, receipts, seq, holdings, head]
      properties:
        ok: {const: true}
        receipts: {type: array, items: {$ref: "#/components/schemas/Receipt"}}
        next: {allOf: [$ref: "#/components/schemas/Seq"], description: The after of the next page. Absent on the last.}
        seq: {$ref: "#/components/schemas/Seq"}
        holdings: {allOf: [$ref: "#/components/schemas/Holdings"], description: "All that the account had at seq, free and held."}
        head: {$ref: "#/components/schemas/JournalHead"}
    Redemptions:
      description: A page of redemptions. Their amounts have only the tokens that the account issues.
      type: object
      additionalProperties: false
      required: [ok, pool, receipts, seq, outstanding, head]
      properties:
        ok: {const: true}
        pool: {$ref: "#/components/schemas/Name"}
        receipts: {$ref: "#/components/schemas/History/properties/receipts"}
        next: {$ref: "#/components/schemas/History/properties/next"}
        seq: {$ref: "#/components/schemas/Seq"}
        outstanding:
          description: What the reserve and all accounts had of each of those tokens at seq. It is exact, and may pass 10^18.
          type: object
          propertyNames: {$ref: "#/components/schemas/Token"}
          additionalProperties: {type: string, pattern: '^(0|[1-9]\d*)(\.\d*[1-9])?$'}
        head: {$ref: "#/components/schemas/JournalHead"}
    Recipient:
      description: What a node knows of an account that is about to be paid.
      type: object
      additionalProperties: false
      required: [ok, account, no_key]
      properties:
        ok: {const: true}
        account: {$ref: "#/components/schemas/Name"}
        no_key: {type: boolean, description: "The market has accounts, and the node's market file does not list this one."}
    JournalHead:
      description: A record of the journal that covers everything up to seq. Its hash depends on every record before it.
      type: object
      additionalProperties: false
      required: [record, hash]
      properties:
        record: {type: integer, minimum: 0}
        hash: {type: string, pattern: "^[0-9a-f]{64}$"}
    Reserves:
      description: It covers the first of the seqs, and as many more as there was time to read.
      type: object
      additionalProperties: false
      required: [ok, pool, moments]
      properties:
        ok: {const: true}
        pool: {$ref: "#/components/schemas/Name"}
        moments: {type: array, minItems: 1, items: {$ref: "#/components/schemas/Moment"}}
    Moment:
      description: A pool as it was after one operation.
      type: object
      additionalProperties: false
      required: [seq, reserves, shares, fees_per_share]
      properties:
        seq: {$ref: "#/components/schemas/Seq"}
        reserves: {$ref: "#/components/schemas/Amounts"}
        shares: {$ref: "#/components/schemas/Amount"}
        fees_per_share:
          description: By token, the sum of each fee so far over the supply after its trade, to 48 places.
          type: object
          additionalProperties: {type: string, pattern: '^(0|[1-9]\d*)(\.\d*[1-9])?$'}
    TWAP:
      description: "Time-weighted mean prices, over the range that they really cover."
      type: object
      additionalProperties: false
      required: [ok, pool, token, quote, from, to, arithmetic, geometric]
      properties:
        ok: {const: true}
        pool: {$ref: "#/components/schemas/Name"}
        token: {$ref: "#/components/schemas/Token"}
        quote: {$ref: "#/components/schemas/Token"}
        from: {$ref: "#/components/schemas/Time"}
        to: {$ref: "#/components/schemas/Time"}
        arithmetic: {$ref: "#/components/schemas/Figure"}
        geometric: {$ref: "#/components/schemas/Figure"}
    Candles:
      description: "A token's candles, oldest first."
      type: object
      additionalProperties: false
      required: [ok, pool, token, quote, interval, candles]
      properties:
        ok: {const: true}
        pool: {$ref: "#/components/schemas/Name"}
        token: {$ref: "#/components/schemas/Token"}
        quote: {$ref: "#/components/schemas/Token"}
        interval: {type: string}
        candles: {type: array, items: {$ref: "#/components/schemas/Candle"}}
    Candle:
      description: The interval that starts at time.
      type: object
      additionalProperties: false
      required: [time, open, high, low, close, volume, fees]
      properties:
        time: {$ref: "#/components/schemas/Time"}
        open: {$ref: "#/components/schemas/Figure"}
        high: {$ref: "#/components/schemas/Figure"}
        low: {$ref: "#/components/schemas/Figure"}
        close: {$ref: "#/components/schemas/Figure"}
        volume: {allOf: [$ref: "#/components/schemas/Amount"], description: "How much of the token was traded, in or out."}
        fees: {allOf: [$ref: "#/components/schemas/Amount"], description: How much of it was paid as fees.}
    CalendarTerms:
      description: "What describes a calendar. An offer overrides capacity and price."
      type: object
      additionalProperties: false
      required: [owner, meter, money, slot, horizon, zone, lot, capacity, price, cancel_fee]
      properties:
        owner: {$ref: "#/components/schemas/Name"}
        meter: {$ref: "#/components/schemas/Name"}
        unit: {type: string}
        money: {$ref: "#/components/schemas/Token"}
        slot: {$ref: "#/components/schemas/Duration"}
        horizon: {$ref: "#/components/schemas/Duration"}
        zone: {type: string}
        lot: {$ref: "#/components/schemas/Amount"}
        capacity: {$ref: "#/components/schemas/Amount"}
        price: {$ref: "#/components/schemas/PriceRange"}
        rules: {type: array, items: {$ref: "#/components/schemas/CalendarRule"}, description: "The first that covers a slot's start wins."}
        cancel_fee: {$ref: "#/components/schemas/Ratio"}
    CalendarRule:
      description: "The capacity or price of the slots that start in a weekly window, in the calendar's zone."
      type: object
      additionalProperties: false
      required: [from, to]
      properties:
        days: {$ref: "#/components/schemas/Lock/properties/days"}
        from: {$ref: "#/components/schemas/Lock/properties/from"}
        to: {$ref: "#/components/schemas/Lock/properties/to"}
        capacity: {$ref: "#/components/schemas/Amount"}
        price: {$ref: "#/components/schemas/PriceRange"}
    Slots:
      description: "A calendar's load and prices, in order of time."
      type: object
      additionalProperties: false
      required: [ok, pool, seq, slots]
      properties:
        ok: {const: true}
        pool: {$ref: "#/components/schemas/Name"}
        seq: {$ref: "#/components/schemas/Seq"}
        slots: {type: array, items: {$ref: "#/components/schemas/Slot"}}
        next: {allOf: [$ref: "#/components/schemas/Time"], description: "The from with which to ask for the rest, if they did not fit."}
    Slot:
      description: "What anyone may know of one slot."
      type: object
      additionalProperties: false
      required: [start, capacity, booked, price, empty]
      properties:
        start: {$ref: "#/components/schemas/Time"}
        capacity: {$ref: "#/components/schemas/Amount"}
        booked: {$ref: "#/components/schemas/Amount"}
        price: {allOf: [$ref: "#/components/schemas/Figure"], description: "That of the next unit, or the full price if there is none."}
        empty: {allOf: [$ref: "#/components/schemas/Amount"], description: "The price of the first unit, however many are booked."}
    Bookings:
      description: "A page of bookings. Ended ones stay for 7 days."
      type: object
      additionalProperties: false
      required: [ok, pool, seq, bookings]
      properties:
        ok: {const: true}
        pool: {$ref: "#/components/schemas/Name"}
        seq: {$ref: "#/components/schemas/Seq"}
        bookings: {type: array, items: {$ref: "#/components/schemas/Booking"}}
        next: {allOf: [$ref: "#/components/schemas/Seq"], description: "The after of the next page. Absent on the last."}
    Booking:
      description: "A ticket for some slots."
      type: object
      additionalProperties: false
      required: [booking, account, slots, used, overrun]
      properties:
        booking: {$ref: "#/components/schemas/BookingNumber"}
        account: {$ref: "#/components/schemas/Name"}
        ref: {$ref: "#/components/schemas/Ref"}
        by: {allOf: [$ref: "#/components/schemas/Name"], description: "The meter, if that made it."}
        slots: {type: array, items: {$ref: "#/components/schemas/BookedSlot"}}
        used: {allOf: [$ref: "#/components/schemas/Amount"], description: "What was delivered out of any of its slots."}
        overrun: {allOf: [$ref: "#/components/schemas/Amount"], description: "What was delivered beyond them."}
    SlotAmount:
      description: "An amount of one slot, and the money paid for it."
      type: object
      additionalProperties: false
      required: [start, amount, paid]
      properties:
        start: {$ref: "#/components/schemas/Time"}
        amount: {$ref: "#/components/schemas/Amount"}
        paid: {$ref: "#/components/schemas/Amount"}
    BookedSlot:
      description: "A booking's part of one slot."
      type: object
      additionalProperties: false
      required: [start, amount, paid, used]
      properties:
        start: {$ref: "#/components/schemas/Time"}
        amount: {$ref: "#/components/schemas/Amount"}
        paid: {$ref: "#/components/schemas/Amount"}
        used: {$ref: "#/components/schemas/Amount"}
    Allowance:
      description: "What an account lets a calendar's meter spend."
      type: object
      additionalProperties: false
      required: [budget, spent]
      properties:
        budget: {allOf: [$ref: "#/components/schemas/Amount"], description: "For each local day."}
        spent: {allOf: [$ref: "#/components/schemas/Amount"], description: "What has gone of today's."}
        max_price: {$ref: "#/components/schemas/Amount"}
    Takings:
      description: "The owner's view of a calendar."
      type: object
      additionalProperties: false
      required: [ok, pool, seq, days]
      properties:
        ok: {const: true}
        pool: {$ref: "#/components/schemas/Name"}
        seq: {$ref: "#/components/schemas/Seq"}
        days: {type: array, items: {$ref: "#/components/schemas/DayTakings"}}
    DayTakings:
      description: "The slots that start on one local day."
      type: object
      additionalProperties: false
      required: [day, sold, used, lapsed, overrun, takings, unpaid]
      properties:
        day: {type: string, format: date}
        sold: {$ref: "#/components/schemas/Amount"}
        used: {$ref: "#/components/schemas/Amount"}
        lapsed: {allOf: [$ref: "#/components/schemas/Amount"], description: "Sold, and not delivered when its slot ended."}
        overrun: {$ref: "#/components/schemas/Amount"}
        takings: {allOf: [$ref: "#/components/schemas/Amount"], description: "The money that the owner has had."}
        unpaid: {allOf: [$ref: "#/components/schemas/Amount"], description: "The cost of overruns that no allowance covered."}
    Refusal:
      description: "A request that changed nothing, or whose outcome is not known yet."
      type: object
      additionalProperties: false
      required: [ok, error]
      properties:
        ok: {const: false}
        id: {$ref: "#/components/schemas/ID"}
        error: {$ref: "#/components/schemas/Error"}
    Error:
      description: Why a request was refused. Codes are stable; messages are not.
      type: object
      additionalProperties: false
      required: [code, message]
      properties:
        code: {$ref: "#/components/schemas/Code"}
        message: {type: string}
        pool: {allOf: [$ref: "#/components/schemas/Name"], description: "The pool that refused a workflow, or that it waited for."}
        largest: {allOf: [$ref: "#/components/schemas/Operation"], description: The largest operation of the same form that would have passed.}
    Code:
      description: >-
        After overloaded, unavailable and pending, send the same id again. After id_too_old, the
        account's history tells whether the id was executed before. The others are final.
      enum:
        [bad_request, unknown_token, unknown_pool, no_route, not_permitted, insufficient_funds, insufficient_reserve,
         too_small, too_large, limit_exceeded, expired, id_conflict, locked, paused, closed, overloaded, unavailable,
         aborted, pending, id_too_old, sold_out]
