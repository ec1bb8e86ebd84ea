// What the page knows of the market: the latest view of each pool and calendar, by name.
export const views = new Map();

// The server's clock rules, since the browser's may be far off.
let skew = 0;
export const now = () => Date.now() + skew;
export const setClock = (time) => (skew = time - Date.now());

export const termsOf = (name) => views.get(name)?.state?.calendar;

// lengthOf reads a duration such as "15m" or "1h30m0s", in milliseconds.
export function lengthOf(text) {
  const units = { d: 86400e3, h: 3600e3, m: 60e3, s: 1e3 };
  return [...text.matchAll(/([\d.]+)([dhms])/g)].reduce((sum, [, count, unit]) => sum + count * units[unit], 0);
}
