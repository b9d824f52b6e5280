// Sorting and filtering the table. A series is known by its place in the page as written.

// Laying out a table is slow, so rows beyond these are added as the reader nears them.
const FIRST_ROWS = 60;

/** Spell a name for searching, without capitals or accents. */
function folded(text) {
  return text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
}

/** Move an element's contents into a button, which the keyboard can reach. */
function asButton(cell) {
  const contents = [...cell.childNodes];
  const button = add(cell, "button", { type: "button" });
  button.append(...contents);
  return button;
}

class SeriesTable {
  /** Call `open` with a series that is chosen, and `changed` with those in view, in order. */
  constructor(section, open, changed) {
    Object.assign(this, { section, changed });
    this.body = section.querySelector("tbody");
    this.frame = section.querySelector(".scroll");
    this.rows = [...this.body.rows];
    this.names = this.rows.map((row) => row.querySelector("bdi").textContent);
    this.searched = this.names.map(folded);
    this.order = this.shown = this.rows.map((_, series) => series);
    this.headers = [...section.querySelectorAll("thead th")];
    this.search = section.querySelector("input");
    this.statuses = [...section.querySelectorAll(".filters button")];

    this.buttons = this.rows.map((row, series) => {
      row.addEventListener("click", () => getSelection().isCollapsed && open(series));
      return asButton(row.cells[0]);
    });
    for (const header of this.headers) {
      asButton(header);
      header.addEventListener("click", () => this.sort(header));
    }
    for (const button of this.statuses) {
      button.addEventListener("click", () => {
        button.setAttribute("aria-pressed", button.getAttribute("aria-pressed") === "false");
        this.filter();
      });
    }
    this.search.addEventListener("input", () => this.filter());
    this.body.addEventListener("keydown", (event) => {
      const step = { ArrowUp: -1, ArrowDown: 1 }[event.key];
      if (!step) return;
      event.preventDefault();
      this.focus(this.neighbour(this.buttons.indexOf(event.target), step));
    });
    this.frame.addEventListener("scroll", () => {
      const { scrollTop, clientHeight, scrollHeight } = this.frame;
      if (scrollTop + 2 * clientHeight > scrollHeight) this.layOut(2 * this.body.rows.length);
    });
    addEventListener("beforeprint", () => this.layOut(Infinity));
    this.refill();
  }

  /** See that the table holds so many of the rows that pass the filters. */
  layOut(count) {
    for (const series of this.shown.slice(this.body.rows.length, count)) this.body.append(this.rows[series]);
  }

  focus(series) {
    this.layOut(this.shown.indexOf(series) + 1);
    this.buttons[series]?.focus();
  }

  /** Return the series so many rows on among those in view, if there is one. */
  neighbour(series, step) {
    return this.shown[this.shown.indexOf(series) + step];
  }

  sort(header) {
    const reversed = { ascending: "descending", descending: "ascending" };
    const direction = reversed[header.getAttribute("aria-sort")] ?? header.dataset.first;
    const sign = direction === "ascending" ? 1 : -1;
    const values = this.rows.map((row) => parseFloat(row.cells[header.cellIndex].dataset.value));
    const alphabet = new Intl.Collator(undefined, { numeric: true });
    const byName = (a, b) => sign * alphabet.compare(this.names[a], this.names[b]);
    // Blank cells come last in either direction.
    const byValue = (a, b) => isNaN(values[a]) - isNaN(values[b]) || sign * (values[a] - values[b]);
    const compare = header.cellIndex ? byValue : byName;
    this.order = [...this.order].sort((a, b) => compare(a, b) || a - b);
    for (const each of this.headers) each.removeAttribute("aria-sort");
    header.setAttribute("aria-sort", direction);
    const { top } = header.getBoundingClientRect();
    this.filter();
    // The words above the table have changed, and must not move it from under the pointer.
    scrollBy(0, header.getBoundingClientRect().top - top);
  }

  filter() {
    const words = folded(this.search.value).split(/\s+/);
    const pressed = this.statuses.filter((button) => button.getAttribute("aria-pressed") === "true");
    const wanted = (pressed.length ? pressed : this.statuses).map((button) => button.dataset.status);
    this.shown = this.order.filter((series) => {
      const isNamed = words.every((word) => this.searched[series].includes(word));
      return isNamed && wanted.includes(this.rows[series].dataset.status);
    });
    this.frame.scrollTop = 0;
    this.refill();
    this.changed(this.shown);
  }

  refill() {
    this.body.replaceChildren();
    this.layOut(FIRST_ROWS);
    this.describe();
  }

  /** Say what is in view and in which order, and what that column means. */
  describe() {
    const [shown, all] = [this.shown, this.rows].map((list) => spellNumber(list.length));
    const header = this.headers.find((each) => each.hasAttribute("aria-sort"));
    let text = shown === all ? `All ${all} series` : `${shown} of ${all} series`;
    if (header) {
      const heading = header.querySelector("span").textContent.toLowerCase();
      text += `, by ${header.cellIndex ? `“${heading}”` : "name"}, ${header.getAttribute("aria-sort")}`;
    }
    this.section.querySelector("#order").textContent = this.shown.length
      ? `${text}. ${header?.title ?? ""}`
      : "No series matches. Clear the search, or choose another status.";
  }
}
