package market_test

import (
	"archive/tar"
	"bytes"
	"cmp"
	"compress/gzip"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/internal/host/market/markettest"
	"github.com/crosspool/crosspool/internal/host/marketfile"
	"github.com/crosspool/crosspool/internal/host/natsserver"
	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
	"github.com/crosspool/crosspool/internal/storage/decisions"
	"github.com/crosspool/crosspool/internal/storage/journal"
	"github.com/crosspool/crosspool/internal/tools/backup"
	"github.com/crosspool/crosspool/internal/values/sleep"
	"github.com/crosspool/crosspool/messages"
	"github.com/crosspool/crosspool/poolnode"
)

var (
	writeFormat  = flag.Bool("write-format", false, "store a market of this build's format in testdata")
	formatFolder = fmt.Sprint("testdata/format-", journal.Version)
)

const formatMarket = `tokens:
  EUR:     {issuer: bank, unit: euro}
  FREIGHT: {issuer: haulier, unit: tonne-km}
pools:
  road:   # every operation; a snapshot with a full segment of ids, and records after it
    fee: 0.3%
    governor: authority
    tokens:
      - {token: FREIGHT, weight: 2/3, reserve: 50000}
      - {token: SLOT,    weight: 1/3, reserve: 200}
    settlement: {token: EUR, weight: 20%, reserve: 4000}
    shares: {haulier: 600, fleet: 400}
    balances: {fleet: {EUR: 10000, FREIGHT: 20000, SLOT: 50}}
    locks: [{tokens: [SLOT], below: 20}]
  rail:   # starts empty; no snapshot
    fee: 1%
    deposit_fee: balancer-v2
    tokens: [{token: FREIGHT, weight: 70%}, {token: EUR, weight: 30%}]
    balances: {fleet: {EUR: 10000, FREIGHT: 90000}}
  port:   # its snapshot has an open hold, which is decided and has yet to commit
    tokens: [{token: PORT, weight: 50%, reserve: 100}, {token: EUR, weight: 50%, reserve: 990}]
    shares: {haulier: 100}
  ferry:  # settled before its snapshot
    governor: authority
    tokens: [{token: FREIGHT, weight: 50%, reserve: 1000}, {token: EUR, weight: 50%, reserve: 100}]
    shares: {haulier: 2, fleet: 1}
calendars:
  depot:  # every operation; its snapshot has open bookings, which have ended by its last record
    {owner: haulier, meter: bridge, unit: kWh, money: EUR, slot: 1s, zone: Europe/Oslo, capacity: 25, price: {empty: 0.3, full: 1}, cancel_fee: 2%,
     rules: [{days: [mon], from: "03:00", to: "03:01", capacity: 30, price: {empty: 0.2, full: 1}}], balances: {fleet: {EUR: 1000}}}
`

