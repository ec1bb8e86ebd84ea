//go:build unix

package e2e

import (
	"bytes"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"maps"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"github.com/nats-io/nats.go"
	"go.yaml.in/yaml/v3"

	"github.com/crosspool/crosspool/internal/core/subjects"
	"github.com/crosspool/crosspool/internal/host/market/markettest"
	"github.com/crosspool/crosspool/messages"
)

const asyncapiPath = "../docs/asyncapi.yaml"

const asyncapiMarket = `
tokens: {EUR: {issuer: ann, unit: euro}}
pools:
  road: &pool
    fee: 0.3%
    governor: ann
    tokens: [{token: A, weight: 1/3, reserve: 1000}, {token: B, weight: 1/3, reserve: 1000}, {token: EUR, weight: 1/3, reserve: 1000}]
    shares: {ann: 900, bob: 100}
    balances: {ann: {A: 500, B: 500, EUR: 500}}
  rail: *pool
  void: {deposit_fee: balancer-v2, tokens: [{token: C, weight: 50%}, {token: EUR, weight: 50%}]}
calendars:
  depot:
    {owner: bob, meter: cyd, unit: kWh, money: EUR, slot: 1h, zone: Europe/Oslo, capacity: 25, price: {empty: 0.25, full: 1}, cancel_fee: 2%,
     rules: [{days: [mon], from: "17:00", to: "20:00", capacity: 20}], balances: {ann: {EUR: 500}}}
`

