import * as format from "./format.js";

// A flow is a list of [name, change in the account's holdings]. A receipt signs
// its amounts as the pool sees them.
export function flowOf({ amounts, shares }) {
  return [...Object.entries(amounts).map(([token, amount]) => [token, -amount]), ["shares", Number(shares)]];
}

export function totalOf(holdingsByPool) {
  const total = new Map();
  for (const [pool, { amounts, shares }] of Object.entries(holdingsByPool)) {
    for (const [token, amount] of Object.entries(amounts)) total.set(token, (total.get(token) ?? 0) + Number(amount));
    total.set(`${pool} shares`, Number(shares));
  }
  return [...total];
}

export const some = (amount, name, write = format.amount) => `${write(amount)}\u00a0${name}`;

// list names what is gained, or with a sign of -1 what is given.
export function list(flow, sign = 1) {
  const parts = flow.filter(([, amount]) => amount * sign > 0).map(([name, amount]) => some(amount * sign, name));
  return parts.join(" + ") || "nothing";
}

export const exchange = (flow) => `${list(flow, -1)} → ${list(flow, 1)}`;

export const sumOf = (slots, figure) => slots.reduce((sum, slot) => sum + Number(slot[figure]), 0);
