"use strict";
// The reader's filter, the fans that follow it, and printing. Names are only ever set as text.
const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const INK = "#1f2933", GREY = "#66727f", FAINT = "#e4e8ec", ALERT = "#a33a00";
const WIDTH = 900, LEFT = 58, RIGHT = 16, HEIGHT = 92, ROW = 140, HEADER = 26, TOP = 254;

function add(parent, name, attributes, text) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  if (text !== undefined) element.textContent = text;
  parent.append(element);
  return element;
}

const across = ({ span: [first, last] }, year, width) => (width * (year - first)) / (last - first);

// One row's series of a quantity, each as the points [x, y] of the years that have a value.
function series(column, part, row, width) {
  const bytes = atob(part.heights);
  const count = column.counts.reduce((sum, each) => sum + each);
  return Array.from({ length: count }, (_, at) =>
    Array.from({ length: part.length }).flatMap((_, year) => {
      const height = bytes.charCodeAt((row * count + at) * part.length + year);
      const point = [across(column, part.start + year, width), HEIGHT * (1 - height / TOP)];
      return height > TOP ? [] : [point.map((value) => value.toFixed(1))];
    }),
  );
}

function drawSeries(panel, column, lines, colour) {
  const [fan, samples, dots] = column.counts.map((count) => lines.splice(0, count));
  const stroke = (points, look) => add(panel, "polyline", { points, fill: "none", ...look });
  const band = (low, high, opacity) =>
    add(panel, "polygon", { points: [...low, ...high.reverse()], fill: colour, opacity });
  if (fan.length) {
    band(fan[0], fan[4], 0.15);
    band(fan[1], fan[3], 0.25);
    for (const points of samples) stroke(points, { stroke: INK, "stroke-width": 0.6, opacity: 0.55 });
    stroke(fan[2], { stroke: colour, "stroke-width": 2.2 });
  } else {
    for (const points of samples) stroke(points, { stroke: INK, "stroke-width": 1.4 });
  }
  for (const [cx, cy] of dots.flat()) add(panel, "circle", { cx, cy, r: 2, fill: colour });
}

function drawPanel(panel, data, column, row, width) {
  for (const [share, label] of column.ticks) {
    const y = HEIGHT * (1 - share);
    add(panel, "line", { x2: width, y1: y, y2: y, stroke: label === "0" ? GREY : FAINT });
    add(panel, "text", { x: -6, y: y + 4, "text-anchor": "end" }, label);
  }
  for (const year of column.years) {
    add(panel, "text", { x: across(column, year, width), y: HEIGHT + 15, "text-anchor": "middle" }, year);
  }
  drawSeries(panel, column, series(column, column.future, row, width), data.rows[row].colour);
  if (column.past) {
    const x = across(column, column.future.start, width);
    drawSeries(panel, column, series(column, column.past, 0, width), GREY);
    add(panel, "line", { x1: x, x2: x, y2: HEIGHT, stroke: GREY, "stroke-width": 0.7 });
  }
  for (const [share, , stroke, dashes] of column.references) {
    const y = HEIGHT * (1 - share);
    add(panel, "line", { x2: width, y1: y, y2: y, stroke, "stroke-dasharray": dashes });
  }
}

function drawKey(svg, view, y) {
  const looks = view.columns.flatMap((column) => column.references.map(([, label, ...look]) => [label, look]));
  [...new Map(looks)].forEach(([label, [stroke, dashes]], at) => {
    const x = LEFT + 160 * at;
    add(svg, "line", { x1: x, x2: x + 26, y1: y - 4, y2: y - 4, stroke, "stroke-dasharray": dashes });
    add(svg, "text", { x: x + 32, y }, label);
  });
}

