// The probability of a bubble by date and series, under the market's breadth.

const RAMP = [[255, 247, 236], [253, 187, 132], [227, 74, 51], [127, 0, 0]]; // as in the legend
const BLANK = [195, 201, 208];
const MOST_NAMED = 50;

const COLOURS = Array.from({ length: 101 }, (_, percent) => {
  const place = (percent / 100) * (RAMP.length - 1);
  const [from, to] = [RAMP[Math.floor(place)], RAMP[Math.ceil(place)]];
  return from.map((channel, k) => channel + (place % 1) * (to[k] - channel));
});

class HeatMap {
  /** Fill a figure. A click on a row calls `open` with its series. */
  constructor(figure, panel, names, open) {
    Object.assign(this, { panel, names, shown: names.map((_, series) => series) });
    const { x } = panel;
    this.span = [x[0], 2 * x.at(-1) - x.at(-2)];
    this.plot = figure.querySelector(".plot");
    this.readout = figure.querySelector(".readout");
    this.plot.addEventListener("pointermove", (event) => this.point(event));
    this.plot.addEventListener("click", (event) => {
      const series = this.shown[this.rowAt(event)];
      if (series !== undefined) open(series);
    });
    this.painter = keepPainted(this.plot, (width) => this.paint(width));
  }

  show(shown) {
    this.shown = shown;
    this.painter.repaint();
  }

  paint(width) {
    const count = this.shown.length;
    const named = count <= MOST_NAMED;
    const height = named ? 17 * count : Math.min(8 * count, 480);
    const longest = named ? Math.max(0, ...this.shown.map((k) => this.names[k].length)) : 0;
    this.left = Math.max(Math.min(10 + 7.2 * longest, 0.3 * width), 56);
    this.top = 78;
    this.rowHeight = height / count;
    this.x = scale(this.span, [this.left, width - 1]);
    const label = "A heat map of the probability of a bubble by date and series, under the breadth";
    this.svg = newPicture(this.plot, width, this.top + height + 24, label);
    this.drawBreadth(8, this.top - 10);
    if (count) {
      const size = { x: this.left, y: this.top, width: width - 1 - this.left, height };
      const href = this.cells(Math.round(size.width));
      const style = this.rowHeight < 1 ? "" : "image-rendering: pixelated";
      draw(this.svg, "image", { ...size, href, style, preserveAspectRatio: "none" });
    }
    drawDateAxis(this.svg, this.x, this.span, this.panel.unit, 8, this.top + height);
    if (named) this.shown.forEach((series, row) => this.drawName(this.names[series], row));
    this.cursor = draw(this.svg, "rect", { class: "cursor", x: this.left, width: width - 1 - this.left });
    this.readout.textContent = named
      ? "Point at a row to read it, and click to open its chart."
      : `Point at a row for its name, or filter the table to ${MOST_NAMED} series or fewer.`;
  }

  drawBreadth(top, floor) {
    const { x, breadth } = this.panel;
    const y = scale([0, 100], [floor, top]);
    const edges = [...x, this.span[1]].map(this.x);
    const steps = breadth.flatMap((share, k) => [[edges[k], y(share)], [edges[k + 1], y(share)]]);
    const area = [[edges[0], floor], ...steps, [edges.at(-1), floor]];
    draw(this.svg, "path", { class: "breadth", d: pathThrough(area) });
    for (const [share, text] of [[100, "100%"], [50, "breadth"], [0, "0"]]) {
      draw(this.svg, "line", { class: "grid", x1: edges[0], x2: edges.at(-1), y1: y(share), y2: y(share) });
      draw(this.svg, "text", { x: this.left - 6, y: y(share) + 4, "text-anchor": "end" }, text);
    }
  }

  /** Cut a long name in the middle, since names may differ at either end. */
  drawName(name, row) {
    const place = { x: this.left - 6, y: this.top + (row + 0.5) * this.rowHeight + 4 };
    const label = draw(this.svg, "text", { class: "name", ...place, "text-anchor": "end" }, name);
    const letters = [...name];
    let kept = Math.min(letters.length, 60);
    while (label.getComputedTextLength() > place.x && --kept > 1) {
      const tail = Math.ceil(kept / 3);
      label.textContent = [...letters.slice(0, kept - tail), "…", ...letters.slice(-tail)].join("");
    }
  }

  /** Return the address of a picture with one row of pixels for each series. */
  cells(width) {
    const canvas = Object.assign(document.createElement("canvas"), { width, height: this.shown.length });
    const image = new ImageData(width, canvas.height);
    const dates = Array.from({ length: width }, (_, column) => this.dateAt(this.left + column + 0.5));
    image.data.fill(255);
    this.shown.forEach((series, row) => {
      const percents = this.panel.rows[series];
      dates.forEach((date, column) => {
        const [red, green, blue] = COLOURS[percents[date]] ?? BLANK;
        const at = 4 * (row * width + column);
        image.data[at] = red;
        image.data[at + 1] = green;
        image.data[at + 2] = blue;
      });
    });
    canvas.getContext("2d").putImageData(image, 0, 0);
    return canvas.toDataURL();
  }

  dateAt(pixel) {
    const date = this.x.invert(pixel);
    const k = nearest(this.panel.x, date);
    return k && this.panel.x[k] > date ? k - 1 : k;
  }

  rowAt(event) {
    return Math.floor((pointerIn(this.svg, event).y - this.top) / this.rowHeight);
  }

  point(event) {
    const { x, unit, breadth, rows } = this.panel;
    const [row, date] = [this.rowAt(event), this.dateAt(pointerIn(this.svg, event).x)];
    const series = this.shown[row];
    let words = `breadth ${breadth[date]}%`;
    if (series !== undefined) {
      const percent = rows[series][date];
      const chance = percent === null ? "no prices, or too few" : `chance of a bubble ${spellChance(percent)}`;
      words = `${this.names[series]} · ${chance}`;
      this.cursor.setAttribute("y", this.top + row * this.rowHeight);
    }
    this.cursor.setAttribute("height", series === undefined ? 0 : this.rowHeight);
    this.readout.textContent = `${spellDate(x[date], unit)} · ${words}`;
  }
}
