import { ask } from "./api.js";
import { Chart } from "./chart.js";
import { badge, button, h, put, say } from "./dom.js";
import * as format from "./format.js";
import { now } from "./market.js";

const colours = 8;
const spanLengths = { "5m": 300e3, "1h": 3600e3, "24h": 86400e3 };
// A pool that trades has its history read this often, and an idle one rarely.
const busyRefresh = 2000, idleRefresh = 30000;

// PoolCard shows one pool. Its elements last, so that focus survives an update.
export class PoolCard {
  #span; #parts; #chart;
  #layout = ""; #rows = new Map(); #chosen = null;
  #history = null; #asked = { at: -Infinity }; #loading = false;

  constructor(name, span, onChoose) {
    this.#span = span;
    this.#chart = new Chart(name);
    const parts = (this.#parts = {
      badges: h("p", { class: "badges" }),
      totals: h("dl", { class: "totals" }),
      notice: h("p", { class: "notice" }),
      weights: h("div", { class: "weights", "aria-hidden": "true" }),
      table: h("table"),
      locks: h("ul", { class: "locks" }),
    });
    const choose = button({ class: "small", "aria-label": `Quote in ${name}` }, "Quote", onChoose);
    this.element = h("article", { class: "card pool", "data-pool": name, "aria-label": `Pool ${name}` },
      h("header", {}, h("h2", {}, name), parts.badges, choose),
      parts.notice, parts.totals, this.#chart.element, parts.weights, parts.table, parts.locks);
  }

  update(view) {
    this.view = view;
    this.element.dataset.status = view.quiet ? "quiet" : view.state.status;
    this.#showStatus();
    this.#chart.element.hidden = !view.state;
    if (view.state) this.#layOut();
    this.tick();
  }

  // expire has the history read again at the next chance.
  expire() {
    this.#asked = { at: -Infinity };
  }

  tick() {
    if (!this.view.state) return;
    this.#refresh();
    this.#showFigures();
    this.#draw();
  }

  async #refresh() {
    const { state, quiet } = this.view, span = this.#span(), at = performance.now();
    const wait = this.#history?.seq === state.seq && this.#history.span === span ? idleRefresh : busyRefresh;
    if (quiet || this.#loading || (span === this.#asked.span && at - this.#asked.at < wait)) return;
    this.#asked = { at, span };
    this.#loading = true;
    const answer = await ask("history", { pool: state.pool, span });
    this.#loading = false;
    if (answer.ok) this.#history = { ...answer, span };
    this.tick();
  }

