package messages_test

import (
	"bytes"
	"errors"
	"reflect"
	"strings"
	"testing"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/messages"
)

// normalOperations maps bodies to what they mean.
var normalOperations = map[string]string{
	`{"op":"deposit","amounts":{"wbtc":6,"WETH":"1.20e1","USDC":0},"min_shares":370}`: `{"op":"deposit","amounts":{"WBTC":"6","WETH":"12"},"min_shares":"370"}`,
	`{"op":"withdraw","shares":0.100000000000000005,"tokens":["b","A"]}`:              `{"op":"withdraw","shares":"0.100000000000000005","tokens":["A","B"]}`,
	`{"op":"rebalance","amounts":{"A":"10","B":"-5"},"min_shares":"0"}`:               `{"op":"rebalance","amounts":{"A":"10","B":"-5"},"min_shares":"0"}`,
	`{"op":"swap","sell":"eur","buy":"X","amount_out":"25","max_in":"0"}`:             `{"op":"swap","sell":"EUR","buy":"X","amount_out":"25","max_in":"0"}`,
	`{"id":"é","op":"transfer","to":"Bob","shares":"1"}`:                              `{"id":"é","op":"transfer","shares":"1","to":"bob"}`,
	`{"op":"set_fee","fee":"0%"}`:                                                     `{"op":"set_fee","fee":"0"}`,
	`{"op":"set_locks","locks":[]}`:                                                   `{"op":"set_locks","locks":[]}`,
	`{"op":"set_locks","locks":[{"tokens":["a"],"below":1}]}`:                         `{"op":"set_locks","locks":[{"tokens":["A"],"below":"1"}]}`,
	`{"op":"pause","deadline":"2026-12-20T11:00:00.5+01:00"}`:                         `{"op":"pause","deadline":"2026-12-20T10:00:00.5Z"}`,
}

func TestOperationsAreNormalizedAndStoredWhole(t *testing.T) {
	for body, want := range normalOperations {
		var op, stored messages.Operation
		if err := messages.Decode([]byte(body), &op); err != nil {
			t.Errorf("%s: %v", body, err)
			continue
		}
		if err := codec.Decode(codec.Encode(&op), &stored); err != nil {
			t.Errorf("%s: %v", body, err)
		}
		if got, again := string(codec.JSON(&op)), string(codec.JSON(&stored)); got != want || again != want {
			t.Errorf("%s\n   got %s\nstored %s\n  want %s", body, got, again, want)
		}
	}
}

const swap = `"op":"swap","sell":"A","buy":"B","amount_in":"1"`

// badOperations maps bodies to the start of their refusal.
var badOperations = map[string]string{
	``:                                    "op: is missing",
	`[]`:                                  "body: must be an object",
	`{"op":"swap"`:                        "body: the JSON is cut short",
	`{"op":"pause"} x`:                    "body: is not valid JSON",
	`{"op":"steal"}`:                      `op: "steal" is unknown`,
	`{` + swap + `,"min_uot":"1"}`:        "min_uot: unknown field",
	`{` + swap + `,"MIN_OUT":"1"}`:        "MIN_OUT: unknown field",
	`{` + swap + `,"amount_in":"2"}`:      "amount_in: is given twice",
	`{` + swap + `,"min_out":null}`:       "min_out: is null",
	`{` + swap + `,"min_out":true}`:       `min_out: "true" is not a decimal number`,
	`{` + swap + `,"min_out":-1}`:         "min_out: must not be negative, and is -1",
	`{` + swap + `,"max_in":"1"}`:         "max_in: does not apply to swap by amount_in",
	`{` + swap + `,"amount_out":"0"}`:     "amount_out: does not apply",
	`{` + swap + `,"deadline":"noon"}`:    "deadline: must be an RFC 3339 time",
	`{` + swap + `,"id":7}`:               "id: must be a string",
	`{"op":"swap","sell":"A","buy":"B"}`:  "amount_in: is missing; swap needs it or amount_out",
	`{"op":"deposit","amounts":{}}`:       "amounts: needs at least one",
	`{"op":"redeem","amounts":{"A":-1}}`:  "amounts.A: must not be negative",
	`{"op":"redeem","amounts":{"A.B":1}}`: `amounts: "A.B" is not a name`,
	`{"op":"set_fee","fee":"11%"}`:        "fee: 0.11 is above the most",
	`{"op":"pause","fee":"0"}`:            "fee: does not apply to pause",
	`{"op":"set_locks"}`:                  "locks: is missing",

	`{"op":"pause","deadline":null}`:                                                         "deadline: is null",
	`{"op":"issue","to":null,"amounts":{"A":1}}`:                                             "to: is null",
	`{"op":"swap","sell":"a","buy":"A","amount_in":1}`:                                       "buy: is A, the same as sell",
	`{"op":"deposit","amounts":{"A":1,"a":2}}`:                                               "amounts: names A twice",
	`{"op":"deposit","amounts":{"A":null}}`:                                                  "amounts.A:",
	`{"op":"deposit","amounts":{"A":1e999999999}}`:                                           `amounts.A: "1e999999999" is not below 10^18`,
	`{"op":"withdraw","shares":1,"tokens":[]}`:                                               "tokens: needs 1 to 32",
	`{"op":"withdraw","shares":1,"tokens":["A","a"]}`:                                        "tokens: names A twice",
	`{"op":"withdraw","shares":1,"min_amounts":null}`:                                        "min_amounts: is null",
	`{"op":"pause","deadline":"9999-12-31T23:59:59-01:00"}`:                                  "deadline: the year 10000",
	`{"op":"pause","id":"` + strings.Repeat("x", 129) + `"}`:                                 "id: has 129 bytes",
	`{"op":"pause","ref":"` + strings.Repeat("x", 70_000) + `"}`:                             "body: has 70023 bytes",
	`{"op":"deposit","amounts":{"A":` + strings.Repeat("[", 60_000):                          "body: is not valid JSON",
	`{"op":"set_locks","locks":[{"tokens":["A"],"from":"17:00"}]}`:                           "locks[0].to:",
	`{"op":"set_locks","locks":[{"tokens":["A"],"form":"17:00"}]}`:                           "locks[0].form: unknown field",
	`{"op":"set_locks","locks":[{"tokens":["A"],"from":"1:00","to":"2:00","zone":"Local"}]}`: "locks[0].zone:",
}

