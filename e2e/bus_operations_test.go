package e2e

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/crosspool/crosspool/internal/host/market"
	"github.com/crosspool/crosspool/internal/host/market/markettest"
	"github.com/crosspool/crosspool/messages"
)

const busPaperPool = `
pools:
  demo:
    tokens:
      - {token: WBTC, weight: 0.6, reserve: 10}
      - {token: WETH, weight: 0.3, reserve: 100}
      - {token: USDC, weight: 0.1, reserve: 10000}
    shares: {ann: 1000}
    balances: {ann: {WBTC: 100}}
`

func TestBusAnswersInTheDocumentedForm(t *testing.T) {
	t.Parallel()
	m := busStart(t, busPaperPool)
	timeless := func(body []byte) string {
		before, rest, _ := strings.Cut(string(body), `"time":"`)
		_, after, _ := strings.Cut(rest, `",`)
		return before + after
	}
	busEqual(t, "state", timeless(m.ask("state.demo", "").Data),
		`{"ok":true,"pool":"demo","seq":0,"status":"open","fee":"0","deposit_fee":"exact","quote":"USDC","shares":"1000","min_supply":"0.000001","holds":0,`+
			`"invariant":"39.8107170553497251","tokens":[{"token":"WBTC","weight":"0.6","reserve":"10","price":"6000"},`+
			`{"token":"WETH","weight":"0.3","reserve":"100","price":"300"},{"token":"USDC","weight":"0.1","reserve":"10000","price":"1"}]}`)

	const result = `"amounts":{"WBTC":"-2","WETH":"-5"},"shares":"-138.667025288786320044","fees":{},"price_impact":"0.026445"`
	busEqual(t, "quote", timeless(m.ask("quote.demo", `{"id":"a1","op":"withdraw","amounts":{"WBTC":"2","WETH":"5"}}`).Data),
		`{"ok":true,"pool":"demo","op":"withdraw","seq":0,`+result+`,"dry_run":true}`)
	steps := busAnswer[messages.Receipt](m, "quote.demo", `{"op":"withdraw","amounts":{"WBTC":"2","WETH":"5"},"explain":true}`).Steps
	if len(steps) != 2 || steps[0].Kind != "proportional" || !strings.HasPrefix(steps[1].Amounts["USDC"].String(), "1386.67") {
		t.Errorf("the steps are %v, want a proportional withdrawal and then a trade of 1386.67 USDC", steps)
	}
	busEqual(t, "receipt", timeless(m.ask("op.demo.ann", `{"id":"a1","op":"withdraw","amounts":{"wbtc":2,"WETH":"5"},"max_shares":"139"}`).Data),
		`{"ok":true,"id":"a1","pool":"demo","account":"ann","op":"withdraw","seq":1,`+result+`}`)
	busEqual(t, "account", string(m.ask("account.demo.ann", "").Data),
		`{"ok":true,"pool":"demo","account":"ann","seq":1,"balances":{"WBTC":"102","WETH":"5"},"shares":"861.332974711213679956","held":{},`+
			`"position":{"amounts":{"USDC":"10000","WBTC":"8","WETH":"95"},"value":"100000","quote":"USDC"}}`)
	busEqual(t, "refusal", string(m.ask("op.demo.ann", `{"id":"a2","op":"deposit","amounts":{"WBTC":"2","WETH":"5"},"min_shares":"380"}`).Data),
		`{"ok":false,"id":"a2","error":{"code":"limit_exceeded","message":"would mint 138.667025288786320043 shares, below min_shares 380"}}`)
	m.audit()
}

