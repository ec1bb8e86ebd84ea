// Follows the price of FREIGHT on road and on rail. When the gap is wider than the
// fees, it buys in the cheaper pool and sells in the dearer in one workflow. The
// sale pays for the purchase, so it needs no funds.
import { randomUUID } from "node:crypto";
import { parseArgs } from "node:util";
import { connect } from "@nats-io/transport-node";

const token = "FREIGHT", money = "EUR";
const { server, account } = parseArgs({
  options: { server: { type: "string", default: "nats://127.0.0.1:4222" }, account: { type: "string", default: "trader" } },
}).values;

const nc = await connect({ servers: server, inboxPrefix: `_INBOX.${account}`, maxReconnectAttempts: -1 });

async function ask(subject, body) {
  const answer = (await nc.request(`crosspool.v1.${subject}`, JSON.stringify(body), { timeout: 5000 })).json();
  if (!answer.ok) throw new Error(`${answer.error.code}: ${answer.error.message}`);
  return answer;
}

// A weight or a fee is a decimal, or a fraction such as "1/3".
const ratio = (text) => text.split("/").map(Number).reduce((above, below) => above / below);

function offer({ pool, fee, tokens }) {
  const [t, m] = [token, money].map((name) => tokens.find((entry) => entry.token === name));
  // slope is how much the logarithm of the price moves for each token traded.
  return { pool, price: Number(t.price), afterFee: 1 - ratio(fee), slope: (1 + ratio(t.weight) / ratio(m.weight)) / t.reserve };
}

async function arbitrage(states) {
  const [cheap, dear] = states.map(offer).sort((a, b) => a.price - b.price);
  const gap = Math.log((dear.price / cheap.price) * cheap.afterFee * dear.afterFee);
  if (gap < 0.001) return;
  // Floats only choose a size and a limit. Amounts travel as strings, and the pools are exact.
  const size = (Math.min(gap, 0.1) / (cheap.slope + dear.slope)).toFixed(6);
  const buy = { op: "swap", sell: money, buy: token, amount_out: size };
  const sell = { op: "swap", sell: token, buy: money, amount_in: size };
  const [bought, sold] = await Promise.all([ask(`quote.${cheap.pool}`, buy), ask(`quote.${dear.pool}`, sell)]);
  const cost = Number(bought.amounts[money]), proceeds = -sold.amounts[money];
  if (proceeds <= cost) return;
  // With one limit for both legs the workflow cannot lose, however prices move.
  const limit = ((cost + proceeds) / 2).toFixed(6);
  const { legs } = await ask(`workflow.${account}`, {
    id: randomUUID(),
    legs: [{ pool: cheap.pool, ...buy, max_in: limit }, { pool: dear.pool, ...sell, min_out: limit }],
    carry: [
      { from: cheap.pool, to: dear.pool, amounts: { [token]: size } },
      { from: dear.pool, to: cheap.pool, amounts: { [money]: limit } },
    ],
  });
  const profit = -legs[0].amounts[money] - legs[1].amounts[money];
  console.log(`moved ${Math.round(size)} ${token} from ${cheap.pool} to ${dear.pool} for a profit of ${profit.toFixed(2)} ${money}`);
}

// Prices that come during a trade only replace the last, so no backlog builds up.
const latest = new Map();
let trading = false;
for await (const message of nc.subscribe("crosspool.v1.price.*")) {
  const state = message.json();
  latest.set(state.pool, state);
  const states = [latest.get("road"), latest.get("rail")];
  if (trading || !states.every((s) => s?.status === "open")) continue;
  trading = true;
  // A refusal changes nothing, and either outcome of a lost answer is safe.
  arbitrage(states).catch((error) => console.error(error.message)).finally(() => (trading = false));
}
