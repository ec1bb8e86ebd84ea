import { answerFor } from "./answer.js";
import { ask } from "./api.js";
import { h, put } from "./dom.js";

// QuoteForm asks what a trade would get. It offers only what the pools list.
export class QuoteForm {
  #form; #fields; #amounts; #answer;
  #pools = []; #listing = ""; #pool = "";
  // #turn tells the latest question from those whose answers come too late.
  #turn = 0;

  constructor(section) {
    this.#form = section.querySelector("form");
    this.#fields = this.#form.elements;
    this.#amounts = section.querySelector("#amounts");
    this.#answer = section.querySelector("#answer");
    this.#form.addEventListener("change", () => this.#arrange());
    this.#form.addEventListener("input", () => {
      this.#turn++;
      this.#answer.classList.add("outdated");
    });
    this.#form.addEventListener("submit", (event) => {
      event.preventDefault();
      this.#submit();
    });
    this.#arrange();
  }

  offer(states) {
    const pools = states
      .map(({ pool, quote, tokens }) => ({ name: pool, quote, tokens: tokens.map(({ token }) => token) }))
      .sort((a, b) => (a.name < b.name ? -1 : 1));
    if (JSON.stringify(pools) === this.#listing) return;
    this.#listing = JSON.stringify(pools);
    this.#pools = pools;
    this.#arrange();
  }

  #arrange() {
    const { op, pool, to, sell, buy } = this.#fields;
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
    const { op, pool, account, to, sell, buy, side, amount, route } = this.#fields;
    const question = { op: op.value, pool: pool.value, account: account.value };
    if (op.value === "swap") {
      return { ...question, sell: sell.value, buy: buy.value, [side.value]: amount.value, ...(route.checked && { route: "on" }) };
    }
    if (op.value === "move") question.to = to.value;
    for (const input of this.#amounts.querySelectorAll("input")) if (input.value.trim()) question[input.name] = input.value;
    return question;
  }

  async #submit() {
    const turn = ++this.#turn, question = this.#question();
    const answer = await ask("quote", question);
    if (turn !== this.#turn) return;
    this.#answer.classList.remove("outdated");
    put(this.#answer, answerFor(question, answer));
    this.#answer.scrollIntoView({ block: "nearest" });
  }
}

// setOptions keeps the choice if it is still on offer.
function setOptions(select, names, preferred) {
  if ([...select.options].map((option) => option.value).join() === names.join()) return;
  const choice = [select.value, preferred, names[0]].find((name) => names.includes(name));
  put(select, names.map((name) => h("option", { value: name }, name)));
  select.value = choice;
}