// asyncapiStory has a subject, the outcome and a body on each line. The schemas
// must refuse the requests whose outcome is bad_request, and no others. @N is the
// start of the Nth hour after this one.
const asyncapiStory = `
op.road.ann ok {"op":"deposit","amounts":{"a":6,"B":"12"},"min_shares":"1","id":"d1","deadline":"2999-01-01T00:00:00Z","intent":"x"}
op.road.ann ok {"op":"deposit","shares":"1e1","tokens":["A","B"],"max_amounts":{"A":"100"}}
op.road.ann ok {"op":"withdraw","amounts":{"A":"2"},"max_shares":"139"}
op.road.ann ok {"op":"withdraw","shares":"10","tokens":["A"],"min_amounts":{"A":"1.6"}}
op.road.ann ok {"op":"rebalance","amounts":{"A":"10","B":"-5"},"min_shares":"-1"}
op.road.ann ok {"op":"swap","sell":"EUR","buy":"A","amount_in":"10","min_out":"1"}
op.road.ann ok {"op":"swap","sell":"EUR","buy":"A","amount_out":"25","max_in":"100"}
op.road.ann ok {"op":"transfer","to":"bob","amounts":{"EUR":"5"},"shares":"1","ref":"rent"}
op.road.ann ok {"op":"transfer","to":"bob","shares":"1"}
op.road.ann ok {"op":"issue","to":"bob","amounts":{"EUR":"50"}}
op.road.ann ok {"op":"redeem","amounts":{"A":"25"},"ref":"charger 7"}
op.road.ann ok {"op":"adjust","amounts":{"EUR":"-5"}}
op.road.ann ok {"op":"adjust","percent":{"EUR":"-0.5"}}
redemptions.road.ann ok {"after":1,"limit":5}
redemptions.road.ann bad_request {"limit":1001}
recipient.road ok {"account":"Bob"}
recipient.road bad_request {}
reserves.road ok {"seqs":[0,1,2]}
reserves.road bad_request {"seqs":[]}
op.road.ann ok {"op":"set_fee","fee":"0.5%"}
quote.road ok {"op":"deposit","amounts":{"A":"5"},"explain":true}
quote.road ok {"op":"swap","sell":"A","buy":"B","amount_in":1}
plan ok {"op":"move","from":"road","to":"rail","amounts":{"A":"10"},"add":{"B":"2"},"slippage":"1/200"}
plan ok {"op":"move","from":"road","to":"rail","shares":"4","tokens":["A","B"]}
plan ok {"op":"swap","from":"road","to":"rail","sell":"A","buy":"B","amount_in":"100"}
plan ok {"op":"swap","sell":"A","buy":"B","amount_out":"1"}
plan ok {"op":"swap","sell":"A","buy":"B","amount_in":"1","min_out":"0.1","max_impact":"5%","only":["road","rail"],"avoid":["rail"]}
plan ok {"op":"move","from":"road","to":"rail","shares":"4","carry_all":true,"min_shares":"1","min_amounts":{"A":"1"}}
plan ok {"op":"arbitrage","token":"EUR","to":"road","min_out":"0"}
plan bad_request {"op":"arbitrage","token":"EUR","amount_in":"1"}
plan bad_request {"op":"swap","sell":"A","buy":"B","amount_in":"1","max_in":"1"}
plan no_route {"op":"swap","from":"road","sell":"A","buy":"C","amount_in":"1"}
workflow.ann ok {"id":"w1","slippage":0.01,"legs":[{"pool":"road","op":"withdraw","amounts":{"A":"10"}},{"pool":"rail","op":"deposit","amounts":{"A":"10"}}],"carry":[{"from":"road","to":"rail","amounts":{"A":"10"}}]}
workflow.ann ok {"carry":[{"from":"road","to":"rail","amounts":{"EUR":"1"}}]}
workflow.ann unknown_pool {"legs":[{"pool":"sea","op":"withdraw","shares":"1"}]}
workflow.cyd insufficient_funds {"legs":[{"pool":"road","op":"withdraw","shares":"1"}]}
op.road.ann id_conflict {"op":"pause","id":"d1"}
op.road.ann expired {"op":"pause","deadline":"2001-01-01T00:00:00Z"}
op.road.bob not_permitted {"op":"pause"}
op.road.ann unknown_token {"op":"redeem","amounts":{"Z":"1"}}
op.road.ann insufficient_funds {"op":"swap","sell":"EUR","buy":"A","amount_in":"9999"}
op.road.ann insufficient_reserve {"op":"swap","sell":"EUR","buy":"A","amount_out":"9999"}
op.road.ann limit_exceeded {"op":"swap","sell":"EUR","buy":"A","amount_in":"1","min_out":"9"}
op.road.ann too_small {"op":"swap","sell":"EUR","buy":"A","amount_in":"1e-18"}
op.road.ann too_large {"op":"issue","amounts":{"EUR":"999999999999999999"}}
op.road.ann ok {"op":"set_locks","locks":[{"tokens":["A"],"from":"00:00","to":"24:00"},{"tokens":["B"],"from":"17:00","to":"20:00","days":["mon"],"zone":"Europe/Rome"},{"tokens":["B"],"below":"10"}]}
op.road.ann locked {"op":"withdraw","amounts":{"A":"1"}}
op.road.ann ok {"op":"pause"}
quote.road paused {"op":"deposit","shares":"1"}
pools ok {}
ask.pools.bob ok {}
ask.state.road.bob ok {}
ask.op.road.ann bad_request {"op":"resume"}
ask.workflow.ann bad_request {"carry":[{"from":"road","to":"rail","amounts":{"EUR":"1"}}]}
pools ok {"limit":1}
pools ok {"after":"rail"}
op.road.ann ok {"op":"resume"}
state.road ok {}
state.void ok {}
account.road.ann ok {}
account.road.cyd ok {}
twap.road ok {"token":"A","from":"2001-01-01T00:00:00Z"}
twap.road unknown_token {"token":"Z"}
candles.road ok {"token":"a","interval":"1s"}
op.road.ann ok {"op":"settle"}
op.road.ann closed {"op":"deposit","shares":"1"}
state.road ok {}
history.road.ann ok {}
history.road.ann ok {"after":1,"limit":1,"from":"2001-01-01T00:00:00Z"}
history.road.ann ok {"id":"w1"}
history.road.bob ok {}
op.depot.ann ok {"op":"book","amount":"40","from":"@2","until":"@8","max_per_slot":"11","min_per_slot":"1","partial":true,"max_cost":"99","ref":"van"}
op.depot.ann ok {"op":"book","slots":{"@3":"1"}}
op.depot.ann sold_out {"op":"book","amount":"999","until":"@8","max_per_slot":"1","contiguous":true}
op.depot.ann ok {"op":"allow","budget":"200","max_price":"0.6"}
op.depot.cyd ok {"op":"book","slots":{"@4":"1"},"for":"ann"}
op.depot.cyd ok {"op":"deliver","booking":2,"slot":"@0","amount":"1.5","ref":"bay"}
op.depot.cyd ok {"op":"deliver","for":"ann","slot":"@0","amount":"1"}
quote.depot ok {"op":"cancel","booking":1,"from":"@6"}
workflow.ann ok {"legs":[{"pool":"depot","op":"cancel","booking":1,"from":"@6"}]}
op.depot.ann ok {"op":"transfer","to":"bob","booking":4}
op.depot.bob ok {"op":"offer","from":"@2","until":"@3","capacity":"0","curtail":true}
op.depot.bob ok {"op":"offer","periods":[{"from":"@9","price":{"empty":1,"full":2}}]}
slots.depot ok {"from":"@0","until":"@9"}
bookings.depot.bob ok {"limit":2,"account":"ann"}
takings.depot.bob ok {"from":"@0"}
takings.depot.ann not_permitted {}
account.depot.ann ok {}
history.depot.ann ok {}
state.depot ok {}
op.depot.ann bad_request {"op":"book","amount":"1"}
op.depot.bob bad_request {"op":"offer","from":"@2"}
quote.depot bad_request {"op":"cancel","booking":1,"for":"ann"}
op.rail.ann bad_request {"op":"swap","sell":"EUR","buy":"A","amount_in":"1","min_ouy":"9"}
op.rail.ann bad_request {"op":"swap","sell":"EUR","buy":"A","amount_in":"1","max_in":"9"}
op.rail.ann bad_request {"op":"swap","sell":"EUR","buy":"A","amount_in":"one"}
op.rail.ann bad_request {"op":"swap","sell":"EUR","buy":"A"}
op.rail.ann bad_request {"op":"pause","fee":"1%"}
op.rail.ann bad_request {"op":"deposit","shares":"1","explain":true}
op.rail.ann bad_request {"op":"set_locks","locks":[{"tokens":["A"],"from":"00:00","to":"01:00","below":"1"}]}
quote.rail bad_request {"op":"pause"}
state.rail bad_request {"seq":1}
account.rail.ann bad_request {"seq":1}
pools bad_request {"seq":1}
pools bad_request {"limit":1001}
history.rail.ann bad_request {"limit":1001}
candles.rail bad_request {}
plan bad_request {"op":"move","from":"road","amounts":{"A":"1"}}
workflow.ann bad_request {"legs":[{"pool":"rail","id":"x","op":"withdraw","shares":"1"}]}
`

