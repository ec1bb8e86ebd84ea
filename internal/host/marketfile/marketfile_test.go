package marketfile

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/nats-io/nkeys"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/crosspool/crosspool/amm"
	"github.com/crosspool/crosspool/internal/host/access"
	"github.com/crosspool/crosspool/internal/values/yamlfile"
	"github.com/crosspool/crosspool/messages"
)

const sample = `tokens:
  FREIGHT: {issuer: haulier, unit: tonne-km}
  PORT:    {issuer: Port, unit: m³}
  EUR:     {issuer: bank}
pools:
  Road:
    fee: 0.3%
    deposit_fee: exact
    governor: authority
    tokens:
      - {token: FREIGHT, weight: 60%, reserve: 50000}
      - {token: port,    weight: 2/5, reserve: 2e3}
    settlement: {token: EUR, weight: 0.2, reserve: 40000}
    shares: {haulier: 600, port: 400}
    balances: {fleet: {EUR: 999999999999999999.999999999999999999}}
    locks:
      - {tokens: [PORT], from: 17:00, to: 20:00, days: [mon], zone: Europe/Rome}
      - {tokens: [port], below: 1000}
`

func mustParse(t testing.TB, text string) *Market {
	t.Helper()
	market, err := Parse("m.yaml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return market
}

func ratio(t *testing.T, text string) amm.Ratio {
	t.Helper()
	r, err := amm.ParseRatio(text)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func newKey(t testing.TB) (public, seed string) {
	t.Helper()
	pair, err := nkeys.CreateUser()
	if err != nil {
		t.Fatal(err)
	}
	public, _ = pair.PublicKey()
	secret, _ := pair.Seed()
	return public, string(secret)
}

func TestEveryField(t *testing.T) {
	key, _ := newKey(t)
	amount := messages.MustAmount
	got := mustParse(t, sample+"accounts:\n  Fleet: {nkey: "+key+"}\n")
	want := &Market{Accounts: []access.Account{{Name: "fleet", NKey: key}}, Pools: []messages.Genesis{{
		Pool: "road", Fee: ratio(t, "0.003"), DepositFee: amm.DepositFeeExact, Governor: "authority", Quote: "EUR",
		Tokens: []messages.GenesisToken{
			{Token: "FREIGHT", Weight: ratio(t, "0.48"), Reserve: amount("50000"), Issuer: "haulier", Unit: "tonne-km"},
			{Token: "PORT", Weight: ratio(t, "0.32"), Reserve: amount("2000"), Issuer: "port", Unit: "m³"},
			{Token: "EUR", Weight: ratio(t, "0.2"), Reserve: amount("40000"), Issuer: "bank"},
		},
		Shares:   map[string]messages.Amount{"haulier": amount("600"), "port": amount("400")},
		Balances: map[string]messages.Amounts{"fleet": {"EUR": amount("999999999999999999.999999999999999999")}},
		Locks: []messages.Lock{
			{Tokens: []string{"PORT"}, From: "17:00", To: "20:00", Days: []string{"mon"}, Zone: "Europe/Rome"},
			{Tokens: []string{"PORT"}, Below: new(amount("1000"))},
		},
	}}}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
	if _, found := got.Pool("ROAD"); !found {
		t.Error("Pool does not find ROAD")
	}
	if _, found := got.Pool("rail"); found {
		t.Error("Pool finds rail")
	}
}

func TestEncodingsAndLineEnds(t *testing.T) {
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(sample)
	latin, _ := charmap.Windows1252.NewEncoder().String(sample)
	want := mustParse(t, sample)
	for name, text := range map[string]string{
		"UTF-16": utf16, "Windows-1252": latin, "byte-order mark": "\ufeff" + sample,
		"CR LF": strings.ReplaceAll(sample, "\n", "\r\n"), "CR": strings.ReplaceAll(sample, "\n", "\r"),
		"document markers": "---\n" + sample + "---\n",
	} {
		if got := mustParse(t, text); !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, want %+v", name, got, want)
		}
	}
}

func TestJSONAndEmptyPool(t *testing.T) {
	market := mustParse(t, "{\n\t\"pools\": {\"b\": {\"tokens\": [\n\t\t"+
		`{"token":"X","weight":0.1},{"token":"Y","weight":"9/10"}]},`+
		`"007":{"tokens":[{"token":"no","weight":0.5,"reserve":0.1},{"token":"Y","weight":0.5,"reserve":"010"}],"shares":{"null":1}}}}`)
	if got := fmt.Sprint(market.PoolNames()); got != "[b 007]" {
		t.Errorf("pools are %s, want [b 007]", got)
	}
	if empty := market.Pools[0]; empty.Quote != "Y" || !empty.Tokens[0].Reserve.IsZero() || empty.Tokens[0].Issuer != "" {
		t.Errorf("the empty pool is %+v", empty)
	}
	funded := market.Pools[1]
	if got := fmt.Sprintln(funded.Tokens[0].Token, funded.Tokens[0].Reserve, funded.Tokens[1].Reserve, funded.Shares); got != "NO 0.1 10 map[null:1]\n" {
		t.Errorf("got %s", got)
	}
}

func TestAliasesAndMerges(t *testing.T) {
	market := mustParse(t, `pools:
  a: &base
    fee: 1%
    tokens: [{token: X, weight: 50%}, {token: Y, weight: 50%}]
    balances: {ann: &funds {X: 5}, bob: *funds}
  b: {<<: *base, fee: 2%}
`)
	b := market.Pools[1]
	if got := fmt.Sprintln(market.Pools[0].Fee, b.Fee, len(b.Tokens), b.Balances); got != "0.01 0.02 2 map[ann:X=5 bob:X=5]\n" {
		t.Errorf("got %s", got)
	}
}

func TestMistakes(t *testing.T) {
	key, _ := newKey(t)
	const end = "below: 1000}\n"
	for _, c := range []struct{ name, old, new, want string }{
		{"unknown field", "governor", "manager", `9:5: pools.road: unknown field "manager"; the fields here are fee, `},
		{"field in another case", "governor", "Governor", `9:5: pools.road: unknown field "Governor"`},
		{"repeated field", "deposit_fee: exact", "Fee: 1%", `8:5: pools.road: "Fee" is repeated; "fee" is already on line 7`},
		{"repeated owner", "port: 400", "Haulier: 400", `14:28: pools.road.shares: "Haulier" is repeated`},
		{"repeated pool", end, end + "  road: {}\n", `19:3: pools: "road" is repeated; "Road" is already on line 6`},
		{"balance in another token", "token: EUR", "token: Port", `15:24: pools.road.balances.fleet: the pool does not list EUR`},
		{"token listed twice", "token: FREIGHT", "token: eur", `13:25: pools.road.settlement.token: EUR is listed twice`},
		{"bad name", "Road:", "road.1:", `6:3: pools: "road.1" is not a name`},
		{"fee as a percentage", "0.3%", "0.3", `7:10: pools.road.fee: fee 0.3 is above the maximum`},
		{"fee left blank", " 0.3%", "", `7:9: pools.road.fee: has no value`},
		{"decimal comma", "0.3%", "0,3%", `7:10: pools.road.fee: "0,3%" is not a plain number`},
		{"fee model", "exact", "v2", `8:18: pools.road.deposit_fee: deposit fee "v2" is neither`},
		{"thousands in a flow map", "50000", "50,000", `11:48: pools.road.tokens[0]: "50,000" is not a plain number`},
		{"thousands among owners", "600", "1,600", `14:23: pools.road.shares: "1,600" is not a plain number`},
		{"underscores", "50000", "50_000", `11:48: pools.road.tokens[0].reserve: "50_000" is not a plain number`},
		{"hexadecimal", "50000", "0x10", `11:48: pools.road.tokens[0].reserve: "0x10" is not a decimal number`},
		{"too many places", "50000", "1e-19", `11:48: pools.road.tokens[0].reserve: "1e-19" has more than 18 decimal places`},
		{"too large", "50000", "1e999999999", `11:48: pools.road.tokens[0].reserve: "1e999999999" is not below 10^18`},
		{"negative", "600", "-600", `14:23: pools.road.shares.haulier: must not be negative`},
		{"weights", "60%", "50%", `11:7: pools.road.tokens: the weights add up to 90%, and must add up to exactly 100% before the settlement`},
		{"no weight", "weight: 60%, ", "", `11:9: pools.road.tokens[0].weight: is missing`},
		{"scaled too small", "0.2,", "0.98,", `12:34: pools.road.tokens[1].weight: once scaled for the settlement token, weight 0.008 is below`},
		{"settlement takes all", "0.2,", "20,", `13:38: pools.road.settlement.weight: is 2000%, which leaves nothing`},
		{"one reserve missing", ", reserve: 40000", "", `13:17: pools.road.settlement.reserve: give every token a reserve`},
		{"no owners", "    shares: {haulier: 600, port: 400}\n", "", `7:5: pools.road.shares: the pool has reserves, so name its first owners`},
		{"wrong kind", "{haulier: 600, port: 400}", "1000", `14:13: pools.road.shares: needs a map of shares by account, and is "1000"`},
		{"long unit", "tonne-km", strings.Repeat("x", 65), `2:36: tokens.FREIGHT.unit: `},
		{"zone", "Rome", "Roam", `17:69: pools.road.locks[0].zone: "Europe/Roam" is not a time zone`},
		{"lock on another token", "[port]", "[GRID]", `18:19: pools.road.locks[1].tokens[0]: the pool does not list GRID`},
		{"accounts left blank", end, end + "accounts:\n", `19:10: accounts: is empty`},
		{"no accounts", end, end + "accounts: {}\n", `19:11: accounts: is empty`},
		{"bad key", end, end + "accounts: {a: {nkey: UDXX}}\n", `19:22: accounts.a.nkey: is not a user's public nkey`},
		{"shared key", end, end + "accounts:\n  a: {nkey: " + key + "}\n  b: {nkey: " + key + "}\n", `21:13: accounts.b.nkey: is also the key of a`},
		{"second document", end, end + "---\npools: {}\n", `20:1: starts a second YAML document`},
		{"indentation", "    shares", "   shares", `14: is not valid YAML: did not find expected key`},
		{"tab", "    shares", "\tshares", `14: is not valid YAML: found character that cannot start any token; line 14 is indented with a tab`},
		{"no-break space", "fee: 0.3%", "fee:\u00a00.3%", `8: is not valid YAML: mapping values are not allowed in this context; line 7 has a no-break space`},
		{"Markdown fence", "tokens:", "```yaml\ntokens:", `1: is not valid YAML: found character that cannot start any token; line 1 is a Markdown fence`},
		{"open brace", "400}", "400", `14: is not valid YAML: did not find expected ',' or '}'`},
		{"unknown anchor", "authority", "*boss", `9: is not valid YAML: unknown anchor 'boss'`},
		{"alias in itself", "{haulier: 600", "&s {<<: *s", `14:21: the alias "s" refers to something that contains it`},
		{"empty", sample, "# nothing\n", `1: is empty`},
		{"no pools", sample, "tokens: {}\n", `1:1: pools: is missing`},
		{"another kind of file", sample, "time,amount\n", `1:1: needs a map with tokens, pools, calendars, accounts`},
	} {
		t.Run(c.name, func(t *testing.T) {
			_, err := Parse("m.yaml", []byte(strings.Replace(sample, c.old, c.new, 1)))
			if err == nil || !strings.HasPrefix(err.Error(), "m.yaml:"+c.want) {
				t.Errorf("got  %v\nwant m.yaml:%s", err, c.want)
			}
		})
	}
}

func TestErrorsHideSeeds(t *testing.T) {
	_, seed := newKey(t)
	for _, text := range []string{
		seed, seed + ": 1", "pools: *" + seed,
		sample + "accounts: {a: {nkey: " + seed + "}}",
		sample + "accounts: {a: " + seed + "}",
		sample + "accounts: {" + seed + ": {}}",
	} {
		_, err := Parse("m.yaml", []byte(text))
		if err == nil || strings.Contains(strings.ToUpper(err.Error()), seed[4:20]) {
			t.Errorf("got %v, want an error without the seed", err)
		}
	}
}

func TestAliasBomb(t *testing.T) {
	text := "a0: &a0 {}\n"
	for i := 1; i < 40; i++ {
		text += fmt.Sprintf("a%d: &a%d {<<: [%s]}\n", i, i, strings.Repeat(fmt.Sprintf("*a%d,", i-1), 9))
	}
	if _, err := Parse("m.yaml", []byte(text)); err == nil || !strings.Contains(err.Error(), "aliases add more than") {
		t.Errorf("got %v, want a refusal of the aliases", err)
	}
}

func TestLoadNamesAMissingFile(t *testing.T) {
	if _, err := Load("absent.yaml"); !errors.Is(err, fs.ErrNotExist) || strings.Count(err.Error(), "absent.yaml") != 1 {
		t.Errorf("got %v", err)
	}
}

func weightsOf(market *Market) string {
	var text strings.Builder
	for _, pool := range market.Pools {
		fmt.Fprintf(&text, "%s fee %s:", pool.Pool, pool.Fee)
		for _, token := range pool.Tokens {
			fmt.Fprintf(&text, " %s %s", token.Token, token.Weight)
		}
		text.WriteString("\n")
	}
	return text.String()
}

func TestShippedMarkets(t *testing.T) {
	for path, want := range map[string]string{
		"builtin.yaml": `road fee 0.003: FREIGHT 0.32 PORT 0.32 SLOT 0.16 EUR 0.2
rail fee 0.003: FREIGHT 0.32 PATH 0.32 SLOT 0.16 EUR 0.2
charging fee 0.003: CHARGE 0.4 GRID 0.24 CURB 0.16 EUR 0.2
v2x fee 0.003: SLICE 0.48 COMPUTE 0.16 MAP 0.16 EUR 0.2
`,
		"../../../examples/markets/table-8.1.yaml": `charging fee 0: CHARGE 0.5 GRID 0.3 CURB 0.2
freight fee 0: FREIGHT 0.4 PORT 0.4 SLOT 0.2
v2x fee 0: SLICE 0.6 COMPUTE 0.2 MAP 0.2
`,
		"../../../examples/markets/appendix.yaml": "demo fee 0: WBTC 0.6 WETH 0.3 USDC 0.1\n",
	} {
		market, err := Load(path)
		if err != nil {
			t.Fatal(err)
		}
		if got := weightsOf(market); got != want {
			t.Errorf("%s: got\n%swant\n%s", path, got, want)
		}
	}
}

func TestBuiltInIsReadyToTrade(t *testing.T) {
	for _, pool := range BuiltIn().Pools {
		var supply messages.Amount
		for _, shares := range pool.Shares {
			supply = supply.Add(shares)
		}
		eur := pool.Tokens[len(pool.Tokens)-1]
		if price := eur.Reserve.Float64() / eur.Weight.Float64() / supply.Float64(); math.Abs(price-1) > 1e-12 {
			t.Errorf("%s: a share is worth %v EUR, want 1", pool.Pool, price)
		}
		if pool.Shares["fleet"].IsZero() || pool.Governor != "authority" {
			t.Errorf("%s: fleet has %s shares and the governor is %q", pool.Pool, pool.Shares["fleet"], pool.Governor)
		}
		for _, token := range pool.Tokens {
			if pool.Balances["fleet"][token.Token].IsZero() || token.Issuer == "" || token.Unit == "" {
				t.Errorf("%s: %s lacks fleet's balance, an issuer or a unit", pool.Pool, token.Token)
			}
		}
	}
}

func largeMarket(t testing.TB, pools, accounts int) []byte {
	var text strings.Builder
	text.WriteString("pools:\n")
	for pool := range pools {
		fmt.Fprintf(&text, "  p%d:\n    tokens: [{token: X, weight: 50%%}, {token: Y, weight: 50%%}]\n    balances:\n", pool)
		for account := range accounts {
			fmt.Fprintf(&text, "      a%d: {X: %d.5}\n", account, account)
		}
	}
	text.WriteString("accounts:\n")
	for account := range accounts {
		key, err := nkeys.Encode(nkeys.PrefixByteUser, fmt.Appendf(nil, "%032d", account))
		if err != nil {
			t.Fatal(err)
		}
		fmt.Fprintf(&text, "  a%d: {nkey: %s}\n", account, key)
	}
	return []byte(text.String())
}

func BenchmarkParse(b *testing.B) {
	for _, size := range []struct{ pools, accounts int }{{1, 10_000}, {1, 100_000}, {100, 10}} {
		b.Run(fmt.Sprintf("%d pools %d accounts", size.pools, size.accounts), func(b *testing.B) {
			data := largeMarket(b, size.pools, size.accounts)
			for b.Loop() {
				if _, err := Parse("m.yaml", data); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(sample))
	f.Add(largeMarket(f, 2, 2))
	f.Add([]byte(`{"pools":{"a":&p {"tokens":[{"token":"X","weight":"1/3"},{"token":"Y","weight":"2/3"}]},"b":{<<: [*p]}}}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		market, err := Parse("m.yaml", data)
		if err != nil {
			if _, ok := errors.AsType[*yamlfile.Error](err); !ok || market != nil {
				t.Fatalf("got %v and an error of type %T", market, err)
			}
			return
		}
		if len(market.Pools) == 0 {
			t.Fatal("accepted a market with no pools")
		}
		for _, pool := range market.Pools {
			again := pool
			if err := again.Normalize(); err != nil || !reflect.DeepEqual(again, pool) {
				t.Fatalf("%+v is not normalized: %v", pool, err)
			}
		}
	})
}
