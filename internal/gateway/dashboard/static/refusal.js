import { h } from "./dom.js";
import * as format from "./format.js";
import { termsOf } from "./market.js";
import { moment } from "./zone.js";

// Each code has a title, and some have advice.
const wording = {
  bad_request: ["Please check the form"],
  unknown_token: ["That token is not traded here"],
  unknown_pool: ["The market has no such pool or calendar"],
  no_route: ["No chain of pools can do this"],
  not_permitted: ["This account may not do that"],
  insufficient_funds: ["You do not have enough", "Each pool and calendar keeps its own balances."],
  insufficient_reserve: ["The pool does not have that much", "Try a smaller amount."],
  too_small: ["That is too little to get anything for"],
  too_large: ["That is too much"],
  limit_exceeded: ["The price is past the limit"],
  expired: ["It is too late for that"],
  locked: ["The pool's rules forbid this for now"],
  paused: ["Trading is paused"],
  closed: ["The pool has closed"],
  sold_out: ["There is not enough room", "Try a smaller amount or a longer period."],
  overloaded: ["The market is busy", "Try again in a moment."],
  unavailable: ["Part of the market is out of reach", "Try again in a moment."],
  aborted: ["A pool took too long", "You can try again."],
  id_too_old: ["It is too late to learn what happened", "Look in the account's history before you try again."],
  lost: ["The server does not answer"],
};

const fieldNames = {
  amount_in: "the amount", amount_out: "the amount", amounts: "it", until: "the end", from: "the start", kw: "the power",
  max_per_slot: "the most per slot", min_out: "your limit of", max_in: "your limit of", max_cost: "your limit of",
  min_shares: "your limit of", max_shares: "your limit of",
};

// plain rewrites a message of the protocol: its fields as the form names them, its
// figures rounded, and its times in the calendar's zone.
export function plain(message, pool) {
  const text = message
    .replace(/, which needs \w+ or max_impact/, "")
    .replace(/^(?:amount\.)?(\w+): (?=(.))/, (all, field, next) => (/^(is|must|has|needs|leaves) /.test(message.slice(all.length)) || next === '"'
      ? `${fieldNames[field] ?? field} ` : ""))
    .replace(/\b[a-z]+(_[a-z]+)+\b/g, (field) => fieldNames[field] ?? field)
    .replace(/\d{4}-\d\d-\d\dT[\d:.]+Z/g, (time) => moment(Date.parse(time), termsOf(pool)?.zone ?? "UTC"))
    .replace(/(?<=would pass is )\d+\.\d+/, format.atLeast)
    .replace(/(?<![\w".,])\d+\.\d{7,}/g, format.amount)
    .replace(/^(would|needs) /, "it $1 ")
    .replace('"" is not a decimal number', "is missing")
    .replace("not a decimal number", "not a number such as 12.5");
  return text && `${text[0].toUpperCase()}${text.slice(1)}.`;
}

export function refusalFor({ code, message, pool }, where) {
  const [title, advice] = wording[code] ?? ["The market refused this"];
  return h("p", { class: "refusal" }, h("b", {}, title), " ", plain(message, pool ?? where), " ", advice);
}
