// A bar for each of the last steps. Plotly takes longer to redraw than the lull after a step lasts.
{
  const period_ms = DATA.period_s * 1000;
  const HEADROOM = 1.35;
  const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

  /** `bars` are [good, bad] heights, one on top of the other. */
  function strip(id, bars, { top, label, figure, bound }) {
    const node = byId(id);
    const stairs = (height) => `M0 0${bars.map((bar) => `V${Math.min(height(bar), top)}h1`).join("")}V0z`;
    node.querySelector("svg").setAttribute("viewBox", `0 0 ${Math.min(DATA.shown_steps, DATA.step_count)} ${top}`);
    node.querySelector(".good").setAttribute("d", stairs(([good]) => good));
    node.querySelector(".bad").setAttribute("d", bars.map(([good, bad], at) => (bad ? `M${at} ${good}h1v${bad}h-1z` : "")).join(""));
    if (bound) node.querySelector(".bound").setAttribute("d", `M0 ${bound}H${DATA.shown_steps}`);
    say(node.querySelector(".top"), label);
    say(node.querySelector(".figure"), bars.length ? figure() : "");
  }

  // Only where sensors are late. Each is the median of all that follow another.
  if (byId("following-gap")) onNews(({ following }) => {
    for (const [at, id, unit, grid] of [[0, "following-gap", "m", 10], [1, "news-age", "ms", 100]]) {
      const values = following.map((step) => step[at]);
      const top = grid * (1 + Math.floor(Math.max(0, ...values) / grid));
      strip(id, values.map((value) => [value, 0]), { top, label: `${top} ${unit}`, figure: () => `${values.at(-1)} ${unit} now` });
    }
  });

  onNews(({ steps: rows, totals, last_miss }) => {
    const steps = rows.map(([step, elapsed_ms, met, rounds, delivered, lost]) => ({ step, elapsed_ms, met, rounds, delivered, lost }));
    const lately = steps.slice(-Math.ceil(1 / DATA.period_s));
    // A step without agreement can end early. Its bar must not look like one that is in budget.
    strip("step-times", steps.map(({ elapsed_ms, met }) => (met ? [elapsed_ms, 0] : [0, Math.max(elapsed_ms, period_ms)])), {
      top: HEADROOM * period_ms, bound: period_ms, label: `${period_ms} ms budget; red is missed`,
      figure: () => {
        const punctual = lately.filter(({ met }) => met).map(({ elapsed_ms }) => elapsed_ms);
        return `${punctual.length ? `${median(punctual).toFixed(1)} ms` : "missing"} now · ${totals.missed} of ${totals.steps} missed`;
      },
    });
    const rounds = Math.max(3, ...steps.map((step) => step.rounds));
    strip("rounds", steps.map((step) => (step.met ? [step.rounds, 0] : [0, step.rounds])), {
      top: rounds, label: `${rounds}`, figure: () => `${median(lately.map((step) => step.rounds))} a step now`,
    });
    const messages = Math.ceil(HEADROOM * Math.max(4, ...steps.map(({ delivered, lost }) => delivered + lost)));
    strip("messages", steps.map(({ delivered, lost }) => [delivered, lost]), {
      top: messages, label: `${messages}; red is lost`, figure: () => `${totals.lost} of ${totals.messages} lost`,
    });
    const first = steps[0]?.step ?? 0;
    say(byId("span").firstChild, timeText(first));
    say(byId("span").lastChild, timeText(first + Math.min(DATA.shown_steps, DATA.step_count)));
    say(byId("last-miss"), last_miss ? `Last miss ${last_miss}` : "No step has missed.");
    byId("step-times").dataset.missed = totals.missed;
  });
}
