// What is chosen, who wants to hear of it, and the packed data that is opened on demand.

const byId = (id) => document.getElementById(id);

/** `position` counts steps, and lies between two while the run plays. `vehicle` is an id or "".
 * With flows, `s_m` may be set: a place on the road to look at. */
const chosen = { position: 0, step: 0, vehicle: "", playing: false };
const listeners = [];

/** Call `listener` whenever one of these keys of `chosen` changes. */
function onChoice(keys, listener) {
  listeners.push({ keys, listener });
}

function choose(changes) {
  const before = { ...chosen };
  Object.assign(chosen, changes);
  chosen.position = Math.min(Math.max(chosen.position, 0), DATA.step_count - 1);
  chosen.step = Math.floor(chosen.position);
  for (const { keys, listener } of listeners) {
    if (keys.some((key) => chosen[key] !== before[key])) listener();
  }
}

function chooseStep(step) {
  choose({ position: step, playing: false });
}

function timeText(step) {
  return `${(step * DATA.period_s).toFixed(Number.isInteger(DATA.period_s * 10) ? 1 : 2)} s`;
}

function counted(count, noun) {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

function unpack(packed) {
  const bytes = Uint8Array.from(atob(packed), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).json();
}

/** A function from a step to its piece and its place in it. Only the latest piece stays open.
 * Where only every so many steps are kept, it takes the number of the frame. */
function pieces(packed) {
  let open = {};
  return async (step) => {
    const index = Math.floor(step / DATA.piece_steps);
    if (open.index !== index) open = { index, content: unpack(packed[index]) };
    return [await open.content, step % DATA.piece_steps];
  };
}

/** `draw`, one call at a time: calls that come meanwhile become a single one afterwards. */
function oneAtATime(draw) {
  let busy = false;
  let wanted = false;
  return async () => {
    wanted = true;
    if (busy) return;
    busy = true;
    try {
      while (wanted) {
        wanted = false;
        await draw();
      }
    } finally {
      busy = false;
    }
  };
}
