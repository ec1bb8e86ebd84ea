import { h, put } from "./dom.js";
import { exchange, flowOf, list } from "./flow.js";
import { clock } from "./format.js";

export function showTrades(element, trades) {
  put(element, trades.map((trade) => h("li", {},
    h("time", {}, clock(trade.time)), " ", h("b", {}, trade.pool), " ",
    h("span", {}, trade.calendar ? `booked for ${list(flowOf(trade), -1)}` : exchange(flowOf(trade)),
      trade.operations > 1 && h("small", {}, ` net of ${trade.operations}`)))));
}
