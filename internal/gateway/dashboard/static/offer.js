import { riskOf, stepsOf, summaryOf } from "./answer.js";
import { ask } from "./api.js";
import { h, put, renew, say } from "./dom.js";
import { refusalFor } from "./refusal.js";

const refreshEvery = 5000;

// Offer shows the quote for the form's question, and keeps it fresh. Its buttons last, so
// that the focus survives a refresh.
export class Offer {
  #element; #parts; #session; #orders;
  // #turn tells the latest question from those whose answers come too late.
  #turn = 0; #question = null; #quote = null; #askedAt = 0; #quotedAt = 0; #loading = false;

  constructor(element, session, orders) {
    [this.#element, this.#session, this.#orders] = [element, session, orders];
    this.#parts = Object.fromEntries([...element.querySelectorAll("[id]")].map((part) => [part.id, part]));
    this.#parts.trade.addEventListener("click", () => this.#trade());
    this.#parts.copy.addEventListener("click", () => this.#copy());
    setInterval(() => this.#tick(), 500);
  }

  async show(question) {
    this.outdate();
    this.#question = question;
    if (!(await this.#refresh())) return;
    this.#element.scrollIntoView({ block: "nearest" });
    // A screen reader is told of a new answer, and not of each refresh.
    say(this.#parts.told, this.#parts.summary.innerText);
  }

  // outdate greys the quote, since the form no longer asks for it.
  outdate() {
    this.#turn++;
    this.#question = this.#quote = null;
    this.#element.classList.add("outdated");
    this.#tick();
  }

  async #refresh() {
    const turn = ++this.#turn, question = this.#question, { summary, steps, command, copy, execute } = this.#parts;
    this.#loading = true;
    this.#askedAt = performance.now();
    const answer = await ask("quote", question);
    if (turn !== this.#turn) return false;
    this.#loading = false;
    this.#element.classList.remove("outdated");
    this.#quote = answer.ok ? answer : null;
    this.#quotedAt = performance.now();
    renew(summary, answer.ok ? summaryOf(question, answer) : refusalFor(answer.error, question.pool));
    renew(steps, answer.ok && stepsOf(answer));
    execute.hidden = !answer.ok;
    if (answer.ok && answer.command !== command.textContent) {
      put(command, answer.command.split(" ").map((word, i) => [i > 0 && " ", h("span", {}, word)]));
      say(copy, "Copy");
    }
    this.#tick();
    return true;
  }

  #tick() {
    const { age, trade, command } = this.#parts, { offered, account, mayTrade } = this.#session, live = this.#question && this.#quote;
    say(age, live ? `Quoted ${Math.floor((performance.now() - this.#quotedAt) / 1000)} s ago` : "This quote is out of date. Get a new one.");
    trade.hidden = !offered;
    trade.disabled = !live || (account !== "" && !mayTrade);
    say(trade, !account ? "Sign in to trade" : !mayTrade ? "This token is read-only" : live ? `${titleOf(this.#question)}…` : trade.textContent);
    const selecting = !getSelection().isCollapsed && getSelection().containsNode(command, true);
    const due = this.#question && !this.#loading && performance.now() - this.#askedAt >= refreshEvery;
    if (due && !selecting && !document.hidden) this.#refresh();
  }

  #trade() {
    if (!this.#session.account) return this.#session.ask();
    const question = this.#question, quote = this.#quote, { op, pool } = question;
    const order = quote.plan
      ? { path: "v1/workflows", body: quote.plan.workflow }
      : { path: `v1/${op === "book" ? "calendars" : "pools"}/${pool}/operations`, body: quote.operation };
    const promise = h("p", { class: "note" }, "If the price has moved past the limit, nothing happens.");
    this.#orders.confirm({ ...order, pool, title: titleOf(question) }, [summaryOf(question, quote), promise], riskOf(quote));
  }

  async #copy() {
    const { command, copy } = this.#parts;
    getSelection().selectAllChildren(command);
    // Only a secure page has a clipboard; elsewhere the selection must do.
    const copied = await navigator.clipboard?.writeText(command.textContent).then(() => true, () => false);
    say(copy, copied ? "Copied" : "Selected");
  }
}

const titleOf = ({ op, pool }) => `${op[0].toUpperCase()}${op.slice(1)} ${["move", "withdraw"].includes(op) ? "from" : "in"} ${pool}`;
