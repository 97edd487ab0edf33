"use strict";

// About one stretch for each pixel across a chart.
const STRETCHES = 1200;

// The inverse of ArrayStore.add in charts.py.
async function decode(text) {
  const size = Number(text[0]);
  const characters = atob(text.slice(2));
  const packed = new Uint8Array(characters.length);
  for (let i = 0; i < packed.length; i++) packed[i] = characters.charCodeAt(i);
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const count = planes.length / size;
  const bytes = new Uint8Array(planes.length);
  for (let plane = 0; plane < size; plane++) {
    for (let i = 0; i < count; i++) bytes[i * size + plane] = planes[plane * count + i];
  }
  return size === 8 ? new Float64Array(bytes.buffer) : new Float32Array(bytes.buffer);
}

function firstAtOrAfter(x, value) {
  let low = 0, high = x.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (x[middle] < value) low = middle + 1; else high = middle;
  }
  return low;
}

// The samples between two values of x. Where they crowd, the lowest and highest of each stretch.
function visible(x, y, [start, end]) {
  const first = Math.max(firstAtOrAfter(x, start) - 1, 0);
  const last = Math.min(firstAtOrAfter(x, end) + 1, x.length);
  const width = Math.ceil((last - first) / STRETCHES);
  if (width <= 2) return { x: x.slice(first, last), y: y.slice(first, last) };
  const kept = [first];
  for (let from = first; from < last; from += width) {
    let low = from, high = from;
    for (let i = from; i < Math.min(from + width, last); i++) {
      if (y[i] < y[low] || Number.isNaN(y[low])) low = i;
      if (y[i] > y[high] || Number.isNaN(y[high])) high = i;
    }
    kept.push(Math.min(low, high), Math.max(low, high));
  }
  kept.push(last - 1);
  return { x: kept.map((i) => x[i]), y: kept.map((i) => y[i]) };
}

async function draw(element, figure, arrays) {
  const everything = [-Infinity, Infinity];
  const samples = (range) => figure.traces.map(({ x, y }) =>
    figure.series ? visible(arrays[x], arrays[y], range) : { x: arrays[x], y: arrays[y] });
  const traces = samples(everything).map((points, i) => ({ ...figure.traces[i], ...points }));
  await Plotly.newPlot(element, traces, figure.layout, {
    responsive: true,
    displaylogo: false,
    doubleClick: "autosize",
    modeBarButtons: [["zoom2d", "pan2d", "autoScale2d", "toImage"]],
  });
  element.on("plotly_relayout", () => {
    const axis = element.layout.xaxis;
    if (!figure.series || axis.type === "log") return;
    const shown = samples(axis.autorange ? everything : axis.range);
    Plotly.restyle(element, { x: shown.map((points) => points.x), y: shown.map((points) => points.y) });
  });
}

async function main() {
  const figures = JSON.parse(document.getElementById("figures").textContent);
  const arrays = await Promise.all([...document.querySelectorAll(".array")].map((e) => decode(e.textContent)));
  const charts = document.querySelectorAll(".chart");
  await Promise.all(figures.map((figure, i) => draw(charts[i], figure, arrays)));
  const overheads = JSON.parse(document.getElementById("overheads").textContent);
  const sections = document.querySelectorAll(".overhead");
  const sliders = await Promise.all(overheads.map((view, i) => drawOverhead(sections[i], view, arrays)));
  const lookAt = (time) => sliders.forEach((goTo) => goTo(time));
  charts[0]?.on("plotly_click", (click) => lookAt(click.points[0].x));
  for (const button of document.querySelectorAll("button[data-start]")) {
    button.addEventListener("click", () => {
      const [start, end] = [Number(button.dataset.start), Number(button.dataset.end)];
      Plotly.relayout(charts[0], { "xaxis.range": [start, end] });
      lookAt((start + end) / 2);
      charts[0].scrollIntoView();
    });
  }
}

const drawn = main();
