// What every page has: its data, text that stays text, and plots in one style.

const DATA = JSON.parse(document.getElementById("data").textContent);

const INK = { text: "#1c2530", muted: "#5b6775", grid: "#e8ebef", pass: "#18794e", fail: "#c62a2f" };

/** Text that plotly shows as it is written. */
function plotText(text) {
  return String(text).replace(/[&<>%$]/g, (mark) => `&#${mark.charCodeAt(0)};`);
}

/** An element with properties and children. A child that is a string is text, never markup. */
function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

/** Call `draw` once, when `node` is about to scroll into view. */
function whenVisible(node, draw) {
  const observer = new IntersectionObserver((entries) => {
    if (!entries.some((entry) => entry.isIntersecting)) return;
    observer.disconnect();
    draw();
  }, { rootMargin: "100px" });
  observer.observe(node);
}

/** Draw or redraw a plot in `node`, with buttons that save it as SVG or PNG under the node's id. */
function plot(node, traces, layout = {}) {
  // Starting plotly costs more than all the rest of a page, so it waits for the first plot.
  if (!window.Plotly) document.head.append(element("script", {}, document.getElementById("plotly-source").textContent));
  const axis = { gridcolor: INK.grid, zeroline: false, automargin: true };
  const save = (format, icon) => ({
    name: format,
    title: `Download as ${format.toUpperCase()}`,
    icon,
    click: () => Plotly.downloadImage(node, {
      format, filename: node.id || "plot", width: 900, height: node.clientHeight, scale: format === "png" ? 3 : 1,
    }),
  });
  return Plotly.react(node, traces, {
    font: { family: "system-ui, sans-serif", size: 12, color: INK.text },
    colorway: COLOURS,
    margin: { l: 56, r: 12, t: 28, b: 40 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    // On a touch screen, dragging must scroll the page.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    ...layout,
    xaxis: { ...axis, ...layout.xaxis },
    yaxis: { ...axis, ...layout.yaxis },
  }, {
    responsive: true,
    displaylogo: false,
    showTips: false,
    modeBarButtons: [["resetScale2d", save("svg", Plotly.Icons.disk), save("png", Plotly.Icons.camera)]],
  });
}
