// Validates an AsyncAPI file with the official parser, then judges messages by it.
//
// Standard input is a JSON list of {subject, reply, body, headers}, where reply says
// that the body answers a request to the subject. Standard output is JSON: the
// parser's findings, those on a damaged copy, every address, and for each message
// what is wrong with it, or "".
import { readFileSync } from "node:fs";
import { json } from "node:stream/consumers";
import { Parser } from "@asyncapi/parser";
import Ajv from "ajv";
import addFormats from "ajv-formats";

async function parse(text) {
  const { document, diagnostics } = await new Parser().parse(text);
  const errorsAndWarnings = diagnostics.filter(({ severity }) => severity <= 1);
  return { document, findings: errorsAndWarnings.map(({ path, message }) => `${path.join(".")}: ${message}`) };
}

const text = readFileSync(process.argv[2], "utf8");
const { document, findings } = await parse(text);
const damaged = await parse("asyncapi: 3.0.0\ninfo: {title: No version}\n");

// Strict mode refuses a misspelt keyword, which would otherwise check nothing.
const ajv = addFormats(new Ajv({ strictTypes: false, keywords: ["x-parser-schema-id"] }));
const faultOf = (schema, value) => (ajv.validate(schema.json(), value) ? "" : ajv.errorsText());

const operations = (document?.operations().all() ?? []).map((operation) => {
  const address = operation.channels().all()[0].address();
  return { operation, address, pattern: new RegExp(`^${address.replaceAll(".", "\\.").replace(/\{\w+\}/g, "[^.]+")}$`) };
});

function judge({ subject, reply, body, headers }) {
  const found = operations.find(({ pattern }) => pattern.test(subject));
  if (!found) return { fault: "no channel has this subject" };
  const faults = (reply ? found.operation.reply() : found.operation).messages().all().map((message) =>
    faultOf(message.payload(), body) || (message.hasHeaders() ? faultOf(message.headers(), headers) : ""));
  return { address: found.address, fault: faults.includes("") ? "" : faults.join("; or ") || "the operation has no message" };
}

console.log(JSON.stringify({
  findings,
  damaged: damaged.findings,
  addresses: operations.map(({ address }) => address),
  verdicts: (await json(process.stdin)).map(judge),
}));
