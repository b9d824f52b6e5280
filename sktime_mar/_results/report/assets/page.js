// Starts the page, and opens a series from the table or the heat map.

function exploreMarket({ charts, heat }) {
  const dialog = document.querySelector("dialog");
  const details = dialog.querySelector(".details");
  const templates = document.querySelectorAll("template.series");
  const steps = dialog.querySelectorAll("[data-step]");
  let opened, chart, heatMap;
  for (const each of charts.filter(Boolean)) each.x ??= heat.x.slice(-each.price.length);

  // The table answers first, and the heat map follows in the next frame.
  const follow = (shown) => requestAnimationFrame(() => setTimeout(() => heatMap?.show(shown)));
  const table = new SeriesTable(document.querySelector("#series"), open, follow);

  function open(series) {
    if (series === undefined) return;
    opened = series;
    chart?.painter.stop();
    dialog.querySelector("h2").textContent = table.names[series];
    details.replaceChildren(templates[series].content.cloneNode(true));
    for (const button of steps) {
      button.setAttribute("aria-disabled", table.neighbour(series, +button.dataset.step) === undefined);
    }
    const isFirst = !dialog.open;
    if (isFirst) dialog.showModal();
    chart = charts[series] && new Chart(details.querySelector("figure"), charts[series], table.names[series]);
    if (isFirst || !dialog.contains(document.activeElement)) dialog.querySelector("h2").focus();
  }

  for (const button of steps) {
    button.addEventListener("click", () => open(table.neighbour(opened, +button.dataset.step)));
  }
  dialog.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (step && !event.defaultPrevented) open(table.neighbour(opened, step));
  });
  dialog.addEventListener("click", (event) => {
    if (event.target === dialog || event.target.id === "close") dialog.close();
  });
  dialog.addEventListener("close", () => {
    // Go on from the series last seen, unless the reader came from the heat map.
    if (table.section.contains(document.activeElement)) table.focus(opened);
  });

  const section = document.querySelector("#heat");
  section.hidden = !heat.rows.some((row) => row.some(Number.isFinite));
  if (!section.hidden) heatMap = new HeatMap(section.querySelector("figure"), heat, table.names, open);
}

const data = JSON.parse(document.querySelector("#data").textContent);
for (const element of document.querySelectorAll(".scripted")) element.hidden = false;
if (data.lead) {
  const figure = document.querySelector("#lead figure");
  new Chart(figure, data.lead, figure.querySelector("figcaption span").textContent);
}
if (data.heat) exploreMarket(data);
