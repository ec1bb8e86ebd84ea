import { h, put, svg } from "./dom.js";
import * as format from "./format.js";

const height = 160, top = 8, pricesEnd = 114, barsEnd = 142, barsHeight = 20, axisWidth = 52;
// A young market is drawn over this long at least.
const shortest = 30e3;
// Prices that have not moved still get this much room each way.
const narrowest = 0.0005;
const keySteps = 30;

// Chart draws prices over volume. Several tokens share one axis as changes from
// the start, and a single one is drawn in the quote token. The pointer or the
// arrow keys read off the prices at a moment.
export class Chart {
  #plot = svg("svg", { height, "aria-hidden": "true" });
  #readout = h("div", { class: "readout", role: "status" });
  #data = null;
  // #cursor is from 0 to 1 across the plot, or null.
  #cursor = null;

  constructor(pool) {
    const label = `Prices and volume in ${pool}. The left and right arrows read off prices.`;
    const element = (this.element = h("div", { class: "chart", tabindex: 0, role: "group", "aria-label": label }, this.#plot, this.#readout));
    element.addEventListener("pointermove", (event) => this.#point((event.clientX - element.getBoundingClientRect().left) / this.#width));
    element.addEventListener("pointerleave", () => this.#point(null));
    element.addEventListener("blur", () => this.#point(null));
    element.addEventListener("keydown", (event) => {
      const from = this.#cursor ?? 1;
      const to = { ArrowLeft: from - 1 / keySteps, ArrowRight: from + 1 / keySteps, Home: 0, End: 1, Escape: null }[event.key];
      if (to === undefined || event.altKey || event.metaKey) return;
      event.preventDefault();
      this.#point(to);
    });
    new ResizeObserver(() => this.#draw()).observe(element);
  }

  // show takes lines of [time, price] points and bars of volume.
  show(data) {
    this.#data = data;
    this.#draw();
  }

  get #width() {
    return Math.max(this.element.clientWidth - axisWidth, 1);
  }

  #point(cursor) {
    this.#cursor = cursor === null ? null : Math.min(Math.max(cursor, 0), 1);
    if (cursor === null) put(this.#readout);
    this.#draw();
  }

  #draw() {
    if (!this.#data?.lines.length) {
      put(this.#plot, svg("text", { x: "50%", y: "50%", "text-anchor": "middle" }, "No prices yet"));
      return;
    }
    const { lines, bars, end, length, absolute } = this.#data, width = this.#width;
    const first = Math.min(...lines.map((line) => line.points[0][0]));
    const start = Math.min(Math.max(first, end - length), end - shortest);
    const x = (time) => Math.max(((time - start) / (end - start)) * width, 0);
    const level = (line, price) => (absolute ? price : price / line.points[0][1] - 1);
    const axis = axisFor(lines.flatMap((line) => line.points.map(([, price]) => level(line, price))), absolute);
    const y = (line, price) => axis.y(level(line, price));
    const tallest = Math.max(...bars.map((bar) => bar.value));
    put(this.#plot,
      axis.ticks.map(({ value, label }) => [
        svg("line", { class: value === 0 ? "zero" : "grid", x1: 0, x2: width, y1: axis.y(value), y2: axis.y(value) }),
        svg("text", { x: width + axisWidth, y: axis.y(value) + 4, "text-anchor": "end" }, label),
      ]),
      bars.filter((bar) => bar.value > 0).map(({ from, to, value }) => {
        const size = Math.max((value / tallest) * barsHeight, 1);
        return svg("rect", { class: "bar", x: x(from), width: Math.max((x(to) - x(from)) * 0.75, 1), y: barsEnd - size, height: size });
      }),
      svg("line", { class: "grid", x1: 0, x2: width, y1: barsEnd, y2: barsEnd }),
      svg("text", { x: width + axisWidth, y: barsEnd - 2, "text-anchor": "end" }, "volume"),
      ["start", "middle", "end"].map((anchor, i) => svg("text", { x: (width * i) / 2, y: height - 3, "text-anchor": anchor },
        format.clock(start + ((end - start) * i) / 2, end - start < 1200e3))),
      lines.map((line) => {
        const points = line.points.map(([time, price]) => [x(time), y(line, price)]);
        const [cx, cy] = points.at(-1);
        return svg("g", { class: line.colour, "data-token": line.token }, svg("polyline", { points: points.join(" ") }), svg("circle", { cx, cy, r: 3 }));
      }),
      this.#cursor !== null && this.#readOff(start + this.#cursor * (end - start), x, y));
  }

  // readOff returns the cursor's marks, and puts them in words.
  #readOff(moment, x, y) {
    const { lines, quote } = this.#data;
    const found = lines.map((line) => {
      const [time, price] = line.points.findLast(([time]) => time <= moment) ?? line.points[0];
      return { line, time, price };
    });
    const at = x(found[0].time);
    this.#readout.classList.toggle("right", this.#cursor < 0.5);
    const readings = [h("b", {}, format.clock(found[0].time)), found.map(({ line, price }) =>
      h("span", { class: `token ${line.colour}` }, `${line.token} ${format.price(price)} ${quote}`))];
    const words = h("div", {}, readings);
    if (words.textContent !== this.#readout.textContent) put(this.#readout, [...words.children]);
    return [
      svg("line", { class: "zero", x1: at, x2: at, y1: top, y2: barsEnd }),
      found.map(({ line, price }) => svg("circle", { class: line.colour, cx: at, cy: y(line, price), r: 3.5 })),
    ];
  }
}

// axisFor spans the values, with a few ticks at round numbers.
function axisFor(values, absolute) {
  let low = Math.min(...values), high = Math.max(...values);
  const room = Math.max((high - low) * 0.06, narrowest * (absolute ? high : 1));
  [low, high] = [low - room, high + room];
  const rough = (high - low) / 4.5, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((n) => n * power >= rough);
  const places = (size) => Math.max(0, Math.ceil(-Math.log10(size) - 1e-9));
  const label = (value) => {
    if (!absolute) return format.change(value, places(step * 100));
    return places(step) <= 5 && high < 1e5 ? value.toFixed(places(step)) : format.price(value);
  };
  const ticks = [];
  for (let n = Math.ceil(low / step); n * step <= high && ticks.length < 8; n++) ticks.push({ value: n * step, label: label(n * step) });
  return { ticks, y: (value) => pricesEnd - ((value - low) / (high - low)) * (pricesEnd - top) };
}