func checkRefused(t *testing.T, body, want string, into messages.Request) {
	t.Helper()
	refusal, ok := errors.AsType[*messages.Error](messages.Decode([]byte(body), into))
	if !ok || !errors.Is(refusal, messages.ErrBadRequest) || !strings.HasPrefix(refusal.Message, want) || len(refusal.Message) > 400 {
		t.Errorf("%.100s\n got %.500v\nwant a short bad_request that starts %q", body, refusal, want)
	}
}

func TestBadOperationsNameTheField(t *testing.T) {
	for body, want := range badOperations {
		checkRefused(t, body, want, new(messages.Operation))
	}
}

const leg = `{"pool":"a",` + swap + `}`

var badWorkflows = map[string]string{
	`{}`:                                   "legs: is missing",
	`{"legs":[` + leg + `,` + leg + `]}`:   "legs[1].pool: a already has a leg",
	`{"legs":[{` + swap + `}]}`:            "legs[0].pool: is missing",
	`{"legs":[{"pool":"a","op":"pause"}]}`: "legs[0].op: must be deposit, withdraw, swap, rebalance, book or cancel",
	`{"legs":[` + leg + `],"slippage":5}`:  "slippage: 5 is not below 1",

	`{"legs":[` + leg + `],"slippage":null}`:                  "slippage: is null",
	`{"legs":[{"pool":"a","id":"x",` + swap + `}]}`:           "legs[0].id: belongs to the workflow",
	`{"legs":[{"pool":"a","min_out":null,` + swap + `}]}`:     "legs[0].min_out: is null",
	`{"legs":[` + strings.Repeat(leg+",", 16) + leg + `]}`:    "legs: has 17",
	`{"carry":[{"from":"a","to":"A","amounts":{"X":1}}]}`:     "carry[0].to: is a, the same as from",
	`{"carry":[{"from":"a","to":"b","amounts":{"X":0}}]}`:     "carry[0].amounts.X: must be above 0",
	`{"carry":[{"from":"a","to":"b","amount":{"X":1}}]}`:      "carry[0].amount: unknown field",
	`{"carry":[{"from":"a","to":"b.>","amounts":{"X":"1"}}]}`: `carry[0].to: "b.>" is not a name`,
}

func TestBadWorkflowsNameTheField(t *testing.T) {
	for body, want := range badWorkflows {
		checkRefused(t, body, want, new(messages.Workflow))
	}
}

