import { refundOf, runsOf } from "./answer.js";
import { call } from "./api.js";
import { badge, button, h, put, renew, say } from "./dom.js";
import { list, some, sumOf } from "./flow.js";
import * as format from "./format.js";
import { now, termsOf } from "./market.js";
import { refusalFor } from "./refusal.js";

const holdingsRefresh = 5000, earningsRefresh = 60000;
const fewRows = 6;

// Reading asks for something again and again, and spends at most a tenth of the time on it.
class Reading {
  #path; #every; #show; #due = 0; #turn = 0;

  constructor(path, every, show) {
    [this.#path, this.#every, this.#show] = [path, every, show];
  }

  // expire also drops the answer that is on its way, which may be another account's.
  expire() {
    this.#due = 0;
    this.#turn++;
  }

  async tick() {
    const start = performance.now(), turn = this.#turn;
    if (start < this.#due) return;
    this.#due = Infinity;
    const answer = await call(this.#path);
    if (turn !== this.#turn) return;
    this.#due = performance.now() + Math.max(answer.ok ? this.#every : holdingsRefresh, 10 * (performance.now() - start));
    this.#show(answer);
  }
}

// AccountPanel shows the holdings, bookings and earnings of whoever is signed in.
export class AccountPanel {
  #element; #parts; #session; #orders; #latest = null; #showAll = false;
  #holdings = new Reading("api/holdings", holdingsRefresh, (answer) => this.#showHoldings(answer));
  #earnings = new Reading("api/earnings", earningsRefresh, (answer) => renew(this.#parts.earnings, earningsOf(answer)));

  constructor(element, session, orders) {
    [this.#element, this.#session, this.#orders] = [element, session, orders];
    this.#parts = Object.fromEntries([...element.querySelectorAll("[id]")].map((part) => [part.id, part]));
    this.#parts.earned.addEventListener("toggle", () => this.tick());
    this.#parts.all.addEventListener("click", () => {
      this.#showAll = !this.#showAll;
      this.#showHoldings(this.#latest);
    });
  }

  // reset leaves nothing of the account that was shown.
  reset() {
    const { holder, rights, worth, away, holdings, bookings, earnings, all } = this.#parts, { account, mayTrade } = this.#session;
    this.#element.hidden = !account;
    all.hidden = true;
    for (const part of [worth, away, holdings, bookings]) put(part);
    put(earnings, note("Reading…"));
    say(holder, account);
    put(rights, !mayTrade && badge("plain", "read-only"));
    this.expire();
  }

  expire() {
    this.#holdings.expire();
    this.#earnings.expire();
  }

  tick() {
    if (!this.#session.account) return;
    this.#holdings.tick();
    if (this.#parts.earned.open) this.#earnings.tick();
  }

  #showHoldings(answer) {
    const { worth, away, holdings, bookings, all } = this.#parts;
    if (!answer.ok) return renew(away, refusalFor(answer.error));
    this.#latest = answer;
    renew(away, missing(answer));
    const { total, booked = {}, unpriced = {} } = answer.worth;
    renew(worth, "Worth ", h("b", {}, listed(total, format.quantity)),
      Object.keys(booked).length > 0 && `, with ${listed(booked, format.quantity)} in bookings`,
      Object.keys(unpriced).length > 0 && `, and ${listed(unpriced)} that has no price`);
    const open = answer.bookings.toSorted((a, b) => Date.parse(a.slots[0].start) - Date.parse(b.slots[0].start));
    const rows = (items) => (this.#showAll ? items : items.slice(0, fewRows));
    all.hidden = Math.max(answer.accounts.length, open.length) <= fewRows;
    say(all, this.#showAll ? "Show fewer" : `Show all: ${format.count(answer.accounts.length, "place")}, ${format.count(open.length, "booking")}`);
    renew(holdings, answer.accounts.length > 0 ? rows(answer.accounts).map(holdingOf) : h("li", { class: "note" }, "Nothing yet."));
    renew(bookings, open.length > 0 ? rows(open).map((booking) => this.#bookingOf(booking)) : h("li", { class: "note" }, "None. Press a slot of a calendar to book it."));
  }

  #bookingOf({ calendar, booking, ref, slots }) {
    const runs = runsOf(calendar, slots), { money = "", unit = "" } = termsOf(calendar) ?? {};
    const cancel = button({ class: "small", "aria-label": `Cancel booking ${booking} in ${calendar}` }, "Cancel", () => this.#cancel(calendar, booking));
    return h("li", { "data-booking": `${calendar} ${booking}` }, h("b", {}, calendar), " ",
      h("span", {}, runs[0].when, runs.length > 1 && ` and ${runs.length - 1} more`, " ",
        h("small", {}, `${some(sumOf(slots, "amount"), unit)} for ${some(sumOf(slots, "paid"), money)} · no. ${booking}`, ref && [" · ", h("bdi", {}, ref)])),
      this.#session.mayTrade && Date.parse(slots.at(-1).start) > now() && cancel);
  }

  async #cancel(calendar, booking) {
    const path = `v1/calendars/${calendar}`, body = { op: "cancel", booking };
    const quote = await call(`${path}/quote`, { body });
    if (!quote.ok) return this.#orders.refuse(quote.error, calendar);
    // The refund is fixed until a slot starts, so a deadline is its limit.
    const order = { title: `Cancel booking ${booking} in ${calendar}`, pool: calendar, path: `${path}/operations`, body: { ...body, deadline: quote.slots[0].start } };
    this.#orders.confirm(order, [refundOf(quote), note("If one of these slots starts first, nothing happens.")]);
  }
}

const note = (text) => h("p", { class: "note" }, text);

const listed = (amounts, write) => Object.entries(amounts).sort().map(([name, amount]) => some(amount, name, write)).join(" + ") || "nothing";

const missing = ({ unavailable = [] }) => unavailable.length > 0 && h("p", { class: "notice" }, `Left out, since they do not answer: ${unavailable.join(", ")}.`);

function holdingOf({ pool, balances, shares, held, held_shares: heldShares = 0, position }) {
  const free = Object.entries(balances).sort().filter(([, amount]) => amount > 0).map(([token, amount]) => some(amount, token));
  const aside = list([...Object.entries(held), ["shares", heldShares]]);
  return h("li", { "data-place": pool }, h("b", {}, pool), " ", h("span", {}, free.join(" · "), " ",
    position && h("small", {}, `${some(shares, "shares")}, worth ${some(position.value, position.quote, format.quantity)}`),
    aside !== "nothing" && h("small", {}, `${aside} set aside for workflows`)));
}

function earningsOf(answer) {
  if (!answer.ok) return refusalFor(answer.error);
  const row = (name, text, detail) => h("li", {}, h("b", {}, name), " ", h("span", {}, text, " ", detail && h("small", {}, detail)));
  const rows = [
    ...answer.pools.map(({ pool, quote, fees_value: fees, worth, result }) => row(pool, `${some(fees, quote, format.quantity)} in fees`,
      `The shares are worth ${some(worth, quote, format.quantity)}: ${some(Math.abs(result), quote, format.quantity)} ${result < 0 ? "less" : "more"} than keeping what was put in.`)),
    ...answer.calendars.map(({ calendar, money, takings }) => row(calendar, `${some(takings, money)} in takings`)),
  ];
  return [missing(answer), rows.length > 0 ? h("ul", { class: "rows" }, rows) : note("Shares earn a pool's fees, and a calendar's owner its takings. This account has had neither.")];
}
