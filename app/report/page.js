"use strict";

const CONFIG = {
  displaylogo: false,
  responsive: true,
  modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetViews"]],
};

const dataOf = (element) => JSON.parse(element.querySelector(":scope > script").textContent);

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
  // A steady revision keeps the reader's zoom and angle when the choice changes.
  return Plotly.newPlot(figure.querySelector(".plot"), data, { ...layout, uirevision: 1 }, CONFIG);
}

/** Calls back with the option that a clicked point stands for. */
function onPointClick(plot, choose) {
  const pick = (event) => {
    const index = event?.points[0].customdata;
    if (Number.isInteger(index)) choose(index);
  };
  if (!plot.layout.scene) {
    plot.on("plotly_click", pick);
    return;
  }
  // Plotly misses most clicks in 3D, so the hovered point is taken, unless the view was dragged.
  let hovered, pressed;
  plot.on("plotly_hover", (event) => (hovered = event));
  plot.on("plotly_unhover", () => (hovered = null));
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
  for (const [chooser, figures] of choosers) connect(chooser, figures.map((f) => drawn.get(f)));

  // Plots follow their own box, which also changes for print and when a neighbour is removed.
  const watcher = new ResizeObserver((entries) => {
    for (const { target, contentRect } of entries) {
      if (Math.abs(target._fullLayout.width - contentRect.width) > 1) Plotly.Plots.resize(target);
    }
  });
  for (const plot of drawn.values()) if (plot) watcher.observe(plot);
  document.body.dataset.ready = "";
}

start();