// asyncapiMessage is the input of asyncapi/check.js.
type asyncapiMessage struct {
	Subject string            `json:"subject"`
	Reply   bool              `json:"reply"`
	Body    jsontext.Value    `json:"body"`
	Headers map[string]string `json:"headers"`

	invalid bool
}

func asyncapiRecord(subject string, reply bool, msg *nats.Msg) asyncapiMessage {
	recorded := asyncapiMessage{Subject: subject, Reply: reply, Body: msg.Data, Headers: map[string]string{}}
	for name := range msg.Header {
		recorded.Headers[name] = msg.Header.Get(name)
	}
	return recorded
}

// asyncapiTraffic plays the story on a real market, and returns all that passed.
func asyncapiTraffic(r *rig) (traffic []asyncapiMessage) {
	m := markettest.Start(r.T, markettest.Parse(r.T, asyncapiMarket), markettest.WithAccounts("ann", "bob", "cyd"))
	conns := map[string]*nats.Conn{"ann": m.DialAs("ann"), "bob": m.DialAs("bob"), "cyd": m.DialAs("cyd")}
	prices, err := conns["ann"].SubscribeSync(messages.PriceSubject("*"))
	r.check(err)
	receipts, err := conns["ann"].SubscribeSync(messages.ReceiptSubject("ann"))
	r.check(err)
	calendars, err := conns["ann"].SubscribeSync(messages.CalendarSubject("*"))
	r.check(err)
	story, hour := strings.TrimSpace(asyncapiStory), time.Now().UTC().Truncate(time.Hour)
	for n := range 10 {
		story = strings.ReplaceAll(story, fmt.Sprint("@", n), hour.Add(time.Duration(n)*time.Hour).Format(time.RFC3339))
	}
	for line := range strings.Lines(story) {
		parts := strings.SplitN(strings.TrimSpace(line), " ", 3)
		subject, outcome, body := messages.Prefix+parts[0], parts[1], []byte(parts[2])
		conn := conns[subject[strings.LastIndexByte(subject, '.')+1:]]
		if conn == nil {
			conn = conns["ann"]
		}
		answer, err := conn.RequestWithContext(r.context(), subject, body)
		r.check(err)
		var refusal messages.Refusal
		r.check(json.Unmarshal(answer.Data, &refusal))
		if refusal.OK != (outcome == "ok") || !refusal.OK && string(refusal.Error.Code) != outcome {
			r.Errorf("%s %s: got %s, want %s", subject, body, answer.Data, outcome)
		}
		traffic = append(traffic, asyncapiMessage{Subject: subject, Body: body, invalid: outcome == "bad_request"}, asyncapiRecord(subject, true, answer))
	}
	refund, err := receipts.NextMsgWithContext(r.context())
	r.check(err)
	traffic = append(traffic, asyncapiRecord(refund.Subject, false, refund))
	for changed := false; !changed; {
		msg, err := calendars.NextMsgWithContext(r.context())
		r.check(err)
		traffic, changed = append(traffic, asyncapiRecord(msg.Subject, false, msg)), bytes.Contains(msg.Data, []byte(`"booked"`))
	}
	for _, unanswered := range [][2]string{
		{"op.rail.ann", `{"op":"deposit","shares":"1"}`}, {"op.rail.ann", `{"id":"x"}`}, {"account.rail.ann", ""}, {"history.rail.ann", ""},
		{"workflow.ann", `{"legs":[{"pool":"rail","op":"withdraw","shares":"1"}]}`},
	} {
		r.check(conns["ann"].Publish(messages.Prefix+unanswered[0], []byte(unanswered[1])))
		msg, err := receipts.NextMsgWithContext(r.context())
		r.check(err)
		traffic = append(traffic, asyncapiRecord(msg.Subject, false, msg))
	}
	for closed := false; !closed; {
		msg, err := prices.NextMsgWithContext(r.context())
		r.check(err)
		traffic, closed = append(traffic, asyncapiRecord(msg.Subject, false, msg)), bytes.Contains(msg.Data, []byte(`"closed"`))
	}
	return traffic
}

