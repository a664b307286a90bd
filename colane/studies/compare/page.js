// The overlaid plots, and the one slider that moves every road.
{
  const UNITS = {
    speed: "m/s", offset: "m", "gap-ahead": "m", "gap-behind": "m", acceleration: "m/s²", steering: "degrees", "step-time": "ms", missed: "steps", bytes: "kB",
    flow: "vehicles an hour", delay: "s a vehicle", on_road: "vehicles", waiting: "vehicles",
  };
  // Where runs agree, each must still show through the next.
  const DASHES = ["solid", "dash", "dot", "dashdot"];
  const [slider, play, vehicle] = ["slider", "play", "vehicle"].map(byId);
  const curvesOf = (run) => run.vehicles?.find(({ id }) => id === chosen.vehicle)?.curves;

  function traces(runs, name) {
    return runs.map((run, index) => ({
      name: plotText(`${run.letter} ${run.name}`), y: run[name] ?? curvesOf(run)?.[name], x0: 0, dx: run.period_s, mode: "lines",
      ...(run.traffic?.[name] && { y: run.traffic[name], x0: run.interval_s / 2, dx: run.interval_s, mode: "lines+markers" }),
      legendgroup: run.letter, hovertemplate: `${run.letter}: %{y:.2f}<extra></extra>`,
      line: { color: run.colour, width: index ? 1.8 : 2.6, dash: DASHES[index % DASHES.length] },
    })).filter(({ y }) => y);
  }

  function addPlot(runs, name) {
    const node = byId(name);
    const cursor = node.parentNode.appendChild(element("div", { className: "cursor", hidden: true }));
    const moveCursor = () => {
      const [area, figure] = [node.querySelector(".nsewdrag"), node.parentNode].map((each) => each.getBoundingClientRect());
      const [from_s, to_s] = node.layout.xaxis.range;
      const share = (chosen.position * DATA.period_s - from_s) / (to_s - from_s);
      cursor.hidden = share < 0 || share > 1;
      cursor.style.inset = `${area.top - figure.top}px auto ${figure.bottom - area.bottom}px ${area.left - figure.left + share * area.width}px`;
    };
    const draw = () => {
      const drawn = traces(runs, name);
      const empty = !drawn.some(({ y }) => y.some((value) => value !== null));
      return plot(node, drawn, {
        showlegend: true, hovermode: "x unified",
        xaxis: { title: { text: "time (s)", standoff: 6, font: { size: 12 } }, range: [0, END_S || DATA.period_s] },
        yaxis: { title: { text: UNITS[name], font: { size: 12 } }, showticklabels: !empty, autorangeoptions: { include: /gap|time|missed|bytes|flow|delay|on_road|waiting/.test(name) ? [0, 1] : [] } },
        annotations: empty ? [{ text: "nothing to show", xref: "paper", yref: "paper", x: 0.5, y: 0.6, showarrow: false }] : [],
      });
    };
    whenVisible(node, async () => {
      await draw();
      if (DATA.flowing) return;
      moveCursor();
      onChoice(["step"], moveCursor);
      onChoice(["vehicle"], () => whenVisible(node, draw));
      node.on("plotly_afterplot", moveCursor);
      node.on("plotly_click", ({ points }) => chooseStep(Math.round(points[0].x / DATA.period_s)));
    });
  }

  function addPlayer() {
    let frame = 0;
    const advance = (before_ms) => {
      frame = requestAnimationFrame((now_ms) => {
        const position = chosen.position + (now_ms - (before_ms ?? now_ms)) / 1000 / DATA.period_s;
        advance(now_ms);
        choose({ position, playing: position < DATA.step_count - 1 });
      });
    };
    slider.oninput = () => chooseStep(slider.valueAsNumber);
    vehicle.onchange = () => choose({ vehicle: vehicle.value });
    play.onclick = () => choose({ playing: !chosen.playing, position: chosen.step % (DATA.step_count - 1 || 1) });
    onChoice(["playing"], () => {
      cancelAnimationFrame(frame);
      play.textContent = chosen.playing ? "Pause" : "Play";
      if (chosen.playing) advance();
    });
  }

  const opened = DATA.runs.map(async ({ packed, letter, name }) => (
    { ...(await unpack(packed)), letter, name, colour: COLOURS[DATA.letters.indexOf(letter)] }
  ));
  Promise.all(opened).then((runs) => {
    Object.keys(UNITS).filter(byId).forEach((name) => addPlot(runs, name));
    if (DATA.flowing) return;
    choose({ vehicle: vehicle.value, position: slider.valueAsNumber });
    const strips = runs.map(addStrip);
    const show = () => {
      const lacking = runs.filter((run) => !curvesOf(run)).map(({ letter }) => letter);
      slider.value = chosen.step;
      byId("time").textContent = timeText(chosen.step);
      byId("whose").textContent = chosen.vehicle;
      byId("lacking").textContent = `Choose another vehicle beside the slider.${lacking.length ? ` This one is not in ${lacking.join(", ")}.` : ""}`;
      strips.forEach((draw) => draw());
    };
    onChoice(["position", "vehicle"], show);
    addEventListener("resize", show);
    show();
    addPlayer();
  });
}
