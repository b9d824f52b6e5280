// One series: its price and base, its episodes, its forecast, and its status over time.

class Chart {
  /** Fill a figure. The fan is a list of dates, and then one for each of five quantiles. */
  constructor(figure, series, name) {
    Object.assign(this, { series, name, start: series.x[0] });
    this.place = this.last = series.x.length - 1;
    this.plot = figure.querySelector(".plot");
    this.readout = figure.insertBefore(add(figure, "p", { className: "readout" }), this.plot);
    figure.append(document.querySelector("#legend").content.cloneNode(true));
    this.keys = figure.querySelectorAll("[data-needs]");
    this.offerRanges(figure.querySelector("figcaption"));
    this.listen();
    this.painter = keepPainted(this.plot, (width) => this.paint(width));
  }

  offerRanges(caption) {
    const { x, unit } = this.series;
    const hasRoom = (years) => 1.5 * years * YEAR < x.at(-1) - x[0];
    const hasDetail = (years) => x.at(-12) > x.at(-1) - years * YEAR;
    const spans = [20, 5, 1].filter((years) => unit !== "row" && hasRoom(years) && hasDetail(years));
    if (!spans.length) return;
    const group = add(caption, "span", { className: "ranges" });
    for (const years of [Infinity, ...spans]) {
      const label = years === Infinity ? "All" : `${years} year${years > 1 ? "s" : ""}`;
      const button = add(group, "button", { type: "button", textContent: label });
      button.setAttribute("aria-pressed", years === Infinity);
      button.addEventListener("click", () => {
        for (const each of group.children) each.setAttribute("aria-pressed", each === button);
        this.start = x[nearest(x, x.at(-1) - years * YEAR)];
        this.painter.repaint();
      });
    }
  }

  listen() {
    const follow = (event) => {
      this.point(nearest(this.dates, this.x.invert(pointerIn(this.svg, event).x)));
    };
    this.plot.tabIndex = 0;
    this.plot.addEventListener("pointermove", follow);
    this.plot.addEventListener("pointerdown", follow);
    this.plot.addEventListener("mouseleave", () => this.point(this.last));
    this.plot.addEventListener("focus", () => this.readout.setAttribute("aria-live", "polite"));
    this.plot.addEventListener("keydown", (event) => {
      const steps = { ArrowLeft: -1, ArrowRight: 1, Home: -Infinity, End: this.last - this.place };
      if (!(event.key in steps)) return;
      event.preventDefault();
      this.point(this.place + steps[event.key]);
    });
  }

  paint(width) {
    const { series } = this;
    const bottom = Math.round(Math.min(Math.max(0.36 * width, 190), 290));
    const label = `${this.name}: price, episodes, status and forecast. The arrow keys read out its dates.`;
    const floor = bottom + (series.probability ? 92 : 36);
    this.first = series.x.indexOf(this.start);
    this.fan = series.fan && this.fanInView();
    this.dates = [...series.x, ...(this.fan?.[0].slice(1) ?? [])];
    this.svg = newPicture(this.plot, width, floor + 22, label);
    const ticks = this.setScales(width, bottom);
    this.drawEpisodes(bottom);
    drawDateAxis(this.svg, this.x, [this.start, this.dates.at(-1)], series.unit, 0, floor);
    for (const [tick, text] of ticks) {
      const y = this.y(tick);
      draw(this.svg, "line", { class: "grid", x1: this.left, x2: width, y1: y, y2: y });
      draw(this.svg, "text", { class: "value", x: this.left - 6, y: y + 4, "text-anchor": "end" }, text);
    }
    if (series.inLogs) this.caption("log scale", 14);
    if (this.fan) this.drawFan();
    for (const line of ["base", "price"].filter((line) => series[line])) {
      const points = this.points(series.x, series[line]).slice(this.first);
      draw(this.svg, "path", { class: line, d: pathThrough(points) });
    }
    this.drawStatuses(bottom + 22);
    if (series.probability) this.drawProbability(floor - 36, floor);
    this.cursor = draw(this.svg, "line", { class: "cursor", y1: 0, y2: floor, opacity: 0.4 });
    for (const key of this.keys) key.hidden = !this.svg.querySelector(key.dataset.needs);
    this.point(this.last);
  }

  /** Cut short a forecast that would leave the prices no room. */
  fanInView() {
    const { x, fan } = this.series;
    const reach = x.at(-1) + 2.5 * (x.at(-1) - this.start);
    const count = Math.max(fan[0].filter((date) => date <= reach).length, 2);
    return fan.map((values) => values.slice(0, count));
  }