// asyncapiDamage returns copies of the answers that are each wrong in one way.
func asyncapiDamage(traffic []asyncapiMessage) (damaged []asyncapiMessage) {
	for _, m := range traffic {
		if !bytes.HasPrefix(m.Body, []byte(`{"ok"`)) {
			continue
		}
		m.invalid = true
		for _, change := range [][2]string{{`{"ok"`, `{"extra":1,"ok"`}, {`"ok":true,`, ``}, {`"shares":"0"`, `"shares":0`}, {`"code":"`, `"code":"x`}} {
			if wrong := m; bytes.Contains(m.Body, []byte(change[0])) {
				wrong.Body = bytes.Replace(m.Body, []byte(change[0]), []byte(change[1]), 1)
				damaged = append(damaged, wrong)
			}
		}
		if len(m.Headers) > 0 {
			m.Headers = nil
			damaged = append(damaged, m)
		}
	}
	return damaged
}

func TestAsyncAPIDescribesRealMessages(t *testing.T) {
	t.Parallel()
	node := agentsNode(t, "asyncapi")
	r := newRig(t)
	_, err := os.Stat(asyncapiPath) // for the test cache
	r.check(err)
	genuine := asyncapiTraffic(r)
	traffic := slices.Concat(genuine, asyncapiDamage(genuine))
	input, err := json.Marshal(traffic)
	r.check(err)
	check := r.command(node, "asyncapi/check.js", asyncapiPath)
	check.Stdin, check.Stderr = bytes.NewReader(input), t.Output()
	output, err := check.Output()
	r.check(err)
	var result struct {
		Findings, Damaged, Addresses []string
		Verdicts                     []struct{ Address, Fault string }
	}
	r.check(json.Unmarshal(output, &result, json.MatchCaseInsensitiveNames(true)))
	if len(result.Findings) > 0 || len(result.Damaged) == 0 || len(result.Verdicts) != len(traffic) {
		t.Fatalf("the parser found %q in the file and %q in a bad one, and %d of %d messages were judged",
			result.Findings, result.Damaged, len(result.Verdicts), len(traffic))
	}
	unused := result.Addresses
	for i, verdict := range result.Verdicts {
		if m := traffic[i]; (verdict.Fault != "") != m.invalid {
			t.Errorf("%s %s: got the fault %q, want one: %t", m.Subject, m.Body, verdict.Fault, m.invalid)
		}
		unused = slices.DeleteFunc(unused, func(address string) bool { return address == verdict.Address })
	}
	if len(unused) > 0 {
		t.Errorf("no message was checked on %q", unused)
	}
	t.Logf("checked %d real messages and %d damaged ones", len(genuine), len(traffic)-len(genuine))
}

type asyncapiSchema struct {
	Properties           map[string]asyncapiSchema
	Enum                 []string
	AdditionalProperties yaml.Node `yaml:"additionalProperties"`
}

