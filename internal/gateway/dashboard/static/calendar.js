import { ask } from "./api.js";
import { badge, button, h, put, say } from "./dom.js";
import * as format from "./format.js";
import { SlotGrid } from "./grid.js";
import { lengthOf, now } from "./market.js";

// The server shares one answer for a second, so a busy calendar is read no more often.
const busyRefresh = 1000, idleRefresh = 30000;

// CalendarCard shows one calendar.
export class CalendarCard {
  #parts; #grid; #read = null; #askedAt = -Infinity; #loading = false;

  constructor(name, onPeriod, onChoose) {
    this.#grid = new SlotGrid(name, onPeriod);
    const choose = button({ class: "small", "aria-label": `Book in ${name}` }, "Book", onChoose);
    const parts = (this.#parts = { badges: h("p", { class: "badges" }), notice: h("p", { class: "notice" }), totals: h("dl", { class: "totals" }) });
    this.element = h("article", { class: "card pool calendar", "data-pool": name, "aria-label": `Calendar ${name}` },
      h("header", {}, h("h2", {}, name), parts.badges, choose), parts.notice, parts.totals, this.#grid.element);
  }

  update(view) {
    const { state, quiet } = (this.view = view);
    this.element.dataset.status = quiet ? "quiet" : state.status;
    put(this.#parts.badges,
      quiet ? badge("bad", "quiet") : badge(state.status === "open" ? "good" : "warn", state.status),
      state && h("span", { class: "fee" }, `${format.duration(lengthOf(state.calendar.slot))} slots · ${state.calendar.zone}`));
    say(this.#parts.notice, format.silence(view, "calendar"));
    this.#grid.element.hidden = !state;
    this.tick();
  }

  outline(period) {
    this.#grid.outline(period);
  }

  expire() {
    this.#read = null;
  }

  async tick() {
    const { state, quiet } = this.view;
    if (quiet || this.#loading) return;
    const length = lengthOf(state.calendar.slot), slot = Math.floor(now() / length), read = this.#read;
    // A hold shows as booked without raising the seq.
    const current = read?.seq === state.seq && read.holds === state.holds && read.slot === slot;
    if (performance.now() - this.#askedAt < (current ? idleRefresh : Math.max(busyRefresh, read?.count ?? 0))) return;
    this.#askedAt = performance.now();
    this.#loading = true;
    const answer = await ask("slots", { pool: state.pool });
    this.#loading = false;
    if (!answer.ok) return;
    const slots = answer.slots.map(({ start, capacity, booked, price }) =>
      ({ start: Date.parse(start), capacity: Number(capacity), booked: Number(booked), price: Number(price) }));
    this.#read = { seq: answer.seq, holds: state.holds, slot: slots[0]?.start / length, count: slots.length };
    this.#grid.show(state.calendar, length, slots);
    this.#showTotals(state, slots);
  }

  #showTotals({ calendar: { money }, tokens }, slots) {
    const soon = slots.filter(({ start }) => start > now() && start <= now() + 86400e3);
    const sum = (figure) => soon.reduce((total, slot) => total + slot[figure], 0);
    const cheapest = Math.min(...soon.filter((slot) => slot.booked < slot.capacity).map((slot) => slot.price));
    const total = (label, value, unit) => h("div", {}, h("dt", {}, label), h("dd", {}, value, " ", h("small", {}, unit)));
    put(this.#parts.totals,
      total("In bookings", format.quantity(tokens[0].reserve), money),
      total("Load, next 24h", format.percent(sum("booked") / sum("capacity") || 0)),
      total("Low, next 24h", cheapest < Infinity ? format.price(cheapest) : "–", money));
  }
}