  /** Fit the scales to what is in view, and return the ticks of the price. */
  setScales(width, bottom) {
    const { price, base = [], inLogs } = this.series;
    const level = (value) => (value === null ? NaN : inLogs ? Math.log(value) : value);
    const shown = [price.slice(this.first), base.slice(this.first), ...(this.fan?.slice(1) ?? [])];
    const levels = shown.flat().map(level).filter(Number.isFinite);
    const [low, high] = [Math.min(...levels), Math.max(...levels)];
    const margin = 0.05 * (high - low) || 0.1;
    const range = [low - margin, high + margin];
    const ticks = valueTicks(...range.map((end) => (inLogs ? Math.exp(end) : end)), 7, inLogs);
    const texts = ticks.map((tick) => spellNumber(tick));
    const y = scale(range, [bottom, 6]);
    this.y = (value) => y(level(value));
    this.left = 8 + 7.5 * Math.max(4.4, ...texts.map((text) => text.length));
    this.x = scale([this.start, this.dates.at(-1)], [this.left, width - 1]);
    return ticks.map((tick, k) => [tick, texts[k]]);
  }

  points(dates, values) {
    return dates.map((date, k) => [this.x(date), this.y(values[k])]);
  }

  caption(text, y) {
    draw(this.svg, "text", { x: this.left + 4, y }, text);
  }

  band(from, to, y, height, attributes) {
    if (to < this.start) return;
    const x = this.x(Math.max(from, this.start));
    draw(this.svg, "rect", { x, y, width: this.x(to) - x, height, ...attributes });
  }

  drawEpisodes(height) {
    for (const [start, peak, end, sign] of this.series.episodes) {
      this.band(start, peak, 0, height, { class: sign > 0 ? "boom" : "slump" });
      this.band(peak, end, 0, height, { class: sign > 0 ? "bust" : "slump" });
    }
  }

  drawFan() {
    const [dates, ...quantiles] = this.fan;
    const lines = quantiles.map((values) => this.points(dates, values));
    for (const k of [0, 1]) {
      const around = [...lines[k], ...[...lines[4 - k]].reverse()];
      draw(this.svg, "path", { class: "fan", d: pathThrough(around) });
    }
    draw(this.svg, "path", { class: "median", d: pathThrough(lines[2]) });
  }

  drawStatuses(top) {
    const { statuses, x } = this.series;
    // The last status is drawn a little past its date, or a new one would have no width.
    const end = this.x.invert(this.x(x.at(-1)) + 3);
    this.caption("Status, as known then", top - 5);
    statuses.forEach(([since, status], k) => {
      this.band(since, statuses[k + 1]?.[0] ?? end, top, 11, { "data-status": status });
    });
  }

  drawProbability(top, floor) {
    const { probability, x } = this.series;
    const y = scale([0, 100], [floor, top]);
    const line = x.map((date, k) => [this.x(date), y(probability[k])]).slice(this.first);
    const area = [[this.left, floor], ...line, [line.at(-1)[0], floor]];
    this.caption("Chance of a bubble, as known then", top - 5);
    draw(this.svg, "line", { class: "grid", x1: this.left, x2: this.x(x.at(-1)), y1: top, y2: top });
    draw(this.svg, "text", { x: this.left - 6, y: top + 4, "text-anchor": "end" }, "100%");
    draw(this.svg, "text", { x: this.left - 6, y: floor + 2, "text-anchor": "end" }, "0");
    draw(this.svg, "path", { class: "probability", d: pathThrough(area) });
  }

  /** Put the cursor on one of the dates, and read out its numbers. */
  point(place) {
    this.place = Math.min(Math.max(place, this.first), this.dates.length - 1);
    const date = this.dates[this.place];
    for (const end of ["x1", "x2"]) this.cursor.setAttribute(end, this.x(date));
    const ahead = this.place - this.last;
    const words = ahead > 0 ? this.forecastAt(ahead) : this.historyAt(this.place);
    this.readout.textContent = words.join(" · ");
  }

  historyAt(k) {
    const { x, unit, price, base, probability, statuses } = this.series;
    return [
      spellDate(x[k], unit),
      `price ${spellPrice(price[k])}`,
      Number.isFinite(base?.[k]) && `base ${spellPrice(base[k])}`,
      statuses.findLast(([since]) => since <= x[k])[1],
      Number.isFinite(probability?.[k]) && `chance of a bubble ${spellChance(probability[k])}`,
    ].filter(Boolean);
  }

  forecastAt(k) {
    const { fan: [dates, ...quantiles], unit } = this.series;
    const [low, , median, , high] = quantiles.map((values) => spellNumber(values[k] ?? Infinity));
    // Months differ in length, so name a period by a day that is well inside it.
    const day = Number.isInteger(dates[0]) ? Math.round(dates[k]) : dates[k];
    const date = spellDate(["M", "Q", "Y"].includes(unit) ? day + 10 : day, unit);
    return [date, `forecast ${median}`, `nine times in ten between ${low} and ${high}`];
  }
}
