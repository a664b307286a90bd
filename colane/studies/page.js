// A study's curves and heat map. DATA is a `Chart`; an estimate is [value, low, high] or null.

const IS_NUMERIC = DATA.x.every((x) => typeof x === "number");
const LABELS = DATA.x.map(plotText);
// Where a share of the steps may miss, that a run had a miss is no failure.
const REQUIRED = DATA.measures.filter(({ bounds }) => bounds?.length).map(({ id }) => id);
const RANKED = DATA.share ? [...REQUIRED, "missed", "step", "age", "manoeuvre", "closest", "done"] : DATA.measures.map(({ id }) => id);
const MEASURES = RANKED.map((id) => DATA.measures.find((measure) => measure.id === id)).filter((measure) => measure.estimates.flat().some(Boolean));
const SYMBOLS = ["circle", "square", "diamond", "triangle-up"];

const short = (number) => Number(number.toPrecision(3));

function inWords(estimate, unit) {
  if (!estimate) return "";
  const [value, low, high] = estimate.map(short);
  return plotText(`${value} ${unit}` + (DATA.is_random ? ` (${low} to ${high})` : ""));
}

function curve(measure, estimates, line) {
  const colour = COLOURS[line];
  return {
    name: plotText(DATA.lines[line]),
    x: IS_NUMERIC ? DATA.x : LABELS,
    y: estimates.map((each) => each && each[0]),
    text: estimates.map((each) => inWords(each, measure.unit)),
    hovertemplate: "%{x}: %{text}" + (DATA.lines.length > 1 ? "" : "<extra></extra>"),
    mode: IS_NUMERIC ? "lines+markers" : "markers",
    line: { color: colour },
    marker: { color: colour, size: 7, symbol: SYMBOLS[line % SYMBOLS.length] },
    error_y: {
      visible: DATA.is_random,
      array: estimates.map((each) => each && each[2] - each[0]),
      arrayminus: estimates.map((each) => each && each[0] - each[1]),
      color: `${colour}66`, thickness: 1.2, width: 2,
    },
  };
}

const LIMIT_LINES = { deadline: [INK.fail, "dash"], manoeuvre: [INK.text, "dot"], requirement: [INK.pass, "dashdot"] };

function limitLine([name, x]) {
  const [color, dash] = LIMIT_LINES[name];
  return {
    type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1,
    name: `${name} limit`, showlegend: true,
    line: { color, width: 1.2, dash },
  };
}

function allowedLine(y, name = "allowed") {
  return { type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, name, showlegend: true, line: { color: INK.pass, width: 1.2 } };
}

/** Beside 100%, nobody could tell the share that is allowed from twice that share. */
function scaleOf(measure, allowed) {
  if (measure.is_verdict) return { range: [-5, 105] };
  if (measure.bounds?.length) return {};
  return allowed ? { range: [0, Math.min(5 * allowed, 105)] } : { rangemode: "tozero" };
}

/** What the deadline limit bears on would be a sliver beside a manoeuvre limit ten times as far. */
function acrossOf(measure) {
  if (!IS_NUMERIC || DATA.logarithmic) return { type: IS_NUMERIC ? "log" : "category" };
  const [first, last] = [DATA.x[0], DATA.x.at(-1)];
  const near = ["passed", "deadline", "missed", "step", "rounds"].includes(measure.id) && DATA.limits.deadline > first;
  const end = near ? Math.min(last, first + 2.2 * (DATA.limits.deadline - first)) : last;
  const room = 0.03 * (end - first) || 1;
  return { type: "linear", range: [first - room, end + room].sort((a, b) => a - b) };
}

function drawCurves(section) {
  for (const measure of MEASURES) {
    const node = element("div", { className: "plot", id: measure.id });
    section.querySelector(".columns").append(element("div", {}, element("h3", {}, measure.title), node));
    const allowed = measure.id === "missed" && DATA.share ? [allowedLine(100 * (1 - DATA.share))] : [];
    const required = (measure.bounds ?? []).map((y) => allowedLine(y, "required"));
    const across = acrossOf(measure);
    const limits = Object.entries(DATA.limits).map(limitLine).filter(({ x0 }) => !across.range || x0 <= across.range[1]);
    const traces = measure.estimates.map((estimates, line) => (
      { ...curve(measure, estimates, line), showlegend: DATA.lines.length > 1 }
    ));
    whenVisible(node, () => plot(node, traces, {
      xaxis: { title: { text: plotText(DATA.key) }, ...across },
      yaxis: { title: { text: measure.unit }, ...scaleOf(measure, allowed[0]?.y0) },
      shapes: [...limits, ...allowed, ...required],
      showlegend: DATA.lines.length > 1 || limits.length + allowed.length + required.length > 0,
      scattermode: IS_NUMERIC ? "overlay" : "group",
    }));
  }
}

function drawHeatMap(node, measure) {
  const cells = (read) => measure.estimates.map((line) => line.map(read));
  const roomy = node.clientWidth / DATA.x.length > 48 && DATA.lines.length <= 30;
  plot(node, [{
    type: "heatmap", x: LABELS, y: DATA.lines.map(plotText), xgap: 2, ygap: 2,
    z: cells((each) => each && short(each[0])),
    text: cells((each) => inWords(each, measure.unit)),
    texttemplate: roomy ? "%{z}" : "", hovertemplate: "%{x}, %{y}: %{text}<extra></extra>", hoverongaps: false,
    colorbar: { title: { text: measure.unit, side: "right" }, thickness: 12, outlinewidth: 0 },
    ...(measure.is_verdict
      ? { zmin: 0, zmax: 100, colorscale: [[0, "#d55e00"], [0.5, "#f6efd9"], [1, "#0072b2"]] }
      : { colorscale: "Viridis" }),
  }], {
    xaxis: { title: { text: plotText(DATA.key) }, type: "category", showgrid: false },
    yaxis: { type: "category", showgrid: false },
  });
}

function addHeatMap(before) {
  const node = element("div", { className: "plot", id: "heat-map" });
  node.style.height = `${Math.min(Math.max(120 + 32 * DATA.lines.length, 260), 800)}px`;
  const choice = element("select", { ariaLabel: "Measure" }, ...MEASURES.map((each) => element("option", {}, each.title)));
  choice.onchange = () => drawHeatMap(node, MEASURES[choice.selectedIndex]);
  const hint = element("p", { className: "muted" }, DATA.is_random ? "Point at a cell for its 95% confidence interval." : "");
  before.before(element("section", {}, element("h2", {}, "Heat map"), choice, hint, node));
  choice.onchange();
}

const curves = document.getElementById("curves");
if (MEASURES.length && DATA.lines.length > 1) addHeatMap(curves);
if (MEASURES.length && DATA.lines.length <= COLOURS.length) drawCurves(curves);
else curves.remove();