function drawFans(block, data, choice) {
  const view = data.views.find((one) => one.model === choice.model && one.area === choice.area);
  const rows = [...data.rows.keys()].filter((row) => choice.procedures.has(`${data.rows[row].position}`));
  const picture = block.querySelector(".picture"), pitch = WIDTH / view.columns.length;
  picture.replaceChildren();
  const svg = add(picture, "svg", {
    viewBox: `0 0 ${WIDTH} ${HEADER + ROW * rows.length + 56}`,
    role: "img",
    "aria-label": block.querySelector("h3").textContent,
    "font-family": "DejaVu Sans, Verdana, sans-serif",
    "font-size": 11,
    fill: GREY,
  });
  const foot = HEADER + ROW * rows.length;
  view.columns.forEach((column, at) => {
    const left = at * pitch + LEFT, width = pitch - LEFT - RIGHT;
    add(svg, "text", { x: left, y: 14, "font-size": 12, fill: INK }, column.label);
    add(svg, "text", { x: left + width / 2, y: foot + 10, "text-anchor": "middle" }, "Year");
    rows.forEach((row, down) => {
      const panel = add(svg, "g", { transform: `translate(${left} ${HEADER + ROW * down + 24})` });
      drawPanel(panel, data, column, row, width);
      if (!at) add(panel, "text", { y: -9, fill: INK, "font-weight": "bold" }, data.rows[row].label);
    });
  });
  drawKey(svg, view, foot + 30);
  add(svg, "text", { x: LEFT, y: foot + 50 }, `${view.model}, ${view.area}`);
  if (view.warning) {
    const look = { x: WIDTH - RIGHT, y: foot + 50, "text-anchor": "end", fill: ALERT, "font-weight": "bold" };
    add(svg, "text", look, `Not for advice: ${view.warning}`);
  }
  const mark = block.querySelector(".mark");
  Object.assign(mark, { textContent: view.warning, hidden: !view.warning });
  const link = block.querySelector("figcaption a");
  link.download = `${data.name}.svg`;
  link.href = `data:image/svg+xml,${encodeURIComponent(new XMLSerializer().serializeToString(svg))}`;
}

// A heading says what the filter chose, so that the choice is on paper too.
function label(block, parts) {
  const heading = block.querySelector("h3, summary");
  let span = heading.querySelector(".view");
  if (!span) {
    span = Object.assign(document.createElement("span"), { className: "view" });
    heading.insertBefore(span, heading.querySelector(".mark"));
  }
  span.textContent = ` · ${parts.join(" · ")} `;
}

function applyFilter(form, fans) {
  const procedures = new Set(all("input:checked", form).map((box) => box.value));
  const choice = { model: form.elements.model.value, area: form.elements.area.value, procedures };
  const root = document.getElementById("filtered");
  for (const element of all("[data-model], [data-procedure]", root)) {
    const { model = choice.model, area = choice.area, procedure } = element.dataset;
    const wanted = model === choice.model && area === choice.area && (!procedure || procedures.has(procedure));
    if (element instanceof SVGElement) element.classList.toggle("faded", !wanted);
    else element.hidden = !wanted;
  }
  for (const block of all(".tabular", root)) {
    const parts = ["model", "area"].filter((key) => block.querySelector(`tr[data-${key}]`));
    if (parts.length) label(block, parts.map((key) => choice[key]));
  }
  for (const [block, data] of fans) {
    label(block, [choice.model, choice.area]);
    drawFans(block, data, choice);
  }
}

const form = document.getElementById("filter");
document.documentElement.classList.add("live");
if (form) {
  const fans = all(".explorer").map((block) => [block, JSON.parse(block.dataset.fans)]);
  form.addEventListener("change", () => applyFilter(form, fans));
  addEventListener("pageshow", () => applyFilter(form, fans)); // a browser may restore the form
  applyFilter(form, fans);
}

let opened = [];
addEventListener("beforeprint", () => {
  opened = all("details:not([open])");
  for (const details of opened) details.open = true;
});
addEventListener("afterprint", () => {
  for (const details of opened) details.open = false;
});
