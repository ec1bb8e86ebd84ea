import { h, say } from "./dom.js";
import * as format from "./format.js";

// From this price impact on, it is shown as a warning.
const steep = 0.02;

// answerFor returns the elements that show a quote or its refusal.
export function answerFor({ buy }, { ok, error, receipt, plan, command }) {
  if (!ok) return h("p", { class: "refusal" }, h("b", {}, error.code.replaceAll("_", " ")), " ", error.message);
  const { price_impact: impact = "0", fees } = receipt ?? plan;
  const flow = receipt ? flowOf(receipt) : totalOf(plan.expected);
  // A route carries only what it is sure of, so a little stays behind on the way.
  const spare = flow.filter(([name, amount]) => buy && name !== buy && amount > 0);
  const fact = (name, label, value) => h("div", { class: name }, h("dt", {}, label), h("dd", {}, value));
  return [
    h("dl", { class: "facts" },
      fact("give", "You give", list(flow, -1)),
      fact("get", "You get", list(flow.filter((part) => !spare.includes(part)), 1)),
      spare.length > 0 && fact("spare", "Left over", list(spare, 1)),
      plan && fact("worst", "At worst", exchange(totalOf(plan.worst))),
      fact(impact >= steep ? "impact steep" : "impact", "Price impact", format.percent(impact)),
      fact("fee", "Fee", list(Object.entries(fees), 1))),
    plan ? steps("Route", route(plan)) : receipt.steps ? steps("Decomposition", decomposition(receipt)) : steps("Route", [leg(receipt)]),
    commandBox(command),
  ];
}

// A flow is a list of [name, change in the account's holdings]. A receipt signs
// its amounts as the pool sees them.
function flowOf({ amounts, shares }) {
  return [...Object.entries(amounts).map(([token, amount]) => [token, -amount]), ["shares", Number(shares)]];
}

function totalOf(holdingsByPool) {
  const total = new Map();
  for (const [pool, { amounts, shares }] of Object.entries(holdingsByPool)) {
    for (const [token, amount] of Object.entries(amounts)) total.set(token, (total.get(token) ?? 0) + Number(amount));
    total.set(`${pool} shares`, Number(shares));
  }
  return [...total];
}

function list(flow, sign) {
  const parts = flow.filter(([, amount]) => amount * sign > 0).map(([name, amount]) => `${format.amount(amount * sign)}\u00a0${name}`);
  return parts.join(" + ") || "nothing";
}

const exchange = (flow) => `${list(flow, -1)} → ${list(flow, 1)}`;

const step = (title, text, kind = "") => h("li", { class: kind }, h("b", {}, title), " ", h("span", {}, text));

const leg = (receipt) => step(`${receipt.op} in ${receipt.pool}`, exchange(flowOf(receipt)));

// route puts each carry after the leg that it leaves from, or first if none.
function route({ quotes, workflow: { carry = [] } }) {
  const carries = (leaves) => carry.filter(leaves).map(({ from, to, amounts }) =>
    step(`carry from ${from} to ${to}`, list(Object.entries(amounts), 1), "carry"));
  return [
    carries(({ from }) => !quotes.some(({ pool }) => pool === from)),
    quotes.map((quote) => [leg(quote), carries(({ from }) => from === quote.pool)]),
  ];
}

const decomposition = (receipt) =>
  receipt.steps.map((part) => step(part.kind === "trade" ? "hidden trade" : "proportional part", exchange(flowOf(part))));

const steps = (title, items) => [h("h3", {}, title), h("ol", { class: "steps" }, items)];

function commandBox(command) {
  const code = h("code", { id: "command" }, command.split(" ").map((word, i) => [i > 0 && " ", h("span", {}, word)]));
  const copy = h("button", { type: "button", class: "copy" }, "Copy");
  copy.addEventListener("click", async () => {
    getSelection().selectAllChildren(code);
    // Only a secure page has a clipboard; elsewhere the selection must do.
    const copied = await navigator.clipboard?.writeText(command).then(() => true, () => false);
    say(copy, copied ? "Copied" : "Selected");
  });
  return [h("div", { class: "heading" }, h("h3", {}, "To execute it"), copy), code];
}
