import { call, sleep } from "./api.js";
import { button, h, put } from "./dom.js";
import { refusalFor } from "./refusal.js";

const firstRetry = 500, longestRetry = 5000;
// A request that is known not to have been executed is tried this often.
const tries = 3;

// OrderDialog has the user confirm an order, and sends it until its outcome is known.
// An order has a title, a path and a body, and gets one id for all its tries. It is kept
// in the tab's storage meanwhile, so that a reload goes on asking.
export class OrderDialog {
  #dialog; #session; #onDone; #sending = null;

  constructor(dialog, session, onDone) {
    [this.#dialog, this.#session, this.#onDone] = [dialog, session, onDone];
    // Escape must not hide an order whose outcome is still to come.
    dialog.addEventListener("close", () => this.#sending && dialog.showModal());
  }

  // confirm shows the details. With a risk, the user must first tick that sentence.
  confirm(order, details, risk) {
    const tick = risk && h("input", { type: "checkbox" });
    const back = action("Back", () => this.#dialog.close());
    const go = action("Confirm", () => this.#send({ ...order, account: this.#session.account, body: { ...order.body, id: newID() } }), "primary");
    go.disabled = Boolean(risk);
    if (tick) tick.addEventListener("change", () => (go.disabled = !tick.checked));
    this.#show(`${order.title} as ${this.#session.account}?`, [details, tick && h("label", { class: "check" }, tick, risk)], back, go);
  }

  // refuse shows why an order could not even be quoted.
  refuse(error, pool) {
    this.#end("Nothing was changed", refusalFor(error, pool));
  }

  // resume takes up the order that a reload or a lost login cut short.
  resume() {
    const order = JSON.parse(sessionStorage.getItem(keyOf(this.#session.account)));
    if (order && !this.#sending && this.#session.mayTrade) this.#send(order, true);
  }

  async #send(order, unsure = false) {
    this.#sending = order;
    sessionStorage.setItem(keyOf(order.account), JSON.stringify(order));
    this.#show(order.title, h("p", { role: "status" }, "Sending…"));
    for (let count = 1, told = false; ; count++) {
      const answer = await call(order.path, { body: order.body }), code = answer.error?.code;
      if (this.#sending !== order) return;
      if (answer.status === 401 && unsure) return this.#leave(order);
      // After a try with no answer, "not executed" speaks only of the later one.
      unsure ||= code === "lost" || code === "pending";
      const again = ["lost", "pending", "overloaded", "unavailable"].includes(code) && (unsure || count < tries);
      if (!again) return this.#finish(order, answer);
      if (unsure && !told) {
        told = true;
        this.#show(order.title, h("p", { role: "status" }, "No answer yet. Asking again with the same id, so it happens at most once."),
          action("Stop asking", () => {
            sessionStorage.removeItem(keyOf(order.account));
            this.#leave(order);
          }));
      }
      await sleep(Math.min(firstRetry * 2 ** (count - 1), longestRetry));
      if (this.#sending !== order) return;
      // It must never be sent with the login of another account.
      if (this.#session.account !== order.account) return this.#leave(order);
    }
  }

  #finish(order, answer) {
    sessionStorage.removeItem(keyOf(order.account));
    if (answer.ok) this.#end("Done", this.#onDone(answer));
    else if (answer.error.code === "id_too_old") this.#leave(order);
    else this.refuse(answer.error, order.pool);
  }

  #leave(order) {
    this.#end("The outcome is not known", h("p", {}, "It may have been executed. Before you try again, look in the account's history for the id ", h("code", {}, order.body.id), "."));
  }

  #end(title, content) {
    this.#sending = null;
    this.#show(title, h("div", { class: "outcome", role: "alert" }, content), action("Close", () => this.#dialog.close(), "primary"));
  }

  #show(title, content, ...buttons) {
    const heading = h("h2", { id: "order-title", tabindex: -1 }, title);
    put(this.#dialog, heading, content, h("div", { class: "buttons" }, buttons));
    if (!this.#dialog.open) this.#dialog.showModal();
    // No button has the focus, so a key that is held down confirms nothing.
    heading.focus();
  }
}

const action = (text, act, kind = "plain-button") => button({ class: kind }, text, act);

const keyOf = (account) => `order ${account}`;

// newID does without randomUUID, which only a secure page has.
const newID = () => `page-${[...crypto.getRandomValues(new Uint8Array(12))].map((byte) => byte.toString(16).padStart(2, "0")).join("")}`;
