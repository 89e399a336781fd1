"use strict";

const CONFIG = {
  displaylogo: false,
  modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetViews"]],
};

const dataOf = (element) => JSON.parse(element.querySelector(":scope > script").textContent);

// Below this width, a plot's long names and titles are broken into lines of so many letters.
const NARROW = 520, NAME_LETTERS = 14, TITLE_LETTERS = 30, LINE_HEIGHT = 16;
// Pixels at a map's sides, for the names of the outermost places.
const MAP_LABEL = 30;

// For each plot, what listens to it again once it has been made anew.
const listeners = new Map();

function wrapped(text, letters) {
  const lines = [];
  for (const word of text.split(" ")) {
    const joined = `${lines.at(-1)} ${word}`;
    if (lines.length && joined.length <= letters) lines[lines.length - 1] = joined;
    else lines.push(word);
  }
  return lines;
}

/** A figure's own layout, at the width that its box has now. */
function fittedLayout(figure) {
  const { layout } = dataOf(figure), plot = figure.querySelector(".plot");
  const { xaxis, yaxis } = layout, width = plot.clientWidth;
  if (width < NARROW && yaxis?.ticktext) {
    const names = yaxis.ticktext.map((name) => wrapped(name, NAME_LETTERS));
    const tallest = LINE_HEIGHT * Math.max(...names.map((lines) => lines.length));
    yaxis.ticktext = names.map((lines) => lines.join("<br>"));
    layout.height = Math.max(layout.height, 110 + tallest * names.length) + 45 * !!layout.showlegend;
    xaxis.nticks = 3;
  }
  if (width < NARROW && xaxis?.title?.text) {
    xaxis.title.text = wrapped(xaxis.title.text, TITLE_LETTERS - 8 * !!yaxis?.ticktext).join("<br>");
  }
  if (yaxis?.title?.text) yaxis.title.text = wrapped(yaxis.title.text, TITLE_LETTERS).join("<br>");
  if (yaxis?.scaleanchor) {
    const [west, east] = xaxis.range, room = ((east - west) * MAP_LABEL) / (width - 2 * MAP_LABEL);
    xaxis.range = [west - room, east + room];
    layout.height = Math.min(layout.height, Math.max(0.8 * width, 380));
  }
  plot.style.height = `${layout.height}px`;
  // A steady revision keeps the reader's zoom and angle when the choice changes.
  return { ...layout, width, uirevision: 1 };
}

/** No cell is left beyond the edge, where half a number would pass for the whole. */
function fitTables(within) {
  for (const box of within.querySelectorAll(".scroll")) {
    box.classList.remove("tight", "stacked");
    for (const form of ["tight", "stacked"]) {
      if (box.scrollWidth > box.clientWidth) box.classList.add(form);
    }
    if (!box.matches(".stacked")) continue;
    const headings = [...box.querySelectorAll("th")].map((heading) => heading.textContent);
    for (const cell of box.querySelectorAll("td")) cell.dataset.label = headings[cell.cellIndex];
  }
}

function fitPage() {
  fitTables(document);
  for (const figure of document.querySelectorAll("figure")) {
    const plot = figure.querySelector(".plot");
    if (plot.layout.width === plot.clientWidth) continue;
    // Only a new plot works out its margins again, and has no Sankey bands slide into place.
    const layout = fittedLayout(figure), { t, b, l } = plot._fullLayout._size;
    // Printing does not wait for those margins.
    if (document.body.matches(".printing")) Object.assign(layout.margin, { t, b, l });
    Plotly.newPlot(plot, plot.data, layout, CONFIG).then(() => listeners.get(plot)?.());
  }
}

function hasWebGl() {
  return document.createElement("canvas").getContext("webgl") !== null;
}

/** Draws a figure, and gives its plot; or removes it, if this browser cannot draw it. */
async function draw(figure) {
  const { data, layout } = dataOf(figure);
  if (layout.scene && !hasWebGl()) {
    figure.remove();
    return null;
  }
  return Plotly.newPlot(figure.querySelector(".plot"), data, fittedLayout(figure), CONFIG);
}

/** Calls back with the option that a clicked point stands for. */
function onPointClick(plot, choose) {
  const pick = (event) => {
    const index = event?.points[0].customdata;
    if (Number.isInteger(index)) choose(index);
  };
  // Plotly misses most clicks in 3D, so the hovered point is taken, unless the view was dragged.
  let hovered, pressed;
  listeners.set(plot, () => {
    if (!plot.layout.scene) return plot.on("plotly_click", pick);
    plot.on("plotly_hover", (event) => (hovered = event));
    plot.on("plotly_unhover", () => (hovered = null));
  });
  listeners.get(plot)();
  if (!plot.layout.scene) return;
  plot.addEventListener("pointerdown", ({ x, y }) => (pressed = { x, y, hovered }), true);
  plot.addEventListener("pointerup", ({ x, y }) => {
    if (pressed && Math.hypot(x - pressed.x, y - pressed.y) < 4) pick(pressed.hovered);
  });
}

/** Makes a chooser's panel and plots follow its selector, its buttons and clicks on points. */
function connect(chooser, plots) {
  const select = chooser.querySelector("select");
  const buttons = chooser.querySelectorAll("[data-step]");
  const panels = chooser.querySelectorAll("template");
  const changes = dataOf(chooser);
  const target = (button) => select.selectedIndex + Number(button.dataset.step);

  function show(index) {
    select.selectedIndex = index;
    chooser.querySelector(".chosen").replaceChildren(panels[index].content.cloneNode(true));
    fitTables(chooser);
    for (const button of buttons) button.disabled = !panels[target(button)];
  }

  function choose(index) {
    show(index);
    plots.forEach((plot, chart) => {
      if (!plot) return;
      const traces = plot.data.map((trace, at) => ({ ...trace, ...changes[index][chart][at] }));
      Plotly.react(plot, structuredClone(traces), plot.layout, CONFIG);
    });
  }

  select.addEventListener("change", () => choose(select.selectedIndex));
  for (const button of buttons) button.addEventListener("click", () => choose(target(button)));
  for (const plot of plots) if (plot) onPointClick(plot, choose);
  show(Number(chooser.dataset.chosen));
}

async function start() {
  const drawn = new Map([...document.querySelectorAll("figure")].map((f) => [f, null]));
  const choosers = [...document.querySelectorAll(".chooser")].map((chooser) => [
    chooser,
    [...chooser.querySelectorAll("figure")],
  ]);
  for (const figure of drawn.keys()) drawn.set(figure, await draw(figure));
  fitPage();
  for (const [chooser, figures] of choosers) connect(chooser, figures.map((f) => drawn.get(f)));

  new ResizeObserver(() => requestAnimationFrame(fitPage)).observe(document.documentElement);
  for (const event of ["beforeprint", "afterprint"]) {
    addEventListener(event, () => {
      document.body.classList.toggle("printing", event === "beforeprint");
      fitPage();
    });
  }
  document.body.dataset.ready = "";
}

start();