func TestBadQueriesNameTheField(t *testing.T) {
	checkRefused(t, `{"op":"redeem","amounts":{"A":1}}`, "op: must be deposit", new(messages.QuoteRequest))
	checkRefused(t, `{"limit":1001}`, "limit: must be 1 to 1000", new(messages.HistoryRequest))
	checkRefused(t, `{"after":-1}`, "after: must be a whole number", new(messages.HistoryRequest))
	checkRefused(t, `{}`, "token: is missing", new(messages.TWAPRequest))
	checkRefused(t, `{"token":"A","interval":"1ms"}`, "interval:", new(messages.CandlesRequest))
	checkRefused(t, `{"op":"move","from":"a","to":"b","amounts":{"X":1},"sell":"X"}`, "sell: does not apply to move by amounts", new(messages.Intent))
	checkRefused(t, `{"op":"move","from":"a","shares":1}`, "to: is missing", new(messages.Intent))
}

// FuzzDecode requires every decoder to refuse with a code or to accept, and what
// it accepts to come back the same from the wire and from storage.
func FuzzDecode(f *testing.F) {
	for _, bodies := range []map[string]string{normalOperations, badOperations, badWorkflows} {
		for body := range bodies {
			if len(body) < 1000 {
				f.Add([]byte(body))
			}
		}
	}
	f.Add([]byte(`{"id":"w","legs":[` + leg + `],"carry":[{"from":"a","to":"b","amounts":{"B":1}}],"slippage":"1/3"}`))
	f.Add([]byte(`{"op":"move","from":"a","to":"b","shares":"4","tokens":["X"],"add":{"Y":2}}`))
	f.Add([]byte(`{"id":"a",` + swap + `,"min_out":"0.5","intent":"` + strings.Repeat("x", 300) + `"}`))
	f.Add([]byte(`{"token":"a","from":"2026-01-01T00:00:00Z","interval":"5m"}`))
	f.Fuzz(func(t *testing.T, body []byte) {
		if op := roundTrip[messages.Operation](t, body); op != nil {
			checkStored(t, op)
			if got, want := codec.AppendOperation(nil, op), codec.Encode(op); !bytes.Equal(got, want) {
				t.Fatalf("it is stored as %x, and the CBOR package gives %x", got, want)
			}
		}
		if w := roundTrip[messages.Workflow](t, body); w != nil {
			checkStored(t, w)
		}
		roundTrip[messages.QuoteRequest](t, body)
		roundTrip[messages.Intent](t, body)
		roundTrip[messages.HistoryRequest](t, body)
		roundTrip[messages.TWAPRequest](t, body)
		roundTrip[messages.CandlesRequest](t, body)
	})
}

func roundTrip[T any, P interface {
	*T
	messages.Request
}](t *testing.T, body []byte) *T {
	first, second := new(T), new(T)
	if err := messages.Decode(body, P(first)); err != nil {
		if !errors.Is(err, messages.ErrBadRequest) {
			t.Fatalf("the error %v has no code", err)
		}
		return nil
	}
	normal := codec.JSON(first)
	if err := messages.Decode(normal, P(second)); err != nil || !bytes.Equal(normal, codec.JSON(second)) {
		t.Fatalf("%s is read again as %s, %v", normal, codec.JSON(second), err)
	}
	return first
}

func checkStored[T messages.Operation | messages.Workflow](t *testing.T, request *T) {
	data, stored := codec.Encode(request), new(T)
	if err := codec.Decode(data, stored); err != nil || !bytes.Equal(data, codec.Encode(stored)) {
		t.Fatalf("%s is stored as %s, %v", codec.JSON(request), codec.JSON(stored), err)
	}
}

// FuzzSwapForms requires a swap in the Go client's form, which has a decoder of
// its own, to get the same verdict as it does with a space after it.
func FuzzSwapForms(f *testing.F) {
	for _, rest := range []string{
		`,"amount_in":"1.5"}`, `,"amount_out":"1e3","max_in":"0"}`, `,"amount_in":"1","min_out":"2"}`, `}`,
		`,"amount_in":"1","max_in":"2"}`, `,"amount_in":"0"}`, `,"amount_in":"1e18"}`, `,"amount_in":"1","min_out":"2"} x`,
	} {
		f.Add(`{"id":"a","op":"swap","sell":"eur","buy":"B"` + rest)
	}
	f.Fuzz(func(t *testing.T, body string) {
		var got, want messages.Operation
		gotErr, wantErr := messages.Decode([]byte(body), &got), messages.Decode([]byte(body+" "), &want)
		if (gotErr == nil) != (wantErr == nil) && len(body) != messages.MaxRequestBytes || gotErr == nil && !reflect.DeepEqual(got, want) {
			t.Fatalf(" got %+v, %v\nwant %+v, %v", got, gotErr, want, wantErr)
		}
	})
}
