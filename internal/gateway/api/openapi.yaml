# What HTTP adds to the protocol. openapi.go fills in the subjects' paths, and the
# schemas that they use, from docs/asyncapi.yaml.
openapi: 3.1.0
info:
  title: Crosspool
  version: "1"
  description: |
    A market for transport capacity. Requests and answers are the JSON of its NATS protocol.

    A request is at most 64 KiB, and an unknown or repeated field is refused. Amounts in answers
    are decimal strings. Answers may gain fields.
servers:
  - url: /
security: [token: [], openMarket: []]
paths:
  /v1/whoami:
    get:
      operationId: whoami
      summary: Says which account the request acts as.
      responses:
        "200":
          description: The login is good.
          content:
            application/json:
              schema:
                type: object
                required: [ok, read_only, open]
                properties:
                  ok: {const: true}
                  account: {$ref: "#/components/schemas/Name"}
                  read_only: {type: boolean, description: The token cannot write.}
                  open: {type: boolean, description: "The market has no accounts, and needs no token."}
        4XX: {$ref: "#/components/responses/Refused"}
  /v1/calendars/{name}/tariff:
    get:
      operationId: calendars_tariff
      summary: Gives a calendar's indicative prices, in the form that evcc reads.
      description: Each value is the price of the next unit, or the full price of a slot that is full. It needs no login.
      security: []
      parameters: [$ref: "#/components/parameters/name"]
      responses:
        "200":
          description: The slots from now to the horizon.
          headers:
            Crosspool-Indicative: {description: Says that the prices are no offer., schema: {type: string}}
          content:
            application/json:
              schema:
                type: array
                items:
                  type: object
                  required: [start, end, value]
                  properties:
                    start: {$ref: "#/components/schemas/Time"}
                    end: {$ref: "#/components/schemas/Time"}
                    value: {type: number}
        4XX: {$ref: "#/components/responses/Refused"}
        "503": {$ref: "#/components/responses/NotExecuted"}
components:
  securitySchemes:
    token: {type: http, scheme: bearer, description: Names the account in a market with accounts. `crosspool account token` makes one.}
    openMarket: {type: apiKey, in: header, name: Crosspool-Account, description: The account's name in a market with no accounts.}
  parameters:
    name: {name: name, in: path, required: true, description: The pool or calendar., schema: {$ref: "#/components/schemas/AnyName"}}
    pool: {name: pool, in: query, description: Keeps to one pool or calendar., schema: {$ref: "#/components/schemas/AnyName"}}
    id:
      name: Idempotency-Key
      in: header
      description: The request's id. It is needed unless the body has one.
      schema: {$ref: "#/components/schemas/ID"}
  responses:
    Refused:
      description: Refused, for the reason in `code`. After 429, send it again. After 410, the account's history tells whether the id was executed before.
      content: &problem
        application/problem+json: {schema: {$ref: "#/components/schemas/Problem"}}
    Pending:
      description: The outcome is not known yet. Send the same request with the same id.
      headers: &retry
        Retry-After: {description: Seconds to wait., schema: {type: integer}}
      content: *problem
    NotExecuted:
      description: This try was not executed. Send the same request with the same id.
      headers: *retry
      content: *problem
  schemas:
    Problem:
      description: A refusal in the form of RFC 9457. Codes are stable; details are not.
      type: object
      required: [title, status, detail, code]
      properties:
        title: {type: string}
        status: {type: integer}
        detail: {type: string}
        code: {$ref: "#/components/schemas/Code"}
        id: {$ref: "#/components/schemas/ID"}
        pool: {allOf: [$ref: "#/components/schemas/Name"], description: The pool that refused a workflow.}
        largest: {allOf: [$ref: "#/components/schemas/Operation"], description: The largest operation of the same form that would have passed.}
