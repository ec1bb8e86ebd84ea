// Numbers are written with a decimal point, as the form and the commands take them.

const style = (options) => new Intl.NumberFormat("en-US", options).format;
const whole = style({ maximumFractionDigits: 0 });
const compact = style({ notation: "compact", maximumSignificantDigits: 4 });
const scientific = style({ notation: "scientific", maximumSignificantDigits: 4 });
const three = style({ maximumSignificantDigits: 3 });
const four = style({ minimumSignificantDigits: 4, maximumSignificantDigits: 4 });
const six = style({ maximumSignificantDigits: 6 });

// sized keeps the very large and the very small short.
const sized = (usual, wholeFrom, compactFrom) => (value) => {
  const n = Number(value), size = Math.abs(n);
  if (size === 0) return "0";
  if (size >= 1e15 || size < 1e-6) return scientific(n);
  return size >= compactFrom ? compact(n) : size >= wholeFrom ? whole(n) : usual(n);
};

export const price = sized(four, 1e3, 1e7);
export const quantity = sized(three, 100, 1e7);
export const amount = sized(six, 1e5, 1e12);

// A limit is rounded so that what is shown still holds.
export const atLeast = style({ maximumSignificantDigits: 6, roundingMode: "floor" });
export const atMost = style({ maximumSignificantDigits: 6, roundingMode: "ceil" });

// ratio reads "0.4" or "1/3".
export function ratio(text) {
  const [above, below = 1] = text.split("/");
  return above / below;
}

export const percent = (fraction) => `${three(fraction * 100)}%`;

export function change(fraction, places = 2) {
  const size = Math.abs(fraction * 100);
  const text = size < 1000 ? size.toFixed(places) : quantity(size);
  return `${Number(text) === 0 ? "" : fraction > 0 ? "+" : "−"}${text}%`;
}

export const clock = (time, seconds = true) =>
  new Date(time).toLocaleTimeString("en-GB", seconds ? {} : { timeStyle: "short" });

export const count = (n, noun) => `${whole(n)} ${noun}${n === 1 ? "" : "s"}`;

export function duration(length) {
  const [size, unit] = [[3600e3, "h"], [60e3, "min"], [1e3, "s"]].find(([size]) => length % size === 0);
  return `${length / size} ${unit}`;
}

// silence says why a pool or calendar is quiet, or is empty.
export function silence({ quiet, state }, kind) {
  if (!quiet) return "";
  return state ? `No heartbeat since ${clock(state.time)}. These are the last figures heard.` : `This ${kind} has a journal, but no node answers for it.`;
}