// A story has a line for each request: the pool or "workflow", the account, the
// outcome and the body, less its braces and its id. @N is the time N seconds
// after the writing began.
const (
	formatDepot = `depot fleet ok "op":"book","amount":"60","from":"@10","until":"@16","max_per_slot":"11","min_per_slot":"1.5","partial":true,"max_cost":"99","ref":"van"
depot fleet ok "op":"book","slots":{"@11":"1","@12":"2"}
depot fleet ok "op":"book","amount":"7","from":"@10","until":"@16","max_per_slot":"3","contiguous":true
depot fleet sold_out "op":"book","slots":{"@11":"25"}
depot fleet ok "op":"allow","budget":"20","max_price":"0.9"
depot bridge ok "op":"book","slots":{"@13":"1"},"for":"fleet"
depot bridge ok "op":"deliver","booking":2,"slot":"@0","amount":"3.5","ref":"bay"
depot bridge ok "op":"deliver","for":"taxis","slot":"@0","amount":"1"
depot fleet ok "op":"cancel","booking":1,"from":"@15"
depot fleet ok "op":"transfer","to":"taxis","booking":3
depot haulier ok "op":"offer","from":"@10","until":"@12","capacity":"4","price":{"empty":"1","full":"2"},"curtail":true
depot haulier ok "op":"offer","periods":[{"from":"@30","until":"@31","capacity":"0"},{"from":"@40","price":{"empty":"1","full":"1"}}]
depot haulier ok "op":"pause"
depot haulier ok "op":"resume"
depot bank ok "op":"issue","to":"taxis","amounts":{"EUR":"5"}
workflow fleet ok "legs":[{"pool":"depot","op":"book","slots":{"@14":"2"}}],"carry":[{"from":"road","to":"depot","amounts":{"EUR":"1"}}]
workflow fleet ok "legs":[{"pool":"depot","op":"cancel","booking":5}]`

	formatEarly = `road fleet ok "op":"swap","sell":"EUR","buy":"FREIGHT","amount_in":"10","min_out":"1","deadline":"9000-01-01T00:00:00Z"
road fleet ok "op":"swap","sell":"FREIGHT","buy":"SLOT","amount_out":"0.5","max_in":"1000","intent":"buy a slot"
road fleet ok "op":"deposit","amounts":{"FREIGHT":"700","EUR":"3"},"min_shares":"0.1"
road fleet ok "op":"deposit","shares":"2","tokens":["EUR"],"max_amounts":{"EUR":"500"}
road fleet ok "op":"deposit","shares":"1"
road fleet ok "op":"withdraw","amounts":{"SLOT":"1"},"max_shares":"50"
road fleet ok "op":"withdraw","shares":"3","tokens":["FREIGHT","EUR"],"min_amounts":{"EUR":"1"}
road fleet ok "op":"rebalance","amounts":{"FREIGHT":"-100","EUR":"7"},"min_shares":"-10"
road fleet ok "op":"transfer","to":"taxis","amounts":{"EUR":"0.000000000000000001"},"shares":"5","ref":"fährt €"
road haulier ok "op":"issue","to":"fleet","amounts":{"FREIGHT":"123456789012.345678901234567891"},"ref":"week 1"
road bank ok "op":"issue","amounts":{"EUR":"50"}
road fleet ok "op":"redeem","amounts":{"FREIGHT":"40"},"ref":"trip 9"
road haulier ok "op":"adjust","amounts":{"FREIGHT":"-250"},"ref":"a lorry is out"
road haulier ok "op":"adjust","percent":{"FREIGHT":"-0.5"}
road fleet ok "op":"redeem","amounts":{"FREIGHT":"1","EUR":"2"}
road authority ok "op":"set_fee","fee":"1/300"
road authority ok "op":"set_locks","locks":[]
road authority ok "op":"set_locks","locks":[{"tokens":["SLOT"],"below":"150"},{"tokens":["SLOT"],"from":"17:00","to":"20:00","days":["mon","tue"],"zone":"Europe/Rome"}]
road authority ok "op":"pause"
road fleet paused "op":"swap","sell":"EUR","buy":"FREIGHT","amount_in":"1"
road authority ok "op":"resume"
road taxis insufficient_funds "op":"swap","sell":"EUR","buy":"FREIGHT","amount_in":"1"
road fleet expired "op":"swap","sell":"EUR","buy":"FREIGHT","amount_in":"1","deadline":"2001-01-01T00:00:00Z"
road fleet refused "op":"swap","sell":"EUR","buy":"FREIGHT","amount_in":"1","min_out":"9999"
road fleet refused "op":"swap","sell":"EUR","buy":"SLOT","amount_out":"60"
road fleet refused "op":"settle"
rail fleet too_small "op":"deposit","amounts":{"FREIGHT":"1e-9","EUR":"1e-9"}
rail fleet ok "op":"deposit","amounts":{"FREIGHT":"30000","EUR":"2500"}
rail fleet ok "op":"deposit","amounts":{"EUR":"400"}
ferry authority ok "op":"settle"
ferry fleet refused "op":"swap","sell":"EUR","buy":"FREIGHT","amount_in":"1"
workflow fleet ok "legs":[{"pool":"road","op":"withdraw","shares":"2","tokens":["FREIGHT"]},{"pool":"rail","op":"deposit","amounts":{"FREIGHT":"100"}}],"carry":[{"from":"road","to":"rail","amounts":{"FREIGHT":"100"}}],"slippage":"1%","deadline":"9000-01-01T00:00:00Z"
workflow fleet ok "carry":[{"from":"ferry","to":"rail","amounts":{"EUR":"30"}}],"intent":"leave the ferry"
workflow fleet refused "legs":[{"pool":"road","op":"swap","sell":"EUR","buy":"FREIGHT","amount_in":"1"},{"pool":"rail","op":"swap","sell":"EUR","buy":"FREIGHT","amount_in":"1","min_out":"9999"}]`

	formatLate = `road fleet ok "op":"swap","sell":"FREIGHT","buy":"EUR","amount_in":"900"
road fleet ok "op":"redeem","amounts":{"FREIGHT":"3"}
workflow fleet ok "legs":[{"pool":"road","op":"swap","sell":"EUR","buy":"FREIGHT","amount_in":"2"},{"pool":"rail","op":"swap","sell":"FREIGHT","buy":"EUR","amount_in":"20"}]`

	// formatUnfinished pays 10 EUR into 990, which gives exactly 1 of port's 100 PORT.
	formatUnfinished = `{"id":"unfinished","legs":[{"pool":"port","op":"swap","sell":"EUR","buy":"PORT","amount_in":"10"}],"carry":[{"from":"rail","to":"port","amounts":{"EUR":"10"}}]}`

	formatSegment = 1 << 14
)

