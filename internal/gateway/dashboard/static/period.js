import { setOptions } from "./dom.js";
import { lengthOf, now } from "./market.js";
import { local } from "./zone.js";

// PeriodFields are the days and times between which to book. They offer only the edges of
// slots that are on sale, so no time can be missing from a day or mean two things.
export class PeriodFields {
  #from; #until; #edges = []; #calendar = "";

  constructor({ fromDay, from, untilDay, until }) {
    this.#from = { day: fromDay, time: from };
    this.#until = { day: untilDay, time: until };
  }

  get value() {
    return { from: Number(this.#from.time.value), until: Number(this.#until.time.value) };
  }

  // arrange follows a change of the calendar or of a field, or takes the period that is given.
  arrange(calendar, terms, wanted) {
    const length = lengthOf(terms.slot), first = (Math.floor(now() / length) + 1) * length;
    this.#edges = Array.from({ length: Math.floor(lengthOf(terms.horizon) / length) + 1 }, (_, i) => first + i * length)
      .map((time) => ({ time, ...local(time, terms.zone) }));
    wanted ??= calendar === this.#calendar
      ? { from: this.#chosen(this.#from), until: this.#chosen(this.#until) }
      : { from: first, until: first + 86400e3 };
    this.#calendar = calendar;
    const from = this.#offer(this.#from, this.#edges.slice(0, -1), wanted.from);
    this.#offer(this.#until, this.#edges.filter(({ time }) => time > from), wanted.until);
  }

  // chosen keeps the time of day when another day is picked.
  #chosen({ day, time }) {
    const was = Number(time.value), ofDay = this.#edges.filter(({ date }) => date === day.value);
    const part = this.#edges.find((edge) => edge.time === was)?.part ?? 0;
    return (ofDay.find((edge) => edge.time === was) ?? ofDay.find((edge) => edge.part >= part) ?? ofDay.at(-1))?.time ?? was;
  }

  #offer({ day, time }, edges, wanted) {
    const chosen = edges.find((edge) => edge.time >= wanted) ?? edges.at(-1);
    setOptions(day, new Map(edges.map((edge) => [edge.date, edge.day])));
    setOptions(time, new Map(edges.filter(({ date }) => date === chosen.date).map((edge) => [String(edge.time), edge.clock])));
    day.value = chosen.date;
    time.value = chosen.time;
    return chosen.time;
  }
}