// Some fields and codes are too rare to provoke, so the file is also compared
// with the messages package itself.
func TestAsyncAPIHasEverySubjectFieldAndCode(t *testing.T) {
	var file struct {
		Channels   map[string]struct{ Address string }
		Components struct{ Schemas map[string]asyncapiSchema }
	}
	text, err := os.ReadFile(asyncapiPath)
	if err == nil {
		err = yaml.Unmarshal(text, &file)
	}
	if err != nil {
		t.Fatal(err)
	}
	schemas := file.Components.Schemas
	same := func(what string, got, want []string) {
		if slices.Sort(got); !slices.Equal(got, slices.Sorted(slices.Values(want))) {
			t.Errorf("%s: got %q, want %q", what, got, slices.Sorted(slices.Values(want)))
		}
	}
	// These share Operation's Go type, and refuse some of its fields.
	ofNoLeg := []string{"to", "locks", "fee", "percent", "for", "slot", "capacity", "price", "periods", "curtail", "budget", "max_price"}
	refused := map[string][]string{"QuoteRequest": ofNoLeg, "Leg": append(ofNoLeg, "id", "deadline", "intent")}
	for name, want := range asyncapiFields() {
		want = slices.DeleteFunc(want, func(field string) bool { return slices.Contains(refused[name], field) })
		same(name, slices.Collect(maps.Keys(schemas[name].Properties)), want)
		if schemas[name].AdditionalProperties.Value != "false" {
			t.Errorf("%s allows other fields", name)
		}
	}
	same("codes", schemas["Code"].Enum, asyncapiConstants(t, "errors.go", "Code"))
	same("statuses", schemas["State"].Properties["status"].Enum, asyncapiConstants(t, "state.go", "Status"))
	same("ops", append(schemas["Receipt"].Properties["op"].Enum, "move"), asyncapiConstants(t, "operation.go", "Op"))

	requests := schemas["Operation"].Properties["op"].Enum
	for _, op := range messages.Ops() {
		if !slices.Contains(requests, string(op)) {
			t.Errorf("the file has no operation %s", op)
		}
	}
	for _, op := range requests {
		if !slices.Contains(messages.Ops(), messages.Op(op)) {
			t.Errorf("the operation %s has no row in messages", op)
		}
	}

	var listed, declared []string
	for _, subject := range subjects.All {
		listed = append(listed, subject.Name())
		if got := file.Channels[subject.Name()].Address; got != subject.Pattern {
			t.Errorf("channel %s: got the address %q, want %q", subject.Name(), got, subject.Pattern)
		}
	}
	for node := range ast.Preorder(asyncapiParse(t, "subjects.go")) {
		if name, ok := node.(*ast.Ident); ok && strings.HasSuffix(name.Name, "Subject") {
			declared = append(declared, strings.ToLower(strings.TrimSuffix(name.Name, "Subject")))
		}
	}
	same("subjects in messages", declared, listed)
	same("channels", slices.Collect(maps.Keys(file.Channels)), append(listed, "askNode", "askCoordinator", "inbox"))
}

// asyncapiFields returns the JSON fields of every type that a message can hold.
func asyncapiFields() map[string][]string {
	fields := map[string][]string{}
	var visit func(reflect.Type)
	visit = func(t reflect.Type) {
		switch t.Kind() {
		case reflect.Pointer, reflect.Slice, reflect.Map:
			visit(t.Elem())
		case reflect.Struct:
			var names []string
			for _, field := range reflect.VisibleFields(t) {
				if name, _, _ := strings.Cut(field.Tag.Get("json"), ","); name != "" {
					names = append(names, name)
					visit(field.Type)
				}
			}
			if names != nil {
				fields[t.Name()] = names
			}
		default:
		}
	}
	visit(reflect.TypeFor[messages.Refusal]())
	for _, subject := range subjects.All {
		visit(subject.Answer)
		if subject.Request != nil {
			visit(subject.Request)
		}
	}
	return fields
}

func asyncapiParse(t *testing.T, name string) *ast.File {
	t.Helper()
	file, err := parser.ParseFile(token.NewFileSet(), "../messages/"+name, nil, 0)
	if err != nil {
		t.Fatal(err)
	}
	return file
}

// asyncapiConstants returns the strings that a file declares with a type.
func asyncapiConstants(t *testing.T, file, typeName string) (values []string) {
	t.Helper()
	for node := range ast.Preorder(asyncapiParse(t, file)) {
		if spec, ok := node.(*ast.ValueSpec); ok && len(spec.Values) == 1 {
			if name, ok := spec.Type.(*ast.Ident); ok && name.Name == typeName {
				values = append(values, strings.Trim(spec.Values[0].(*ast.BasicLit).Value, `"`))
			}
		}
	}
	return values
}
