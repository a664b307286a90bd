// The plots that chart.py describes. Each is drawn when it first scrolls into view.
{
  const FADED = "#d3d8de";
  // Hiding one layer of a stack would lend its height to the next.
  const FIXED_LEGEND = { itemclick: false, itemdoubleclick: false };
  // Each marker is an element of the page, and thousands take seconds to draw.
  const MOST_MARKERS = 800;
  // The paths of more vehicles than this run together, unless they are drawn thin.
  const MANY_VEHICLES = 60;
  const STYLES = {
    line: (color) => ({ mode: "lines", line: { color, width: 1.8 } }),
    points: (color) => ({ mode: "lines+markers", line: { color, width: 1.8 }, marker: { size: 5 } }),
    dashed: (color) => ({ mode: "lines", line: { color, width: 1.5, dash: "dash" } }),
    stairs: (color) => ({ mode: "lines", line: { color, width: 1.5, shape: "hvh" } }),
    stacked: (color) => ({ mode: "lines", fill: "tozeroy", fillcolor: color, line: { color, width: 0, shape: "hvh" } }),
    crosses: (color, crowded) => ({ mode: "markers", marker: { color, size: 6, symbol: "x", maxdisplayed: crowded ? MOST_MARKERS : 0 } }),
    ups: (color, crowded) => (crowded ? STYLES.line(color) : { mode: "markers", marker: { color, size: 6, symbol: "triangle-up" } }),
    downs: (color, crowded) => (crowded ? STYLES.dashed(color) : { mode: "markers", marker: { color, size: 6, symbol: "triangle-down" } }),
  };
  const concerns = ({ vehicles }) => !chosen.vehicle || !vehicles.length || vehicles.includes(chosen.vehicle);

  const isDrawn = (series) => series.role !== (chosen.vehicle ? "overview" : "detail") && (series.role !== "detail" || concerns(series));
  /** A chosen vehicle's own plots cover only its time on the road, if it is one of a flow. */
  const stepsShown = (chart) => (
    (DATA.flowing && chart.shaded && DATA.vehicles.find(({ id }) => id === chosen.vehicle)?.steps) || [0, Math.max(DATA.step_count - 1, 1)]
  );
  const isInFront = (series) => isDrawn(series) && concerns(series) && (series.role !== "backdrop" || Boolean(chosen.vehicle));

  function traces(chart) {
    const trace = (series, colour) => ({
      ...STYLES[series.style](colour, series.y.filter((value) => value !== null).length > MOST_MARKERS),
      name: plotText(series.name), y: series.y, x0: series.first * chart.spacing, dx: chart.spacing,
      // Where a cross lies is no measurement.
      ...(series.style === "crosses" && { hovertemplate: "%{fullData.name}<extra></extra>" }),
    });
    const behind = chart.series.filter((series) => isDrawn(series) && !isInFront(series)).map((series, index) => ({
      ...trace(series, FADED), hoverinfo: "skip", line: { color: FADED, width: 1 },
      name: "no radio", legendgroup: "behind", legendrank: 2000, showlegend: !chosen.vehicle && !index,
    }));
    // A chosen vehicle's gaps are told apart by the other vehicle.
    const colourOf = ({ role, vehicles, colour }) => (
      role === "detail" && vehicles.length > 1 ? DATA.vehicles.find(({ id }) => id !== chosen.vehicle && vehicles.includes(id)).colour : colour
    );
    return stack([...behind, ...chart.series.filter(isInFront).map((series) => trace(series, colourOf(series)))]);
  }

  /** A time-space diagram: a line for each shade of speed, and the key to the shades. */
  function trailTraces({ trails }) {
    const ids = DATA.vehicles.map(({ id }) => plotText(id));
    const own = DATA.vehicles.findIndex(({ id }) => id === chosen.vehicle);
    const width = own >= 0 ? 3 : ids.length > MANY_VEHICLES ? 1 : 1.8;
    const driven = trails.filter(({ s_m }) => s_m.length);
    const behind = driven.map(({ time_s, s_m }) => ({ x: time_s, y: s_m, mode: "lines", line: { color: FADED, width: 1 }, hoverinfo: "skip" }));
    const front = driven.map(({ speed_mps, colour, time_s, s_m, vehicles }) => ({
      name: `${speed_mps} m/s`, mode: "lines", line: { color: colour, width },
      x: time_s, y: s_m.map((value, at) => (own < 0 || vehicles[at] === own ? value : null)), text: vehicles.map((index) => ids[index]),
      hovertemplate: "%{text}: %{y:.0f} m at %{x:.1f} s, about %{fullData.name}<extra></extra>",
    }));
    const half_mps = (trails[1].speed_mps - trails[0].speed_mps) / 2;
    const marker = {
      color: [trails[0].speed_mps], cmin: trails[0].speed_mps - half_mps, cmax: trails.at(-1).speed_mps + half_mps,
      colorscale: trails.flatMap(({ colour }, at) => [[at / trails.length, colour], [(at + 1) / trails.length, colour]]),
      colorbar: { title: { text: "speed (m/s)", side: "right", font: { size: 12 } }, thickness: 10, outlinewidth: 0, xpad: 4 },
    };
    return [...(own < 0 ? [] : behind), ...front, { name: "key", x: [null], y: [null], mode: "markers", marker, hoverinfo: "skip" }];
  }

  /** The scale is that of the curves in front, however wild those behind them are. */
  function clip(chart, included) {
    const front = chart.series.filter(isInFront);
    if (!chart.series.some((series) => series.role === "backdrop" && !front.includes(series))) return {};
    const values = [...included, ...front.flatMap(({ y }) => y)].filter((value) => value !== null);
    if (!values.length) return {};
    const [low, high] = [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
    const room = 0.15 * (high - low) || 1;
    return { clipmin: low - room, clipmax: high + room };
  }

  /** One shape for all spans of a name, as thousands of shapes take seconds to draw. */
  function spanShapes(chart) {
    const spans = chart.spans.filter(concerns);
    return [...new Map(spans.map((span) => [span.name, span])).values()].map(({ name, colour, strip }) => ({
      name, type: "path", yref: "paper", fillcolor: colour, opacity: strip ? 1 : 0.16, line: { width: 0 }, layer: strip ? "above" : "below",
      path: spans.filter((span) => span.name === name).map(({ from_s, to_s }) => `M${from_s},0H${to_s}V${strip ? 0.025 : 1}H${from_s}Z`).join(""),
    }));
  }

  /** Running totals, the tallest at the back. Plotly's own stacking takes seconds on a long run. */
  function stack(traces) {
    let totals = [];
    const layers = traces.filter(({ fill }) => fill).map((trace, legendrank) => {
      totals = trace.y.map((value, at) => value + (totals[at] ?? 0));
      return { ...trace, y: totals, customdata: trace.y, hovertemplate: "%{customdata:.2f}", hoveron: "points", legendrank };
    });
    return [...layers.reverse(), ...traces.filter(({ fill }) => !fill)];
  }

  function padded([low, high]) {
    const room = 0.05 * (high - low) || 1;
    return [low - room, high + room];
  }

  function layout(chart, node) {
    const bounds = chart.bounds.filter((bound) => concerns(bound) && (chosen.vehicle || !bound.crowded));
    const bands = (DATA.vehicles.find(({ id }) => id === chosen.vehicle) ?? DATA).bands;
    const count = chart.series.filter(isInFront).length;
    const few = count <= DATA.most_named && !chart.trails.length;
    const values = bounds.map(({ value }) => value);
    const room = 0.08 * (Math.max(...values) - Math.min(...values));
    const include = [...chart.reach, ...values.flatMap((value) => [value - room, value + room])];
    const stacked = chart.series.some(({ style }) => style === "stacked");
    const empty = !chart.series.some(({ y }) => y.some((value) => value !== null)) && !chart.trails.some(({ s_m }) => s_m.length);
    return {
      uirevision: `keep the zoom within ${stepsShown(chart)}`,
      showlegend: few && (count > 1 || chart.shaded || chart.series[0]?.style !== "stairs"),
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal", font: { size: 11 }, ...(stacked && FIXED_LEGEND) },
      hovermode: few ? "x unified" : "closest",
      xaxis: { title: { text: chart.x_label, standoff: 6, font: { size: 12 } }, range: chart.over_time ? stepsShown(chart).map((step) => step * DATA.period_s) : [0, chart.x_max] },
      yaxis: {
        title: { text: chart.y_label, standoff: 6, font: { size: 12 } },
        type: chart.scale === "log" ? "log" : "linear",
        rangemode: chart.scale === "from zero" ? "tozero" : "normal",
        exponentformat: "power",
        showticklabels: !empty,
        // The lanes' diagrams share one scale.
        ...(chart.trails.length && { range: padded(chart.reach) }),
        // There is no half a round.
        ...(chart.name === "rounds" && chart.series.every(({ y }) => y.every((rounds) => rounds <= 5)) && { dtick: 1 }),
        // Plotly leaves shapes on the very edge.
        autorangeoptions: { include, ...clip(chart, include) },
      },
      shapes: [
        ...(chart.shaded ? bands : []).map(([phase, x0, x1]) => (
          { type: "rect", x0, x1, yref: "paper", y0: 0, y1: 1, fillcolor: DATA.colours[phase], opacity: 0.14, line: { width: 0 }, layer: "below" }
        )),
        ...spanShapes(chart),
        ...bounds.map(({ value }) => (
          { type: "line", xref: "paper", x0: 0, x1: 1, y0: value, y1: value, line: { color: INK.muted, width: 1, dash: "dot" } }
        )),
      ],
      annotations: [
        ...bounds.map(({ value, label, floor, label_at }) => ({
          text: plotText(label), y: value, yanchor: floor ? "top" : "bottom", xref: "paper", x: label_at, xanchor: "right",
          showarrow: false, font: { size: 11, color: INK.muted }, bgcolor: stacked ? "#ffffffcc" : undefined,
        })),
        ...(empty ? [{ text: "nothing to show", xref: "paper", yref: "paper", x: 0.5, y: 0.7, showarrow: false }] : []),
      ],
    };
  }

  /** A line over the plot, since moving one inside it would redraw every trace. */
  function addCursor(node, chart) {
    const cursor = node.parentNode.appendChild(element("div", { className: "cursor" }));
    const move = () => {
      const area = node.querySelector(".nsewdrag").getBoundingClientRect();
      const figure = node.parentNode.getBoundingClientRect();
      const [from_s, to_s] = node.layout.xaxis.range;
      const share = (chosen.step * DATA.period_s - from_s) / (to_s - from_s);
      cursor.hidden = share < 0 || share > 1;
      cursor.style.cssText = `left: ${area.left - figure.left + share * area.width}px; top: ${area.top - figure.top}px; height: ${area.height}px`;
    };
    move();
    onChoice(["step"], move);
    node.on("plotly_afterplot", move);
    node.on("plotly_click", ({ points: [{ x, y }] }) => {
      if (DATA.flowing && chart.trails.length) choose({ s_m: y });
      chooseStep(Math.round(x / DATA.period_s));
    });
  }

  for (const [name, packed] of Object.entries(DATA.charts)) {
    const node = byId(name);
    whenVisible(node, async () => {
      const chart = await unpack(packed);
      const draw = () => plot(node, chart.trails.length ? trailTraces(chart) : traces(chart), layout(chart, node));
      await draw();
      if (chart.over_time) addCursor(node, chart);
      if (chart.shaded || chart.trails.length) onChoice(["vehicle"], () => whenVisible(node, draw));
    });
  }
}