func TestBusRefusalsChangeNothing(t *testing.T) {
	t.Parallel()
	m := busStart(t, busTwoPools)
	m.do("road", "bank", `{"op":"issue","to":"rich","amounts":{"EUR":"999999999999999999"}}`)
	before := m.books("ann", "bob", "rich")
	for _, c := range []struct {
		account, body string
		code          messages.Code
		word          string
	}{
		{"ann", `{"op":"swap","sell":"EUR","buy":"FREIGHT","amount_in":1e999999999}`, messages.ErrBadRequest, "amount_in"},
		{"ann", `{"op":"swap","sell":"EUR","buy":"FREIGHT","amount_in":"1","min_otu":"9"}`, messages.ErrBadRequest, "min_otu"},
		{"ann", strings.Repeat(`{"amounts":`, 5000), messages.ErrBadRequest, "body"},
		{"ann", strings.Repeat(" ", 900_000), messages.ErrBadRequest, "900000 bytes"},
		{"ann", "{\"a\r\nb\":1}", messages.ErrBadRequest, "body"},
		{"Ann", `{"op":"redeem","amounts":{"EUR":"1"}}`, messages.ErrBadRequest, "account"},
		{"*", `{"op":"redeem","amounts":{"EUR":"1"}}`, messages.ErrBadRequest, "account"},
		{"ann", `{"op":"transfer","to":"ann","shares":"1"}`, messages.ErrBadRequest, "to"},
		{"ann", `{"op":"swap","sell":"EUR","buy":"PATH","amount_in":"1"}`, messages.ErrUnknownToken, "buy"},
		{"ann", `{"op":"withdraw","shares":"1","min_amounts":{"PATH":"1"}}`, messages.ErrUnknownToken, "min_amounts"},
		{"ann", `{"op":"issue","amounts":{"EUR":"1"}}`, messages.ErrNotPermitted, "bank"},
		{"bank", `{"op":"issue","amounts":{"EUR":"1","FREIGHT":"1"}}`, messages.ErrNotPermitted, "haulier"},
		{"bob", `{"op":"swap","sell":"EUR","buy":"FREIGHT","amount_in":"101"}`, messages.ErrInsufficientFunds, "100"},
		{"bob", `{"op":"withdraw","shares":"1"}`, messages.ErrInsufficientFunds, "shares"},
		{"bob", `{"op":"transfer","to":"ann","amounts":{"EUR":"1"},"shares":"1"}`, messages.ErrInsufficientFunds, "shares"},
		{"bob", `{"op":"redeem","amounts":{"EUR":"100.000000000000000001"}}`, messages.ErrInsufficientFunds, "EUR"},
		{"ann", `{"op":"withdraw","amounts":{"EUR":"40000"}}`, messages.ErrInsufficientReserve, "40000"},
		{"ann", `{"op":"deposit","amounts":{"EUR":"1e-18"}}`, messages.ErrTooSmall, ""},
		{"ann", `{"op":"transfer","to":"rich","amounts":{"EUR":"1"}}`, messages.ErrTooLarge, "rich"},
		{"rich", `{"op":"swap","sell":"EUR","buy":"FREIGHT","amount_in":"999999999999999999"}`, messages.ErrTooLarge, "EUR"},
		{"ann", `{"op":"swap","sell":"EUR","buy":"FREIGHT","amount_out":"10","max_in":"0"}`, messages.ErrLimitExceeded, "max_in 0"},
		{"ann", `{"op":"deposit","shares":"1","max_amounts":{"EUR":"39"}}`, messages.ErrLimitExceeded, "40 EUR"},
		{"ann", `{"op":"withdraw","shares":"1","tokens":["EUR"],"min_amounts":{"FREIGHT":"1"}}`, messages.ErrBadRequest, "min_amounts"},
		{"ann", `{"op":"deposit","shares":"1","tokens":["EUR"],"max_amounts":{"FREIGHT":"1"}}`, messages.ErrBadRequest, "max_amounts"},
		{"ann", `{"op":"rebalance","amounts":{"EUR":"10","FREIGHT":"-20"},"min_shares":"0"}`, messages.ErrLimitExceeded, "min_shares 0"},
		{"ann", `{"op":"redeem","amounts":{"EUR":"1"},"deadline":"2020-01-01T00:00:00Z"}`, messages.ErrExpired, "2020"},
	} {
		m.refused("op.road."+c.account, c.body, c.code, c.word)
	}
	m.refused("state.road", `{"token":"EUR"}`, messages.ErrBadRequest, "token")
	busEqual(t, "the books", m.books("ann", "bob", "rich"), before)
	m.audit()
}

