// The chosen step: its outcome, the timeline of its messages, and what each process logged.
{
  // Within a vehicle's row, its own end of the link lies below the coordinator's.
  const END = 0.34;
  // More broadcast lines than this are drawn thin.
  const CROWD = 30;
  const detailsOf = pieces(DATA.details);
  const period_ms = DATA.period_s * 1000;
  const radios = DATA.vehicles.filter(({ radio }) => radio);
  const colours = new Map(radios.map(({ id, colour }) => [id, colour]));
  const vehicleOf = ({ source, target }) => (source === "coordinator" ? target : source);
  const fateOf = ({ fate, cause }) => fate.replace("_", " ") + (cause ? ` (${cause})` : "");
  let inView = false;

  function showOutcome(step) {
    const { rounds, outcome, elapsed_ms, deadline_met, reason } = DATA.steps;
    byId("step-title").textContent = `Step ${step}, at ${timeText(step)}`;
    const node = byId("step-outcome");
    if (step >= rounds.length) {
      Object.assign(node, { className: "warn", textContent: "The run ended before this step was timed." });
      return;
    }
    const [taken, ended_ms] = [counted(rounds[step], "round"), elapsed_ms[step].toFixed(1)];
    const basis = outcome[step] === "cut_short" ? `cut short after ${taken}` : "without an agreement from this step";
    node.className = deadline_met[step] ? "pass" : "fail";
    node.textContent = deadline_met[step]
      ? `On time: ${rounds[step] ? `agreed after ${taken},` : "every command came"} in ${ended_ms} of ${period_ms} ms.`
      : `Missed: ${reason[step]}.${elapsed_ms[step] < period_ms && DATA.has_group ? ` The last command came at ${ended_ms} ms, ${basis}.` : ""}`;
  }

  /** The heights at which a message leaves, and at which it arrives or is marked as lost. */
  function ends(message, names) {
    if (DATA.among_peers) return [names.indexOf(message.source), names.indexOf(message.target)];
    const [row, side] = [names.indexOf(vehicleOf(message)), message.source === "coordinator" ? -END : END];
    if (message.fate !== "delivered") return [row + side, row + side];
    // A user's own message runs to its receiver's row, if that is shown.
    const across = message.kind === "packet" && names.includes(message.target);
    return [row + side, across ? names.indexOf(message.target) + END : row - side];
  }

  function story(message) {
    const { kind, round, source, target, measured_ms, waited_ms } = message;
    return plotText(
      `${round ? `round ${round} ` : ""}${kind}, ${source} to ${target}: ${fateOf(message)}`
      + (measured_ms === null ? "" : ` in ${measured_ms.toFixed(2)} ms`)
      + (waited_ms ? `, having waited ${waited_ms.toFixed(2)} ms for the channel` : ""),
    );
  }

  function tracesOf(messages, names) {
    const trace = (name, color, symbol, test) => {
      const some = messages.filter(test);
      const width = !DATA.among_peers ? 2 : symbol !== "circle" || some.length > CROWD ? 0.5 : 1.5;
      const sizes = [symbol === "circle" || DATA.among_peers || DATA.shared_channel ? 3 : 8, 0, symbol === "circle" && some.length > CROWD ? 5 : 8, 0];
      return {
        name, mode: "lines+markers", hoverinfo: "text", cliponaxis: false, line: { color, width },
        marker: { color, symbol, size: some.flatMap(() => sizes), opacity: 1, line: { width: 0 } },
        x: some.flatMap(({ sent_ms, waited_ms, measured_ms }) => [sent_ms, sent_ms + waited_ms, sent_ms + (measured_ms ?? waited_ms), null]),
        y: some.map((message) => ends(message, names)).flatMap(([from, to]) => [from, from, to, null]),
        text: some.map(story).flatMap((text) => [text, text, text, ""]),
      };
    };
    const arrived = (...kinds) => ({ fate, kind }) => fate === "delivered" && kinds.includes(kind);
    const [up, down] = DATA.among_peers ? ["path", "gap offers"] : ["uplink", "downlink"];
    return [
      trace(up, DATA.colours.uplink, "circle", arrived("path")),
      trace(down, DATA.colours.downlink, "circle", arrived("reply", "offers")),
      trace(DATA.among_peers ? "between controllers" : "between vehicles", DATA.colours.coordinator, "circle", arrived("packet")),
      trace("lost", INK.fail, "x", ({ fate }) => fate === "dropped"),
      trace("still in flight", INK.muted, "diamond", ({ fate }) => fate === "in_flight"),
    ];
  }

  function drawTimeline(step, messages, names) {
    const traces = tracesOf(messages, names);
    const elapsed_ms = DATA.steps.elapsed_ms[step] ?? period_ms;
    const end_ms = traces.flatMap(({ x }) => x).reduce((a, b) => Math.max(a, b), elapsed_ms);
    // A quick step would be a sliver beside its deadline.
    const right_ms = 1.05 * (end_ms > period_ms / 2 ? Math.max(end_ms, period_ms) : end_ms || 1);
    const mark = (x, text, color, textposition) => ({
      type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, line: { color, width: 1, dash: "dot" },
      label: { text, textposition, textangle: 0, xanchor: x < right_ms / 3 ? "left" : "right", yanchor: textposition === "end" ? "top" : "bottom", font: { size: 11, color } },
    });
    const height = 130 + Math.max(28, Math.min(56, 320 / names.length)) * names.length;
    byId("timeline").style.height = `${height}px`;
    return plot(byId("timeline"), traces, {
      height,
      showlegend: true,
      xaxis: { title: { text: `time since the tick (ms${DATA.timing_label ? `, ${DATA.timing_label}` : ""})`, standoff: 6, font: { size: 12 } }, range: [-0.015 * right_ms, right_ms] },
      yaxis: { tickvals: names.map((_, row) => row), ticktext: names.map(plotText), range: [names.length, -1], fixedrange: true, showgrid: false },
      shapes: [
        ...names.map((_, row) => (
          { type: "rect", xref: "paper", x0: 0, x1: 1, y0: row - END, y1: row + END, fillcolor: INK.grid, opacity: 0.6, line: { width: 0 }, layer: "below" }
        )),
        ...(step < DATA.steps.rounds.length ? [mark(elapsed_ms, "last command", INK.muted, "start")] : []),
        ...(period_ms < right_ms ? [mark(period_ms, "deadline", INK.fail, "end")] : []),
      ],
    });
  }

  function listMessages(messages) {
    byId("message-count").textContent = `${counted(messages.length, "message")}, as a table`;
    const rows = (byId("message-list").open ? messages : []).map((message) => {
      const { round, source, target, kind, bytes, sent_ms, measured_ms, waited_ms } = message;
      const waited = DATA.shared_channel ? [waited_ms?.toFixed(2)] : [];
      const cells = [round, source, target, kind, bytes, sent_ms.toFixed(2), measured_ms?.toFixed(2), ...waited, fateOf(message)];
      return element("tr", {}, ...cells.map((cell) => element("td", {}, cell ?? "")));
    });
    document.querySelector("#message-list tbody").replaceChildren(...rows);
  }

  function listLines(lines, vehicle) {
    const nodes = lines.filter(([name]) => name === vehicle || !colours.has(name) || !colours.has(vehicle)).map(([name, text]) => {
      const node = element("pre", {}, text.trim());
      node.style.borderColor = colours.get(name) ?? "";
      return node;
    });
    byId("log").replaceChildren(...(nodes.length ? nodes : ["Nothing was logged in this step."]));
  }

  const show = oneAtATime(async () => {
    const { step, vehicle } = chosen;
    const [details, row] = await detailsOf(step);
    const { messages: columns, lines } = details[row];
    const agents = radios.filter(({ steps }) => !DATA.flowing || (steps[0] <= step && step <= steps[1])).map(({ id }) => id);
    const names = colours.has(vehicle) ? [vehicle] : agents;
    const messages = columns.round
      .map((_, at) => Object.fromEntries(Object.entries(columns).map(([name, cells]) => [name, cells[at]])))
      .filter((message) => names.includes(vehicleOf(message)) || (DATA.among_peers && names.includes(message.target)));
    showOutcome(step);
    listMessages(messages);
    listLines(lines, vehicle);
    if (inView && !DATA.brief) await drawTimeline(step, messages, DATA.among_peers ? agents : names);
    byId("step").dataset.step = step;
  });

  new IntersectionObserver((entries) => {
    inView = entries.at(-1).isIntersecting;
    show();
  }, { rootMargin: "100px" }).observe(byId("step"));
  byId("message-list").ontoggle = show;
  onChoice(["step", "vehicle", "playing"], () => {
    if (inView || !chosen.playing) show();
  });
}
