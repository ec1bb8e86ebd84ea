// Uses `crosspool mcp` as an agent's program does, through the official client.
// Usage: node agent.js CROSSPOOL [FLAG...]
import assert from "node:assert/strict";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";

const [command, ...flags] = process.argv.slice(2);

async function start(...more) {
  const client = new Client({ name: "check", version: "1" });
  await client.connect(new StdioClientTransport({ command, args: ["mcp", ...flags, ...more] }));
  const { tools } = await client.listTools();
  return { client, names: tools.map((tool) => tool.name).sort() };
}

const reading = ["bookings", "holdings", "plan", "prices", "quote", "slots"];
const reader = await start();
assert.deepEqual(reader.names, reading);
await reader.client.close();

const { client, names } = await start("--trade");
assert.deepEqual(names, [...reading, "book", "cancel", "move", "swap"].sort());

async function call(name, args) {
  const { structuredContent, content, isError = false } = await client.callTool({ name, arguments: args });
  assert.equal(structuredContent.ok, !isError);
  assert.deepEqual(JSON.parse(content[0].text), structuredContent);
  return structuredContent;
}

const hoursAhead = (hours) => new Date(Date.now() + hours * 3600e3).toISOString();
const charge = { amount: "40", from: hoursAhead(1), until: hoursAhead(12), max_per_slot: "2.75" };
const cost = Number((await call("quote", { pool: "depot", op: "book", ...charge })).amounts.EUR);
const book = (id, limit) => call("book", { id, calendar: "depot", ...charge, max_cost: limit.toFixed(2) });

assert.equal((await book("too-cheap", cost - 0.02)).error.code, "limit_exceeded");
const booked = await book("van-7", cost + 0.02);
assert.equal(Number(booked.amounts.EUR), cost);
assert.deepEqual(await book("van-7", cost + 0.02), booked);
const { bookings } = await call("bookings", { calendar: "depot" });
assert.deepEqual(bookings.map((b) => b.booking), [booked.booking]);

await client.close();
console.log(`booked ${booked.booking}`);