func TestBusExecutesAnIDOnce(t *testing.T) {
	t.Parallel()
	m := busStart(t, busTwoPools)
	const (
		swap    = `{"id":"a","op":"swap","sell":"EUR","buy":"FREIGHT","amount_in":"10"}`
		respelt = `{"amount_in":1e1,"buy":"freight","sell":"eur","op":"swap","id":"a"}`
		tooMuch = `{"id":"b","op":"redeem","amounts":{"EUR":"500"}}`
	)
	receipt, refusal := string(m.ask("op.road.bob", swap).Data), string(m.ask("op.road.bob", tooMuch).Data)
	m.do("road", "ann", `{"id":"a","op":"transfer","to":"bob","amounts":{"EUR":"1000"}}`)
	for range 2 {
		busEqual(t, "the repeat", string(m.ask("op.road.bob", respelt).Data), receipt)
		busEqual(t, "the refusal, now that funds have come", string(m.ask("op.road.bob", tooMuch).Data), refusal)
		m.refused("op.road.bob", strings.Replace(swap, "10", "11", 1), messages.ErrIDConflict)
		busEqual(t, "EUR", m.account("road", "bob").Balances["EUR"].String(), "1090")
		m.restart()
	}
	// A workflow's id is apart from an operation's.
	busAnswer[messages.WorkflowReceipt](m, "workflow.bob", `{"id":"a","carry":[{"from":"road","to":"rail","amounts":{"EUR":"90"}}]}`)
	busEqual(t, "carried EUR", m.account("rail", "bob").Balances["EUR"].String(), "90")
	m.audit()
}

func TestBusPublishesReceiptsInOrderAndPrices(t *testing.T) {
	t.Parallel()
	m := busStart(t, busTwoPools)
	receipts, err := m.nc.SubscribeSync(messages.ReceiptSubject("ann"))
	if err != nil {
		t.Fatal(err)
	}
	prices, err := m.nc.SubscribeSync(messages.PriceSubject("road"))
	if err != nil {
		t.Fatal(err)
	}
	const count = 500
	for i := range count {
		body := fmt.Sprintf(`{"id":"%d","op":"swap","sell":"EUR","buy":"FREIGHT","amount_in":"1"}`, i+1)
		if err := m.nc.Publish(messages.OpSubject("road", "ann"), []byte(body)); err != nil {
			t.Fatal(err)
		}
	}
	for i := range count {
		var r messages.Receipt
		if msg, err := receipts.NextMsg(time.Minute); err != nil || json.Unmarshal(msg.Data, &r) != nil || r.ID != fmt.Sprint(i+1) || r.Seq != uint64(i+1) {
			t.Fatalf("receipt %d is %+v, %v", i+1, r, err)
		}
	}
	// The last change is shown, and then shown again with nothing happening.
	for seen := 0; seen < 2; {
		var state messages.State
		if msg, err := prices.NextMsg(time.Minute); err != nil || json.Unmarshal(msg.Data, &state) != nil {
			t.Fatalf("no price: %v", err)
		}
		if state.Seq == count {
			busEqual(t, "the EUR reserve", state.Tokens[1].Reserve.String(), "40500")
			seen++
		}
	}
}

func TestBusIgnoresARequestWithAForeignReplySubject(t *testing.T) {
	t.Parallel()
	m := busStart(t, busTwoPools)
	for _, reply := range []string{messages.OpSubject("road", "bob"), "_INBOXES.x", "_INBOX.>", "_INBOX." + strings.Repeat("x", 3000)} {
		if err := m.nc.PublishRequest(messages.OpSubject("road", "ann"), reply, []byte(`{"op":"redeem","amounts":{"EUR":"1"}}`)); err != nil {
			t.Fatal(err)
		}
	}
	busEqual(t, "the seq of the next operation", m.do("road", "ann", `{"op":"redeem","amounts":{"EUR":"1"}}`).Seq, 1)
}

func TestBusRefusesAFileThatDisagreesWithTheJournal(t *testing.T) {
	t.Parallel()
	m := busStart(t, busPaperPool)
	m.Options.File = markettest.Parse(t, strings.Replace(busPaperPool, "reserve: 10}", "reserve: 99}", 1))
	m.restart()
	busEqual(t, "the reserve, which the journal rules", m.state("demo").Tokens[0].Reserve.String(), "10")

	m.Shutdown()
	m.Options.File = markettest.Parse(t, strings.NewReplacer("0.6", "0.5", "0.3", "0.4").Replace(busPaperPool))
	if _, err := market.Start(t.Context(), m.Options); err == nil || !strings.Contains(err.Error(), "the journal has USDC=0.1 WBTC=0.6 WETH=0.3") {
		t.Errorf("got %v, want a refusal that gives the journal's weights", err)
	}
}
