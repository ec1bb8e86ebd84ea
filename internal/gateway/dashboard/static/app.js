import { follow } from "./api.js";
import { put, say } from "./dom.js";
import { count } from "./format.js";
import { PoolCard } from "./pool.js";
import { QuoteForm } from "./quote.js";

const cards = new Map();
const form = new QuoteForm(document.querySelector("#quote"));
const link = document.querySelector("#link");
const spans = document.querySelector("#spans");
const span = () => spans.querySelector(":checked").value;

// The server's clock rules, since the browser's may be far off.
let skew = 0;
const now = () => Date.now() + skew;

// A server that was restarted may have other pools. These have not been named
// since the stream opened, and go at its first clock.
let unconfirmed = new Set();

function arrange() {
  const names = [...cards.keys()].sort();
  put(document.querySelector("#pools"), names.map((name) => cards.get(name).element));
}

function showLink(kind, text) {
  document.body.dataset.link = kind;
  say(link, text);
}

follow({
  open() {
    unconfirmed = new Set(cards.keys());
    for (const card of cards.values()) card.expire();
  },
  pool(view) {
    unconfirmed.delete(view.pool);
    if (!cards.has(view.pool)) {
      cards.set(view.pool, new PoolCard(view.pool, now, span));
      arrange();
    }
    cards.get(view.pool).update(view);
  },
  clock(time) {
    skew = time - Date.now();
    if (unconfirmed.size > 0 && unconfirmed.size < cards.size) {
      for (const name of unconfirmed) cards.delete(name);
      unconfirmed.clear();
      arrange();
    }
    const views = [...cards.values()].map((card) => card.view);
    const quiet = views.filter((view) => view.quiet).length;
    if (views.length === unconfirmed.size) showLink("lost", "Waiting for the pools");
    else if (quiet > 0) showLink("partial", `${quiet} of ${count(views.length, "pool")} quiet`);
    else showLink("live", `Live · ${count(views.length, "pool")}`);
    form.offer(views.flatMap((view) => view.state ?? []));
    for (const card of cards.values()) card.tick();
  },
  lost() {
    showLink("lost", "Reconnecting");
  },
});

spans.addEventListener("change", () => {
  for (const card of cards.values()) card.tick();
});