  // past is the history for the span and the tokens on show, if it has come.
  get #past() {
    const history = this.#history;
    const fits = history?.span === this.#span() && this.view.state.tokens.every(({ token }) => history.tokens[token]);
    return fits ? history : null;
  }

  #showStatus() {
    const { state, quiet, locks = [] } = this.view;
    put(this.#parts.badges,
      quiet ? badge("bad", "quiet") : badge(state.status === "open" ? "good" : "warn", state.status),
      locks.some((lock) => lock.open) && badge("warn", "locked"),
      state?.holds > 0 && badge("plain", format.count(state.holds, "hold")),
      state && h("span", { class: "fee" }, `${format.percent(format.ratio(state.fee))} fee`));
    say(this.#parts.notice, format.silence(this.view, "pool"));
    put(this.#parts.locks, locks.map((lock) => h("li", {},
      badge(lock.open ? "warn" : "plain", lock.floor ? "floor" : lock.open ? "locked now" : "lock"), " ", lock.text)));
  }

  // layOut builds what depends only on the pool's tokens.
  #layOut() {
    const { tokens, quote } = this.view.state;
    const layout = JSON.stringify([quote, tokens.map(({ token, weight, unit }) => [token, weight, unit])]);
    if (layout === this.#layout) return;
    this.#layout = layout;
    this.#chosen = null;
    this.#rows = new Map(tokens.map((token, i) => [token.token, this.#row(token, token.token === quote ? "cq" : `c${i % colours}`)]));
    put(this.#parts.weights, tokens.map(({ token, weight }) => {
      const part = h("span", { class: this.#rows.get(token).colour });
      part.style.flexGrow = format.ratio(weight);
      return part;
    }));
    const heads = ["Token", "Weight", "Reserve", "Volume", "Price", "Change"];
    put(this.#parts.table,
      h("thead", {}, h("tr", {}, heads.map((head) => h("th", { scope: "col" }, head)))),
      h("tbody", {}, [...this.#rows.values()].map((row) => row.element)));
  }

  #row({ token, weight, unit }, colour) {
    const cells = Object.fromEntries(["reserve", "volume", "price", "change"].map((name) => [name, h("td", { class: name })]));
    const charted = colour !== "cq";
    const name = charted
      ? h("button", { class: `token ${colour}`, "aria-pressed": "false", title: `Chart the price of ${token} alone` }, token)
      : h("span", { class: `token ${colour}` }, token);
    if (charted) name.addEventListener("click", () => this.#choose(token));
    const element = h("tr", { "data-token": token },
      h("th", { scope: "row" }, name, " ", unit && h("bdi", { class: "unit" }, unit)),
      h("td", { class: "weight" }, format.percent(format.ratio(weight))), Object.values(cells));
    return { element, cells, colour, button: charted && name };
  }

  #choose(token) {
    this.#chosen = this.#chosen === token ? null : token;
    for (const [name, { button }] of this.#rows) if (button) button.setAttribute("aria-pressed", name === this.#chosen);
    this.#draw();
  }

  #showFigures() {
    const { tokens, quote } = this.view.state, past = this.#past;
    for (const { token, reserve, price } of tokens) {
      const { cells } = this.#rows.get(token), before = past?.tokens[token];
      const moved = token !== quote && before?.open > 0 && price > 0 ? format.change(price / before.open - 1) : "";
      say(cells.reserve, format.quantity(reserve));
      say(cells.volume, before ? format.quantity(before.volume) : "");
      say(cells.price, token === quote ? "1" : format.price(price));
      say(cells.change, moved);
      cells.change.dataset.sign = moved.charAt(0);
      cells.reserve.title = reserve;
      cells.price.title = `${price} ${quote}`;
    }
    const total = (name, label, value) => h("div", { class: name }, h("dt", {}, label),
      h("dd", {}, value === undefined ? "–" : format.quantity(value), " ", h("small", {}, quote)));
    put(this.#parts.totals,
      total("value", "Value", tokens.reduce((sum, { reserve, price }) => sum + reserve * price, 0)),
      total("traded", `Volume, ${this.#span()}`, past?.volumes.reduce((sum, volume) => sum + volume, 0)),
      total("fees", `Fees, ${this.#span()}`, past?.fees));
  }

  #draw() {
    const { state, quiet } = this.view, past = this.#past;
    const end = quiet ? Date.parse(state.time) : Math.max(now(), Date.parse(state.time));
    const lines = state.tokens
      .filter(({ token }) => token !== state.quote && (this.#chosen ?? token) === token)
      .map(({ token, price }) => ({ token, colour: this.#rows.get(token).colour, points: pricePoints(past, token, Number(price), end) }))
      .filter((line) => line.points.length > 1);
    const bars = (past?.times ?? []).map((time, i) => ({ from: time, to: Math.min(time + past.interval, end), value: past.volumes[i] }));
    this.#chart.show({ lines, bars, end, length: spanLengths[this.#span()], quote: state.quote, absolute: this.#chosen !== null });
  }
}

// pricePoints puts each finished candle's close at its end, and the live price
// in place of the candle that is still open.
function pricePoints(past, token, live, end) {
  if (!past?.times.length) return [];
  const { open, closes } = past.tokens[token];
  const finished = live > 0 ? closes.slice(0, -1) : closes;
  const points = [[past.times[0], open], ...finished.map((close, i) => [past.times[i] + past.interval, close])];
  if (live > 0) points.push([Math.min(past.times.at(-1) + past.interval, end), live], [end, live]);
  return points.filter(([time, price]) => time <= end && price > 0);
}
