import { AccountPanel } from "./account.js";
import { outcomeOf } from "./answer.js";
import { follow } from "./api.js";
import { Cards } from "./cards.js";
import { say } from "./dom.js";
import { count } from "./format.js";
import { setClock, views } from "./market.js";
import { Offer } from "./offer.js";
import { OrderDialog } from "./order.js";
import { QuoteForm } from "./quote.js";
import { Session } from "./session.js";
import { showTrades } from "./trades.js";

const find = (selector) => document.querySelector(selector);

const session = new Session();
const orders = new OrderDialog(find("#order"), session, (receipt) => {
  offer.outdate();
  panel.expire();
  return outcomeOf(receipt);
});
const panel = new AccountPanel(find("#account"), session, orders);
const offer = new Offer(find("#answer"), session, orders);
const cards = new Cards({ period: (calendar, period) => form.book(calendar, period), place: (name) => form.turnTo(name) });
const form = new QuoteForm(find("#quote form"), offer, (calendar, period) => cards.outline(calendar, period));

// A server that was restarted may have other pools. These have not been named
// since the stream opened, and go at its first clock.
let unconfirmed = new Set();

function showLink(kind, text) {
  document.body.dataset.link = kind;
  say(find("#link"), text);
}

function showCounts() {
  const all = [...views.values()], quiet = all.filter((view) => view.quiet).length, dated = all.filter((view) => view.calendar).length;
  const counts = [[all.length - dated, "pool"], [dated, "calendar"]].filter(([n]) => n > 0).map(([n, noun]) => count(n, noun)).join(" and ");
  if (all.length === unconfirmed.size) showLink("lost", "Waiting for the pools");
  else if (quiet > 0) showLink("partial", `${quiet} of ${counts} quiet`);
  else showLink("live", `Live · ${counts}`);
}

const reopen = follow({
  open() {
    unconfirmed = new Set(views.keys());
    cards.expire();
  },
  pool(view) {
    unconfirmed.delete(view.pool);
    views.set(view.pool, view);
    cards.update(view);
  },
  trades: (trades) => showTrades(find("#trades ol"), trades),
  clock(time) {
    setClock(time);
    if (unconfirmed.size < views.size) {
      for (const name of unconfirmed) views.delete(name);
      unconfirmed.clear();
    }
    showCounts();
    cards.arrange();
    cards.tick();
    panel.tick();
    form.list([...views.values()].flatMap((view) => view.state ?? []));
    // A receipt for a booking is shown in its calendar's terms, so this waits for those.
    if (views.size > 0) orders.resume();
  },
  lost: () => showLink("lost", "Reconnecting"),
  refused() {
    if (!session.account) return;
    session.signOut();
    session.ask("The market no longer knows your token. It may have been revoked.");
  },
});

session.addEventListener("change", () => {
  find("main").classList.toggle("locked", session.locked);
  panel.reset();
  form.actFor(session.account);
  if (session.locked) showLink("lost", "Not signed in");
  reopen();
});
session.start();