// formatAbridged is refused, and too long to be stored whole.
var formatAbridged = `road fleet not_permitted "op":"set_locks","locks":[{"tokens":["SLOT"],"below":"1"}` +
	strings.Repeat(`,{"tokens":["SLOT"],"from":"17:00","to":"20:00"}`, 60) + `]`

// formatWriter builds a stored market, and notes what it answers.
type formatWriter struct {
	formatAnswers
	t    *testing.T
	file *marketfile.Market
	dir  string
	nc   *nats.Conn
}

// TestWriteFormat is run once for each new format:
//
//	go test ./internal/host/market -run TestWriteFormat -write-format
func TestWriteFormat(t *testing.T) {
	if !*writeFormat {
		t.Skip("only with -write-format")
	}
	if _, err := os.Stat(formatFolder); err == nil {
		t.Fatalf("%s exists, and must stay as it is if its format has been released; if not, delete it first", formatFolder)
	}
	w := &formatWriter{t: t, file: markettest.Parse(t, formatMarket)}
	w.From = time.Now().UTC().Truncate(time.Second)
	m := markettest.Start(t, w.file)
	w.dir, w.nc = m.Options.DataDir, m.Dial()
	w.tell(formatDepot)
	w.tell(formatEarly)
	w.tell(formatAbridged)
	w.fillSegment()
	m.Shutdown()
	w.leaveUnfinished()
	// The market data should span more than one candle.
	formatCheck(t, sleep.For(t.Context(), time.Second))
	m.Restart()
	w.nc = m.Dial()
	w.tell(formatLate)
	natstest.Await(t, "the depot's bookings to end", func() bool {
		return bytes.Contains(formatAsk(t, w.nc, messages.StateSubject("depot"), nil), []byte(`"reserve":"0"`))
	})
	w.look([]string{"road", "rail", "ferry"})
	w.look([]string{"depot"}, "spent")
	path := filepath.Join(t.TempDir(), "market.backup")
	_, err := backup.Save(t.Context(), natstest.JetStream(t, w.nc), path)
	formatCheck(t, err)
	m.Shutdown()

	files := map[string][]byte{
		"market.yaml": []byte(formatMarket), "data.tar.gz": w.gzip(w.archive()), "market.backup.gz": w.gzip(formatRead(t, path, "")),
	}
	w.To = time.Now().UTC().Truncate(time.Second).Add(time.Second)
	w.Audit, w.Prices = formatAtRest(t, w.dir, w.From, w.To)
	w.finish()
	files["answers.json"], err = json.MarshalIndent(&w.formatAnswers, "", " ")
	formatCheck(t, errors.Join(err, os.MkdirAll(formatFolder, 0o755)))
	for name, data := range files {
		formatCheck(t, os.WriteFile(filepath.Join(formatFolder, name), data, 0o644))
	}
}

// ask notes an answer, without the fields that depend on when it is asked.
func (w *formatWriter) ask(subject, request string, varying ...string) []byte {
	answer := formatAsk(w.t, w.nc, subject, []byte(request))
	w.Exchanges = append(w.Exchanges, formatExchange{subject, []byte(request), formatWithout(w.t, answer, varying...)})
	return answer
}

