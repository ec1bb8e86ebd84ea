import { h, put, say } from "./dom.js";
import * as format from "./format.js";
import { local, period } from "./zone.js";

const day = 86400e3, shades = 6;

// SlotGrid draws a row of slots for each day. A slot's colour is its price, and it is
// filled as far as it is booked. The pointer or the arrow keys read one off, and choose a period.
export class SlotGrid {
  #days = h("div", { class: "days", "aria-hidden": "true" });
  #legend = h("p", { class: "legend" });
  #reading = h("p", { class: "reading", role: "status" });
  #terms; #length; #slots = []; #cells = [];
  // #cursor and #anchor are starts of slots. The anchor is where the chosen period began.
  #cursor = null; #anchor = null; #chosen = null; #onChoose;

  constructor(name, onChoose) {
    this.#onChoose = onChoose;
    const label = `Slots of ${name}. The arrows read off a slot, Enter chooses it, and Shift with Enter extends the choice.`;
    const grid = h("div", { class: "slots", tabindex: 0, role: "application", "aria-label": label },
      h("div", { class: "hours", "aria-hidden": "true" }, ["00", "03", "06", "09", "12", "15", "18", "21"].map((hour) => h("span", {}, hour))),
      this.#days);
    this.element = h("div", { class: "timetable" }, grid, this.#legend, this.#reading);
    const under = (event) => this.#slots[this.#cells.indexOf(document.elementFromPoint(event.clientX, event.clientY))];
    grid.addEventListener("pointerdown", (event) => event.pointerType === "mouse" && event.button === 0 && this.#choose(under(event), event.shiftKey));
    grid.addEventListener("pointerup", (event) => event.pointerType !== "mouse" && this.#choose(under(event), false));
    grid.addEventListener("pointermove", (event) => {
      if (event.pointerType === "mouse" && event.buttons === 1) this.#choose(under(event), true);
      else this.#point(under(event)?.start ?? null);
    });
    grid.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && this.#point(null));
    grid.addEventListener("blur", () => this.#point(null));
    grid.addEventListener("keydown", (event) => this.#press(event));
  }

  // show takes slots whose figures are numbers.
  show(terms, length, slots) {
    const moved = slots.length !== this.#slots.length || slots[0]?.start !== this.#slots[0]?.start;
    [this.#terms, this.#length, this.#slots] = [terms, length, slots];
    if (moved) this.#layOut();
    const prices = slots.filter((slot) => slot.capacity > 0).map((slot) => slot.price);
    const low = Math.min(...prices), high = Math.max(...prices);
    slots.forEach(({ capacity, booked, price }, i) => {
      const shade = Math.min(Math.floor((shades * Math.log(price / low)) / Math.log(high / low)) || 0, shades - 1);
      this.#cells[i].dataset.shade = capacity > 0 ? shade : "closed";
      this.#cells[i].style.setProperty("--load", `${capacity > 0 ? Math.round((100 * booked) / capacity) : 0}%`);
    });
    put(this.#legend, prices.length > 0 && [
      h("span", {}, format.price(low), h("span", { class: "scale" }, Array.from({ length: shades }, (_, shade) => h("i", { "data-shade": shade }))),
        h("span", { class: "unseen" }, " to "), `${format.price(high)} ${terms.money}`),
      h("span", {}, h("span", { class: "scale sample" }, h("i", { "data-shade": 1 })), "filled as far as booked"),
    ]);
    this.#mark();
  }

  // outline marks the period of the booking form, or none.
  outline(chosen) {
    this.#chosen = chosen;
    this.#mark();
  }

  // layOut gives a second row to a day on which the clock goes back.
  #layOut() {
    const rows = [];
    let before;
    this.#cells = this.#slots.map(({ start }) => {
      const at = local(start, this.#terms.zone), cell = h("i");
      if (at.date !== before?.date || at.part <= before.part) rows.push({ name: at.day, cells: [] });
      before = at;
      cell.style.left = `${100 * at.part}%`;
      cell.style.width = `${100 * Math.min(this.#length / day, 1 - at.part)}%`;
      rows.at(-1).cells.push(cell);
      return cell;
    });
    this.#days.dataset.rows = rows.length > 9 ? "many" : "few";
    put(this.#days, rows.map(({ name, cells }) => h("div", { class: "day" }, h("span", {}, name), h("div", {}, cells))));
  }

  #press(event) {
    const at = this.#slots.findIndex((slot) => slot.start === this.#cursor), perDay = day / this.#length;
    const step = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -perDay, ArrowDown: perDay, Home: -Infinity, End: Infinity }[event.key];
    if (event.altKey || event.metaKey) return;
    if (event.key === "Enter" || event.key === " ") this.#choose(this.#slots[at], event.shiftKey);
    else if (step) this.#point(this.#slots[Math.min(Math.max(at + step, 0), this.#slots.length - 1)]?.start ?? null);
    else return;
    event.preventDefault();
  }

  #choose(slot, extend) {
    if (!slot) return;
    if (!extend || this.#anchor === null) this.#anchor = slot.start;
    this.#point(slot.start);
    this.#onChoose(Math.min(this.#anchor, slot.start), Math.max(this.#anchor, slot.start) + this.#length);
  }

  #point(start) {
    this.#cursor = start;
    this.#mark();
  }

  #mark() {
    this.#slots.forEach(({ start }, i) => {
      this.#cells[i].classList.toggle("cursor", start === this.#cursor);
      this.#cells[i].classList.toggle("chosen", start >= this.#chosen?.from && start < this.#chosen?.until);
    });
    const slot = this.#slots.find(({ start }) => start === this.#cursor);
    say(this.#reading, slot ? this.#describe(slot) : "Point at a slot to read it. Press or drag to book.");
  }

  #describe({ start, capacity, booked, price }) {
    const { zone, unit = "", money } = this.#terms;
    const load = `${format.amount(booked)} of ${format.amount(capacity)} ${unit} booked`;
    const sale = capacity === 0 ? "closed" : booked >= capacity ? `${load}, full` : `${load}, next at ${format.price(price)} ${money}`;
    return `${period(start, start + this.#length, zone)}: ${sale}`;
  }
}
