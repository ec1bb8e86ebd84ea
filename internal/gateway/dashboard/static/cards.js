import { CalendarCard } from "./calendar.js";
import { put, say } from "./dom.js";
import { views } from "./market.js";
import { PoolCard } from "./pool.js";

const pageSize = 12;

// Cards shows the pools and calendars that match the search, a page at a time. Only those
// have elements and read their history, so a large market costs the page little.
export class Cards {
  #shown = new Map(); #most = pageSize; #outlined = [];
  #search = document.querySelector("#search");
  #spans = document.querySelector("#spans");
  #more = document.querySelector("#more");
  #on;

  // on has what to do when the user chooses a period of a calendar, or a pool or calendar as such.
  constructor(on) {
    this.#on = on;
    this.#spans.addEventListener("change", () => this.tick());
    this.#search.addEventListener("input", () => this.#showFirst(pageSize));
    this.#more.addEventListener("click", () => this.#showFirst(this.#most + pageSize));
  }

  update(view) {
    this.#shown.get(view.pool)?.update(view);
  }

  expire() {
    for (const card of this.#shown.values()) card.expire();
  }

  tick() {
    for (const card of this.#shown.values()) card.tick();
  }

  outline(calendar, period) {
    this.#outlined = [calendar, period];
    for (const [name, card] of this.#shown) card.outline?.(name === calendar ? period : null);
  }

  arrange() {
    const words = this.#search.value.toLowerCase().split(/\s+/).filter(Boolean);
    const exact = (view) => Number(view.pool === words[0]), dated = (view) => Number(view.calendar ?? false);
    const found = [...views.values()].filter((view) => words.every((word) => wordsOf(view).includes(word)))
      .sort((a, b) => exact(b) - exact(a) || dated(b) - dated(a) || (a.pool < b.pool ? -1 : 1));
    const page = found.slice(0, this.#most), hidden = found.length - page.length;
    this.#more.hidden = hidden === 0;
    say(document.querySelector("#found"), hidden > 0 ? `Showing ${page.length} of ${found.length.toLocaleString("en-US")}.`
      : found.length === 0 && words.length > 0 ? "No pool, calendar or token matches." : "");
    if (page.map((view) => view.pool).join() === [...this.#shown.keys()].join()) return;
    this.#shown = new Map(page.map((view) => [view.pool, this.#shown.get(view.pool) ?? this.#make(view)]));
    put(document.querySelector("#pools"), [...this.#shown.values()].map((card) => card.element));
    this.outline(...this.#outlined);
  }

  #showFirst(most) {
    this.#most = most;
    this.arrange();
  }

  #make(view) {
    const name = view.pool, choose = () => this.#on.place(name);
    const card = view.calendar
      ? new CalendarCard(name, (from, until) => this.#on.period(name, { from, until }), choose)
      : new PoolCard(name, () => this.#spans.querySelector(":checked").value, choose);
    card.update(view);
    return card;
  }
}

const wordsOf = ({ pool, state }) =>
  [pool, state?.calendar?.unit, ...(state?.tokens ?? []).flatMap(({ token, unit }) => [token, unit])].join(" ").toLowerCase();