func (w *formatWriter) tell(story string) {
	story = regexp.MustCompile(`@\d+`).ReplaceAllStringFunc(story, func(mark string) string {
		offset, _ := time.ParseDuration(mark[1:] + "s")
		return w.From.Add(offset).Format(time.RFC3339)
	})
	for line := range strings.Lines(story) {
		words := strings.SplitN(strings.TrimSpace(line), " ", 4)
		subject := messages.OpSubject(words[0], words[1])
		if words[0] == "workflow" {
			subject = messages.WorkflowSubject(words[1])
		}
		id := fmt.Sprint("id ", len(w.Exchanges))
		if len(w.Exchanges)%2 == 0 {
			id = client.NewID()
		}
		answer := string(w.ask(subject, fmt.Sprintf(`{"id":%q,%s}`, id, words[3])))
		want := map[string]string{"ok": `"ok":true`, "refused": `"ok":false`}[words[2]]
		if !strings.Contains(answer, cmp.Or(want, words[2])) || strings.Contains(answer, string(messages.ErrBadRequest)) {
			w.t.Fatalf("%s: got %s", line, answer)
		}
	}
}

// fillSegment has road remember so many ids that the first are stored apart.
// They are refusals, with one digest, so that they compress well.
func (w *formatWriter) fillSegment() {
	subject := messages.OpSubject("road", "filler")
	for i := range formatSegment + 1 {
		request := fmt.Sprintf(`{"id":"%d","op":"pause","intent":"fill"}`, i)
		if i%formatSegment == 0 {
			w.ask(subject, request)
		} else if i%256 == 0 {
			formatAsk(w.t, w.nc, subject, []byte(request))
		} else {
			formatCheck(w.t, w.nc.Publish(subject, []byte(request)))
		}
	}
	// Only a pool that still has the first id can tell that this is another request.
	w.ask(subject, `{"id":"0","op":"resume"}`, "message")
}

// leaveUnfinished plays a coordinator that dies between its two commits, and has
// every pool but rail take a snapshot.
func (w *formatWriter) leaveUnfinished() {
	t, ctx := w.t, w.t.Context()
	server := natstest.StartWith(t, natsserver.Options{DataDir: w.dir})
	defer server.Shutdown()
	w.nc = natstest.Connect(t, server)
	nodes := map[string]*poolnode.Node{}
	for _, genesis := range w.file.Nodes() {
		config := poolnode.Config{Genesis: genesis, Seize: true, SnapshotEvery: 1}
		if genesis.Pool == "rail" {
			config.SnapshotEvery = 0
		}
		node, err := poolnode.Start(ctx, w.nc, config)
		formatCheck(t, err)
		nodes[genesis.Pool] = node
	}
	w.pledge()
	w.holdAndCommitOne()
	for pool, node := range nodes {
		// A release is an entry that needs no funds and changes no answer.
		for start := node.Stats().Snapshots; pool != "rail" && node.Stats().Snapshots < start+2; {
			w.peer(pool, &peer.Request{Release: &peer.Attempt{Key: peer.Key{Account: "fleet", ID: "released"}, UUID: uuid.New(), Deadline: w.From}})
			formatCheck(t, sleep.For(ctx, 50*time.Millisecond))
		}
		formatCheck(t, node.Stop(ctx))
	}
}

// pledge has rail hear of an abort that nobody vouches for, and then ends the hold.
func (w *formatWriter) pledge() {
	hold := &peer.Hold{
		Attempt: peer.Attempt{Key: peer.Key{Account: "fleet", ID: "pledged"}, UUID: uuid.New(), Deadline: time.Now().UTC().Add(formatHoldTime)},
		Pools:   []string{"rail"}, Slippage: messages.DefaultSlippage(),
		Leg: &messages.Operation{Op: messages.OpSwap, Sell: "EUR", Buy: "FREIGHT", AmountIn: new(messages.MustAmount("1"))},
	}
	abort := &peer.Decision{Key: hold.Attempt.Key, Pools: hold.Pools, Refusal: peer.TimedOut("rail")}
	w.peer("rail", &peer.Request{Hold: hold})
	w.peer("rail", &peer.Request{Finish: abort})
	w.peer("rail", &peer.Request{Finish: abort, For: hold.Attempt.UUID})
}

