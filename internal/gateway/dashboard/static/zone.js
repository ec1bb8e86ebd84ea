// Times of a calendar are shown in its own zone, wherever the browser is.

const formats = new Map();

function formatFor(timeZone) {
  if (!formats.has(timeZone)) {
    formats.set(timeZone, new Intl.DateTimeFormat("en-GB", {
      timeZone, weekday: "short", day: "numeric", month: "short", year: "numeric",
      hour: "2-digit", minute: "2-digit", second: "2-digit", hourCycle: "h23", timeZoneName: "shortOffset",
    }));
  }
  return formats.get(timeZone);
}

function partsOf(time, zone) {
  return Object.fromEntries(formatFor(zone).formatToParts(new Date(time)).map(({ type, value }) => [type, value]));
}

const known = new Map(), mostKnown = 50000;

// local names a moment. The part is how much of the day's 24 hours the clock then shows.
// A time that a day has twice gets its offset.
export function local(time, zone) {
  const key = `${time} ${zone}`;
  if (known.has(key)) return known.get(key);
  const { weekday, day, month, year, hour, minute, second, timeZoneName } = partsOf(time, zone);
  const twice = [-3600e3, 3600e3].some((shift) => partsOf(time + shift, zone).hour === hour);
  const named = {
    date: `${day} ${month} ${year}`, day: `${weekday} ${day} ${month}`, part: (hour * 3600 + minute * 60 + Number(second)) / 86400,
    clock: `${hour}:${minute}${second === "00" ? "" : `:${second}`}${twice ? ` ${timeZoneName}` : ""}`,
  };
  if (known.size >= mostKnown) known.clear();
  known.set(key, named);
  return named;
}

export function moment(time, zone) {
  const { day, clock } = local(time, zone);
  return `${day} ${clock}`;
}

export function period(from, until, zone) {
  const sameDay = local(from, zone).date === local(until - 1, zone).date;
  return `${moment(from, zone)} to ${sameDay ? local(until, zone).clock : moment(until, zone)}`;
}
