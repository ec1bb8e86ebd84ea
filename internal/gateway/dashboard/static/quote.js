import { h, put, say, setOptions } from "./dom.js";
import { termsOf } from "./market.js";
import { PeriodFields } from "./period.js";

// QuoteForm asks what a trade or a booking would get. It offers only what the market lists.
export class QuoteForm {
  #form; #fields; #amounts; #period; #offer; #onPeriod;
  #pools = []; #calendars = []; #listing = ""; #pool = ""; #calendar = "";

  // onPeriod is told the calendar and the period that the form has, if it is for a booking.
  constructor(form, offer, onPeriod) {
    [this.#form, this.#offer, this.#onPeriod] = [form, offer, onPeriod];
    this.#fields = form.elements;
    this.#amounts = form.querySelector("#amounts");
    this.#period = new PeriodFields(form.elements);
    form.addEventListener("change", () => this.#arrange());
    form.addEventListener("input", () => offer.outdate());
    form.addEventListener("submit", (event) => {
      event.preventDefault();
      this.#arrange();
      offer.show(this.#question());
    });
  }

  list(states) {
    const all = states
      .map(({ pool, quote, tokens, calendar }) => ({ name: pool, quote, tokens: tokens.map(({ token }) => token), dated: Boolean(calendar) }))
      .sort((a, b) => (a.name < b.name ? -1 : 1));
    if (JSON.stringify(all) === this.#listing) return;
    this.#listing = JSON.stringify(all);
    this.#pools = all.filter(({ dated }) => !dated);
    this.#calendars = all.filter(({ dated }) => dated).map(({ name }) => name);
    const { op } = this.#fields, offered = (choice) => (choice.value === "book" ? this.#calendars : this.#pools).length > 0;
    for (const choice of op) choice.parentElement.hidden = !offered(choice);
    if (![...op].some((choice) => choice.checked && offered(choice))) op.value = [...op].find(offered)?.value ?? "swap";
    this.#arrange();
  }

  // actFor fixes the account of the command to the one that is signed in.
  actFor(account) {
    Object.assign(this.#fields.account, { value: account, readOnly: account !== "" });
  }

  // book fills the form in for a period of a calendar.
  book(calendar, period) {
    this.#fields.op.value = "book";
    this.#fields.calendar.value = calendar;
    this.#arrange(period);
    this.#offer.outdate();
  }

  // turnTo takes the user to the form, for a pool or a calendar.
  turnTo(name) {
    const { op, pool, calendar } = this.#fields, field = termsOf(name) ? calendar : pool;
    if (field === calendar) op.value = "book";
    else if (op.value === "book") op.value = "swap";
    field.value = name;
    this.#arrange();
    this.#offer.outdate();
    field.focus();
  }

  #arrange(period) {
    const { op, pool, to, sell, buy, calendar } = this.#fields;
    for (const part of this.#form.querySelectorAll("[data-ops]")) part.hidden = !part.dataset.ops.split(" ").includes(op.value);
    const named = (name) => this.#pools.find((p) => p.name === name) ?? { tokens: [] };
    setOptions(pool, this.#pools.map((p) => p.name));
    // Another pool starts from its own defaults.
    if (pool.value !== this.#pool) for (const select of [to, sell, buy]) put(select);
    this.#pool = pool.value;
    const here = named(pool.value), others = this.#pools.filter((p) => p !== here);
    const shared = (other) => here.tokens.filter((token) => other.tokens.includes(token));
    setOptions(to, others.toSorted((a, b) => shared(b).length - shared(a).length).map((p) => p.name));
    setOptions(sell, here.tokens, here.quote);
    setOptions(buy, [...new Set([here, ...others].flatMap((p) => p.tokens))].filter((token) => token !== sell.value));
    this.#setAmountFields(op.value === "move" ? shared(named(to.value)) : here.tokens);
    setOptions(calendar, this.#calendars);
    const terms = op.value === "book" && termsOf(calendar.value);
    if (terms) this.#arrangeBooking(calendar.value, terms, period);
    this.#onPeriod(terms && calendar.value, this.#period.value);
  }

  #arrangeBooking(calendar, terms, period) {
    const { quantity, most } = this.#fields, { unit, lot, zone } = terms;
    if (calendar !== this.#calendar) [quantity.value, most.value] = [lot < 1 ? "10" : lot, ""];
    this.#calendar = calendar;
    this.#period.arrange(calendar, terms, period);
    say(quantity.previousElementSibling, unit ? `Amount, ${unit}` : "Amount");
    say(most.previousElementSibling, isEnergy(terms) ? "Most power, kW" : "Most per slot");
    say(this.#form.querySelector("#zone"), `It takes the cheapest slots of this period. Times are in ${zone}.`);
  }

  #setAmountFields(tokens) {
    const inputs = [...this.#amounts.querySelectorAll("input")];
    const names = tokens.map((token) => `amount.${token}`);
    if (inputs.map((input) => input.name).join() === names.join()) return;
    const typed = new Map(inputs.map((input) => [input.name, input.value]));
    put(this.#amounts, tokens.map((token, i) =>
      h("label", {}, token, h("input", { name: names[i], value: typed.get(names[i]) ?? "", placeholder: "0", maxlength: 128 }))));
  }

  #question() {
    const { op, pool, account, slippage, to, sell, buy, side, amount, route } = this.#fields;
    const question = { op: op.value, pool: pool.value, account: account.value, slippage: slippage.value };
    if (op.value === "book") return { ...question, ...this.#booking() };
    if (op.value === "swap") {
      const money = this.#pools.find(({ name }) => name === pool.value)?.quote;
      return { ...question, money, sell: sell.value, buy: buy.value, [side.value]: amount.value, ...(route.checked && { route: "on" }) };
    }
    if (op.value === "move") question.to = to.value;
    for (const input of this.#amounts.querySelectorAll("input")) if (input.value.trim()) question[input.name] = input.value;
    return question;
  }

  #booking() {
    const { calendar, quantity, most } = this.#fields, { from, until } = this.#period.value;
    const booking = { pool: calendar.value, amount: quantity.value, from: new Date(from).toISOString(), until: new Date(until).toISOString() };
    if (most.value.trim()) booking[isEnergy(termsOf(calendar.value)) ? "kw" : "max_per_slot"] = most.value;
    return booking;
  }
}

const isEnergy = ({ unit }) => unit?.toLowerCase() === "kwh";
