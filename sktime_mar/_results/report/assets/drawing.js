// What the charts share: elements, scales, ticks, and the spelling of dates and numbers.
"use strict";

const DAY = 86400000; // milliseconds; a date is given in days since 1970
const YEAR = 365.25;
const PRINTED_WIDTH = 700;

/** Add an element of HTML. Text is only ever set as text. */
function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

/** Add an element of SVG. */
function draw(parent, tag, attributes, text = "") {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return parent.appendChild(node);
}

/** Replace a plot's picture by an empty one, whose unit is the pixel. */
function newPicture(plot, width, height, label) {
  plot.replaceChildren();
  return draw(plot, "svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label });
}

/** Paint a plot at its own width, again when that changes, and at a page's in print. */
function keepPainted(plot, paint) {
  const listening = new AbortController();
  let width = 0;
  const fit = (wanted) => wanted && wanted !== width && paint((width = wanted));
  const observer = new ResizeObserver(() => {
    if (!matchMedia("print").matches) requestAnimationFrame(() => fit(plot.clientWidth));
  });
  observer.observe(plot);
  addEventListener("beforeprint", () => fit(PRINTED_WIDTH), { signal: listening.signal });
  addEventListener("afterprint", () => fit(plot.clientWidth), { signal: listening.signal });
  fit(plot.clientWidth);
  return {
    repaint: () => width && paint(width),
    stop: () => (observer.disconnect(), listening.abort()),
  };
}

function scale([from, to], [start, end]) {
  const slope = (end - start) / (to - from || 1);
  const map = (value) => start + slope * (value - from);
  map.invert = (pixel) => from + (pixel - start) / slope;
  return map;
}

/** Return the place of the number in a rising list that is nearest to a value. */
function nearest(list, value) {
  let [low, high] = [0, list.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (list[middle] <= value) low = middle;
    else high = middle;
  }
  return value - list[low] <= list[high] - value ? low : high;
}

/** Spell a path through points, leaving out those with no height. */
function pathThrough(points) {
  const known = points.filter(([, y]) => Number.isFinite(y));
  return known.map(([x, y], k) => `${k ? "L" : "M"}${x.toFixed(1)},${y.toFixed(1)}`).join("");
}

function spellNumber(value) {
  const size = Math.abs(value);
  const notation = size >= 1e12 || (size && size < 1e-6) ? "scientific" : "standard";
  return value.toLocaleString("en-US", { maximumSignificantDigits: 6, notation });
}

/** Spell a price to the cent, or with five digits if it is small. */
function spellPrice(value) {
  return spellNumber(Number(Math.abs(value) < 10 ? value.toPrecision(5) : value.toFixed(2)));
}

function spellChance(percent) {
  return percent < 1 ? "<1%" : percent > 99 ? ">99%" : `${percent}%`;
}

/** Spell a date as the table does. The unit is "Y", "Q", "M", "row", or else a moment. */
function spellDate(x, unit) {
  if (unit === "row") return String(Math.round(x));
  const date = new Date(Math.round(x * 86400) * 1000);
  const text = date.toISOString();
  if (unit === "Y") return text.slice(0, 4);
  if (unit === "Q") return `${text.slice(0, 4)}Q${Math.floor(date.getUTCMonth() / 3) + 1}`;
  if (unit === "M") return text.slice(0, 7);
  return text.slice(0, 16).replace("T00:00", "").replace("T", " ");
}

function multiples(step, low, high) {
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step) - first + 1;
  return Array.from({ length }, (_, k) => (first + k) * step + 0); // + 0 turns -0 into 0
}

function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= least);
}

function valueTicks(low, high, most, inLogs) {
  if (!inLogs || high < 3 * low) return multiples(roundStep((high - low) / most), low, high);
  const powers = multiples(1, Math.log10(low) - 1, Math.log10(high));
  for (const factors of [[1, 1.5, 2, 3, 5, 7], [1, 2, 5], [1, 3]]) {
    const all = powers.flatMap((power) => factors.map((factor) => factor * 10 ** power));
    const ticks = all.filter((tick) => low <= tick && tick <= high);
    if (ticks.length <= most) return ticks;
  }
  const step = Math.ceil(Math.log10(high / low) / most);
  return multiples(step, Math.log10(low), Math.log10(high)).map((power) => 10 ** power);
}

/** Return round dates with their labels, for an axis so many pixels long. */
function dateTicks(from, to, length, unit) {
  const daysIn = (pixels) => ((to - from) * pixels) / length;
  const labelled = (ticks, shown) => ticks.map((x) => [x, spellDate(x, shown)]);
  if (unit === "row") return labelled(multiples(roundStep(Math.max(daysIn(60), 1)), from, to), unit);
  if (!unit && daysIn(120) < 14) {
    const step = [1 / 96, 1 / 24, 1 / 4, 1, 2, 7, 14].find((days) => days >= daysIn(120));
    return labelled(multiples(step, from, to), unit);
  }
  const least = Math.max((12 * daysIn(75)) / YEAR, { Y: 12, Q: 3 }[unit] ?? 1);
  const step = [1, 3, 6].find((n) => n >= least) ?? 12 * roundStep(Math.max(daysIn(48) / YEAR, 1));
  const [first, last] = [from, to].map((x) => 12 * (1970 + x / YEAR));
  const ticks = multiples(step, first - 1, last + 1).map((n) => Date.UTC(1970, n - 12 * 1970) / DAY);
  const shown = step >= 12 ? "Y" : unit === "Q" ? unit : "M";
  return labelled(ticks.filter((x) => from <= x && x <= to), shown);
}

function drawDateAxis(svg, x, [from, to], unit, top, bottom) {
  const width = svg.viewBox.baseVal.width;
  draw(svg, "line", { class: "axis", x1: x(from), x2: x(to), y1: bottom, y2: bottom });
  for (const [date, label] of dateTicks(from, to, x(to) - x(from), unit)) {
    const margin = 4 * label.length;
    const middle = Math.min(Math.max(x(date), margin), width - margin);
    draw(svg, "line", { class: "grid", x1: x(date), x2: x(date), y1: top, y2: bottom + 4 });
    draw(svg, "text", { class: "date", x: middle, y: bottom + 17, "text-anchor": "middle" }, label);
  }
}

/** Return where a pointer is, in the units of a picture. */
function pointerIn(svg, event) {
  return new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
}