func (w *formatWriter) holdAndCommitOne() {
	var workflow messages.Workflow
	formatCheck(w.t, errors.Join(json.Unmarshal([]byte(formatUnfinished), &workflow), workflow.Normalize()))
	decision := &peer.Decision{
		Key: peer.Key{Account: "fleet", ID: workflow.ID}, Digest: codec.WorkflowDigest(&workflow), Attempt: uuid.New(), Pools: workflow.Pools(),
	}
	hold := func(pool string, leg *messages.Operation, euros string) {
		w.peer(pool, &peer.Request{Hold: &peer.Hold{
			Attempt: peer.Attempt{Key: decision.Key, UUID: decision.Attempt, Deadline: time.Now().UTC().Add(formatHoldTime)},
			Digest:  decision.Digest, Pools: decision.Pools, Leg: leg, Slippage: messages.DefaultSlippage(),
			Carry: messages.Amounts{"EUR": messages.MustAmount(euros)},
		}})
	}
	hold("port", &workflow.Legs[0].Operation, "10")
	hold("rail", nil, "-10")
	records, err := decisions.Open(w.t.Context(), natstest.JetStream(w.t, w.nc), 1)
	formatCheck(w.t, err)
	_, err = records.Decide(w.t.Context(), decision)
	formatCheck(w.t, err)
	w.peer("rail", &peer.Request{Finish: decision, For: decision.Attempt})
}

// formatHoldTime must outlast the rest of the writing.
const formatHoldTime = 30 * time.Second

func (w *formatWriter) peer(pool string, request *peer.Request) {
	var reply peer.Reply
	formatCheck(w.t, codec.Decode(formatAsk(w.t, w.nc, peer.Subject(pool), codec.Encode(request)), &reply))
	if reply.Refusal != nil || reply.Held != (request.Hold != nil) {
		w.t.Fatalf("pool %s answered %+v", pool, reply)
	}
}

func (w *formatWriter) look(pools []string, varying ...string) {
	for _, pool := range pools {
		w.ask(messages.StateSubject(pool), "{}", "time")
		for _, account := range []string{"fleet", "haulier", "taxis"} {
			w.ask(messages.AccountSubject(pool, account), "{}", varying...)
			w.ask(messages.HistorySubject(pool, account), "{}", append(varying, "head")...)
			w.ask(messages.RedemptionsSubject(pool, account), "{}", "head")
		}
	}
}

// finish lets the open hold commit, which it will do at another time in each test.
func (w *formatWriter) finish() {
	_, w.nc = formatServe(w.t, w.dir, w.file)
	w.look([]string{"port"}, "time")
	if answer := w.ask(messages.WorkflowSubject("fleet"), formatUnfinished, "time"); !bytes.Contains(answer, []byte(`"PORT":"-1"`)) {
		w.t.Fatalf("the unfinished workflow ended in %s", answer)
	}
}

// archive leaves out the files' owners and times.
func (w *formatWriter) archive() []byte {
	var out bytes.Buffer
	archive := tar.NewWriter(&out)
	err := fs.WalkDir(os.DirFS(w.dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return errors.Join(err, archive.WriteHeader(&tar.Header{Name: name + "/", Mode: 0o700, Typeflag: tar.TypeDir}))
		}
		data := formatRead(w.t, w.dir, name)
		if err := archive.WriteHeader(&tar.Header{Name: name, Mode: 0o600, Size: int64(len(data))}); err != nil {
			return err
		}
		_, err = archive.Write(data)
		return err
	})
	formatCheck(w.t, errors.Join(err, archive.Close()))
	return out.Bytes()
}

func (w *formatWriter) gzip(data []byte) []byte {
	if bytes.Contains(data, []byte(filepath.Dir(w.dir))) {
		w.t.Fatal("the stored data holds the path of its folder")
	}
	var out bytes.Buffer
	packer, _ := gzip.NewWriterLevel(&out, gzip.BestCompression)
	_, err := packer.Write(data)
	formatCheck(w.t, errors.Join(err, packer.Close()))
	return out.Bytes()
}
