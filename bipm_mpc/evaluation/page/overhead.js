"use strict";

const [SEEN, CHOSEN, PATH] = [0, 1, 2];
// Sensors give no length, so a box is this many times as long as it is wide.
const ELONGATION = 2.5;

const fixed = (value, digits, unit) => (Number.isFinite(value) ? `${value.toFixed(digits)} ${unit}` : "unknown");

function inTheWay({ start, end }) {
  const from = start > 0 ? `from ${start.toFixed(1)} s` : "now";
  return `in our way ${from}${Number.isFinite(end) ? ` until ${end.toFixed(1)} s` : ""}`;
}

function describe(mark) {
  const name = Number.isFinite(mark.id) ? `id ${mark.id}` : "no id";
  return `${name}: ${fixed(mark.x, 1, "m")} ahead, speed ${fixed(mark.speed, 1, "m/s")}`;
}

// Outlines with a gap after each, which plotly.js fills one by one.
function boxes(marks, defaultWidth) {
  const corners = marks.flatMap(({ x, y, width }) => {
    const half = (width > 0 ? width : defaultWidth) / 2, far = x + 2 * half * ELONGATION;
    return [[x, y - half], [far, y - half], [far, y + half], [x, y + half], [x, y - half], [null, null]];
  });
  return { x: corners.map(([x]) => x), y: corners.map(([, y]) => y), mode: "lines", fill: "toself", hoverinfo: "skip" };
}

function overheadTraces(view, [seen, chosen, path]) {
  const { ownWidth, colours } = view;
  const points = (marks, text) => ({
    x: marks.map((mark) => mark.x), y: marks.map((mark) => mark.y), mode: "markers", hoverinfo: "text",
    hovertext: marks.map(text),
  });
  const sides = [...path, ...[...path].reverse()];
  const traces = [
    { name: "Our predicted path", x: sides.map((point) => point.x), mode: "none", fill: "toself", hoverinfo: "skip",
      y: sides.map((point, i) => point.y + (i < path.length ? ownWidth : -ownWidth) / 2), fillcolor: colours.own + "28" },
    { name: "Our car", ...boxes([{ x: -ELONGATION * ownWidth, y: 0 }], ownWidth), line: { color: colours.own },
      fillcolor: colours.own },
    { name: "Seen", legendgroup: "seen", ...boxes(seen, ownWidth), line: { color: colours.seen, width: 1 } },
    { name: "Seen", legendgroup: "seen", showlegend: false, ...points(seen, describe),
      marker: { color: colours.seen, size: 4 } },
    { name: "Chosen", ...points(chosen, (mark) => `${describe(mark)}, ${inTheWay(mark)}`),
      marker: { color: colours.chosen, size: 15, symbol: "circle-open", line: { width: 3 } } },
  ];
  // An empty trace would leave the legend, which would then flicker.
  return traces.map((trace) => (trace.x.length ? trace : { ...trace, x: [null], y: [null] }));
}

function overheadLayout({ ahead, aside, ownWidth }) {
  const grid = { gridcolor: "#e6e9ed", zerolinecolor: "#c5cbd3" };
  return {
    uirevision: "kept",
    margin: { l: 84, r: 16, t: 30, b: 44 },
    font: { family: "system-ui, sans-serif", size: 12, color: "#1d2329" },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
    xaxis: { ...grid, title: { text: "Ahead (m)" }, range: [-1.4 * ELONGATION * ownWidth, ahead] },
    yaxis: { ...grid, title: { text: "To the left (m)" }, range: [...aside] },
  };
}

// Returns a function that moves the slider to a time.
async function drawOverhead(section, view, arrays) {
  const columns = (numbers) => Object.fromEntries(Object.entries(numbers).map(([name, i]) => [name, arrays[i]]));
  const frames = columns(view.frames), marks = columns(view.marks), last = frames.time.length - 1;
  const [plot, slider, play, readout] = [".plot", "input", "button", "output"].map((s) => section.querySelector(s));
  const config = { responsive: true, displaylogo: false, doubleClick: "reset",
                   modeBarButtons: [["zoom2d", "pan2d", "zoomOut2d", "resetScale2d", "toImage"]] };

  function show() {
    const frame = Number(slider.value), byKind = [[], [], []];
    for (let i = frames.first[frame]; i < (frame < last ? frames.first[frame + 1] : marks.x.length); i++) {
      byKind[marks.kind[i]].push(Object.fromEntries(Object.keys(marks).map((name) => [name, marks[name][i]])));
    }
    const chosen = byKind[CHOSEN].map((mark) => `${describe(mark)}, ${inTheWay(mark)}`).join("; ");
    readout.textContent =
      `${fixed(frames.time[frame], 1, "s")}: ${view.modes[frames.mode[frame]]} at ${fixed(frames.speed[frame], 1, "m/s")}, ` +
      `commanding ${fixed(frames.acceleration[frame], 2, "m/s²")}. ${byKind[SEEN].length} seen.\nChosen: ${chosen || "none"}.`;
    return Plotly.react(plot, overheadTraces(view, byKind), overheadLayout(view), config);
  }

  function goTo(time) {
    slider.value = Math.min(firstAtOrAfter(frames.time, time - 1e-6), last);
    return show();
  }

  let timer = null;
  function pause() {
    clearInterval(timer);
    [timer, play.textContent] = [null, "Play"];
  }
  play.addEventListener("click", () => {
    if (timer) return pause();
    const from = frames.time[Number(slider.value) < last ? slider.value : 0], began = performance.now();
    play.textContent = "Pause";
    timer = setInterval(() => {
      goTo(from + (performance.now() - began) / 1000);
      if (Number(slider.value) === last) pause();
    }, 100);
  });
  slider.addEventListener("input", () => { pause(); show(); });
  slider.max = last;
  await show();
  return (time) => { pause(); return goTo(time); };
}
