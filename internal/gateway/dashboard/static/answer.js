import { h } from "./dom.js";
import { exchange, flowOf, list, some, sumOf, totalOf } from "./flow.js";
import * as format from "./format.js";
import { lengthOf, termsOf } from "./market.js";
import { plain } from "./refusal.js";
import { period } from "./zone.js";

// From these price impacts on, a quote is marked, and then warned of as the commands do.
const notable = 0.01, steep = 0.05;
const mostRuns = 6;

const fact = (name, label, value) => h("div", { class: name }, h("dt", {}, label), h("dd", {}, value));
const facts = (...items) => h("dl", { class: "facts" }, items);
const impactOf = ({ receipt, plan }) => Number((receipt ?? plan).price_impact ?? 0);

// riskOf is what the user must agree to before a trade with a steep impact.
export const riskOf = (quote) => impactOf(quote) >= steep && `I accept losing ${format.percent(impactOf(quote))} of what I give.`;

// summaryOf shows what a quote gives and gets, and its limit.
export function summaryOf(question, quote) {
  const { receipt, plan, limits } = quote, { op, sell, buy } = question;
  if (op === "book") {
    const { money, unit = "unit" } = termsOf(receipt.pool), amount = sumOf(receipt.slots, "amount"), cost = sumOf(receipt.slots, "paid");
    return [facts(
      fact("give", "You pay", some(cost, money)), fact("get", "You get", some(amount, unit)),
      fact("unit-price", "Unit price", `${some(cost / amount, money, format.price)} per ${unit}`),
      fact("limit", "You pay at most", some(limits["max-cost"], money, format.atMost)),
    ), slotsOf(receipt)];
  }
  const flow = receipt ? flowOf(receipt) : totalOf(plan.expected), change = new Map(flow), impact = impactOf(quote);
  // A route carries only what it is sure of, so a little stays behind on the way.
  const spare = flow.filter(([name, amount]) => buy && name !== buy && amount > 0);
  const level = impact >= steep ? "steep" : impact >= notable ? "notable" : "slight", bar = h("i");
  bar.style.width = `${Math.min(Math.max(impact, 0.02), 1) * 100}%`;
  return [
    facts(
      fact("give", "You give", list(flow, -1)),
      fact("get", "You get", list(flow.filter((part) => !spare.includes(part)))),
      spare.length > 0 && fact("spare", "Left over", list(spare)),
      op === "swap" && fact("unit-price", "Unit price", unitPrice(question, -change.get(sell), change.get(buy))),
      limitsOf(question, limits),
      fact(`impact ${level}`, "Price impact", [h("span", { class: "meter" }, bar), format.percent(impact)]),
      fact("fee", "Fee", list(Object.entries((receipt ?? plan).fees)))),
    level === "steep" && h("p", { class: "danger" }, h("b", {}, `This loses ${format.percent(impact)} of its value.`),
      " The amount is large for the pool, so a smaller one gets a better price."),
    plan && obstaclesOf(plan),
  ];
}

// unitPrice is in money if that is what is bought, and otherwise in what is sold.
function unitPrice({ sell, buy, money }, given, got) {
  return buy === money ? `${some(got / given, buy, format.price)} per ${sell}` : `${some(given / got, sell, format.price)} per ${buy}`;
}

function limitsOf({ op, pool, to, sell, buy }, limits) {
  const shares = (name) => (op === "move" ? `${name} shares` : "shares");
  const least = (amount, name) => (amount < 0 ? most(-amount, name) : fact("limit", "Least received", some(amount, name, format.atLeast)));
  const most = (amount, name) => fact("limit", "Most given", some(amount, name, format.atMost));
  return [["max-in", most, sell], ["max-shares", most, shares(pool)], ["min-out", least, buy], ["min-shares", least, shares(to)]]
    .map(([flag, show, name]) => flag in limits && show(limits[flag], name));
}

function obstaclesOf({ skipped = [], capped = [] }) {
  const items = [["Left out", skipped], ["Used only in part", capped]].flatMap(([title, obstacles]) =>
    obstacles.map(({ pool, message }) => h("li", {}, h("b", {}, `${title}: ${pool}.`), " ", plain(message, pool))));
  return items.length > 0 && h("ul", { class: "obstacles" }, items);
}

// runsOf joins a calendar's slots that follow each other.
export function runsOf(calendar, slots) {
  const { slot, zone, unit = "" } = termsOf(calendar) ?? { slot: "0s", zone: "UTC" }, runs = [];
  for (const { start, amount } of slots) {
    const from = Date.parse(start);
    if (runs.at(-1)?.until !== from) runs.push({ from, amount: 0 });
    runs.at(-1).until = from + lengthOf(slot);
    runs.at(-1).amount += Number(amount);
  }
  return runs.map((run) => ({ ...run, when: period(run.from, run.until, zone), what: some(run.amount, unit) }));
}

function slotsOf({ pool, slots }) {
  const runs = runsOf(pool, slots), rest = runs.splice(mostRuns);
  return h("ul", { class: "runs" }, runs.map(({ when, what }) => h("li", {}, h("span", {}, when), " ", h("span", {}, what))),
    rest.length > 0 && h("li", {}, `and ${rest.length} more, ending with ${rest.at(-1).when}`));
}

// refundOf shows a cancellation, or its quote.
export function refundOf(receipt) {
  return [facts(fact("get", "Refund", list(flowOf(receipt))), fact("fee", "Cancellation fee", list(Object.entries(receipt.fees)))), slotsOf(receipt)];
}

// outcomeOf shows the receipt of an operation or a workflow.
export function outcomeOf(receipt) {
  if (receipt.op === "cancel") return refundOf(receipt);
  if (receipt.op !== "book") return h("ol", { class: "steps" }, (receipt.legs ?? [receipt]).map(leg));
  return [facts(fact("booking", "Booking", `${receipt.booking} in ${receipt.pool}`), fact("give", "You paid", list(flowOf(receipt), -1))), slotsOf(receipt)];
}

// stepsOf shows the parts of a quote for a trade.
export function stepsOf({ receipt, plan }) {
  if (plan) return steps("Route", route(plan));
  return receipt.steps ? steps("Decomposition", decomposition(receipt)) : receipt.op !== "book" && steps("Route", [leg(receipt)]);
}

const step = (title, text, kind = "") => h("li", { class: kind }, h("b", {}, title), " ", h("span", {}, text));

const leg = (receipt) => step(`${receipt.op} in ${receipt.pool}`, exchange(flowOf(receipt)));

// route puts each carry after the leg that it leaves from, or first if none.
function route({ quotes, workflow: { carry = [] } }) {
  const carries = (leaves) => carry.filter(leaves).map(({ from, to, amounts }) =>
    step(`carry from ${from} to ${to}`, list(Object.entries(amounts)), "carry"));
  return [
    carries(({ from }) => !quotes.some(({ pool }) => pool === from)),
    quotes.map((quote) => [leg(quote), carries(({ from }) => from === quote.pool)]),
  ];
}

const decomposition = (receipt) =>
  receipt.steps.map((part) => step(part.kind === "trade" ? "hidden trade" : "proportional part", exchange(flowOf(part))));

const steps = (title, items) => [h("h3", {}, title), h("ol", { class: "steps" }, items)];
