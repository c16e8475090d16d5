// The live page: each correction goes to the server, which saves it and sends what to show.

const UNITS = { wide: 2.3, narrow: 3 }; // of Verovio's to a pixel
const POLL = 1000; // milliseconds between looks for a hand edit
const QUESTIONS = {
  metre: ["Metre from this bar on", "2/4 3/4 4/4 2/2 3/8 6/8 9/8 12/8 5/4"],
  key: ["Key from this bar on", "C G D A E F Bb Eb Ab Am Em Bm F#m Dm Gm Cm Fm"],
  length: ["Written length, in quarters", "1/4 1/3 1/2 3/4 1 3/2 2 3 4"],
  place: ["Place in the bar, in quarters after the downbeat", "0 1/2 1 3/2 2 5/2 3 7/2"],
};

const review = new Review();
let queue = Promise.resolve();
let width = 0; // of the lines on show
let taps = null; // times, while the user taps
let statusTimer = null;

function tell(text, { trouble = false, lasting = false } = {}) {
  Object.assign(element("status"), { textContent: text, hidden: !text });
  element("status").classList.toggle("trouble", trouble);
  clearTimeout(statusTimer);
  if (!lasting) statusTimer = setTimeout(() => tell("", { lasting: true }), 5000);
}

async function ask(route, body) {
  const post = { method: "POST", headers: { "Content-Type": "application/json" } };
  const response = await fetch(route, body && { ...post, body: JSON.stringify(body) }).catch(() => {
    throw new Error("rhythmtx review has stopped. The corrections made before then are saved.");
  });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

// One request at a time, in order, so that no answer is for a score that has gone.
function enqueue(job) {
  queue = queue.then(job).catch((error) => tell(error.message, { trouble: true }));
  return queue;
}

function lineWidth() {
  return Math.round(element("score").clientWidth * UNITS[NARROW.matches ? "narrow" : "wide"]);
}

async function redraw(action = {}) {
  document.body.classList.add("busy");
  try {
    const asked = lineWidth();
    const state = await ask("state", { ...action, width: asked, view: review.score.view() });
    width = asked;
    show(state, action.action ? "Saved." : `${state.file} was edited.`);
  } finally {
    document.body.classList.remove("busy");
  }
}

function show(state, news) {
  const before = review.state;
  const ids = review.selected.map((at) => before.notes.id[at]);
  const after = (id) => state.notes.id.findIndex((other) => other >= id); // if it was dropped
  for (const at of state.changed) state.bars[at].changed = true;
  review.show(state, ids.slice(0, 1).map(after).filter((at) => at >= 0));
  element("undo").disabled = !state.undo;
  element("redo").disabled = !state.redo;
  element("edits").replaceChildren(...state.edits.map(editItem).reverse());
  element("count").textContent = state.edits.length || "";
  element("saved").textContent = state.edits.length
    ? `Saved in ${state.file}`
    : "Select a note that should open a bar, and press B. The rest follows.";
  element("charts").ontoggle();
  if (state.problem) {
    tell(state.problem, { trouble: true, lasting: true });
  } else if (before && before.revision !== state.revision) {
    const count = state.changed.length;
    tell(`${news} ${count ? `${plural(count, "bar")} changed.` : "The score is the same."}`);
  }
}

function editItem({ id, text, seconds, applied }) {
  const find = () => review.state.take.findIndex(([onset]) => onset >= seconds - 0.002);
  const when = seconds === null ? "" : make("time", {}, clock(seconds, 1));
  const remove = { ariaLabel: `Remove: ${text}`, onclick: () => act("remove", { value: id }) };
  return make(
    "li",
    { className: applied ? "" : "unused" },
    make("button", { onclick: () => review.goTo(Math.max(find(), 0)) }, when, make("span", {}, text)),
    make("button", remove, "×"),
  );
}

const act = (action, given = {}) => enqueue(() => redraw({ action, ...given }));

function correct({ action, value }) {
  const [note, other] = review.selected.map((at) => review.state.notes.id[at]);
  const send = (answer) => act(action, { note, value: answer });
  if (action in QUESTIONS) question(...QUESTIONS[action], send);
  else send(action === "bar" ? other : value);
}

function question(heading, choices, send) {
  const choice = (text) => make("button", { onclick: () => send(text) }, text);
  element("asked").textContent = heading;
  element("answer").value = "";
  element("choices").replaceChildren(...choices.split(" ").map(choice));
  element("apply").onclick = () => element("answer").value && send(element("answer").value);
  element("question").showModal();
}

function tap() {
  if (taps) {
    taps.push(Number(review.player.time.toFixed(3)));
  } else {
    review.player.play(review.state, "take", review.time, { clicks: false });
    taps = [];
    tell("Tap T on each downbeat. Enter applies the taps, Esc forgets them.", { lasting: true });
  }
  showTapping();
}

function finishTapping(keep) {
  if (!taps) return false;
  const value = taps;
  taps = null;
  review.player.stop();
  showTapping();
  tell("");
  if (keep && value.length) act("taps", { value });
}

function showTapping() {
  element("tap").textContent = taps ? `Tap here (${taps.length})` : "Tap downbeats";
  element("tap").setAttribute("aria-pressed", Boolean(taps));
  element("finish").hidden = !taps;
}

async function followFile() {
  await enqueue(async () => {
    const stale = (await ask("revision")) !== review.state?.revision;
    if (stale || lineWidth() !== width) await redraw();
  });
  setTimeout(followFile, POLL);
}

review.onReading = (flags) => act("reading", { value: flags });
review.player.onStop = () => finishTapping(true);
review.onSelect = () => {
  const [note, other] = review.selected;
  const button = (action) => document.querySelector(`[data-action="${action}"]`);
  element("actions").disabled = note === undefined;
  button("bar").firstChild.textContent = other === undefined ? "Bar starts here" : "This is one bar";
  button("staff").disabled = review.state.notes.staves[note] < 2;
};
review.score.onMissing = () =>
  enqueue(async () => {
    const lines = review.score.missing();
    if (!lines.length) return;
    const { revision, engraved } = await ask("lines", { width, lines });
    if (revision === review.state.revision) review.score.fill(engraved);
  });

for (const button of document.querySelectorAll("[data-action]")) {
  button.onclick = () => correct(button.dataset);
  review.keys[button.dataset.key] = (event) => event.repeat || button.click();
}
const deselect = review.keys.escape;
Object.assign(review.keys, {
  backspace: review.keys.delete,
  t: (event) => event.repeat || tap(),
  enter: () => finishTapping(true),
  escape: () => (taps ? finishTapping(false) : deselect()),
  "ctrl+z": (event) => act(event.shiftKey ? "redo" : "undo"),
  "ctrl+y": () => act("redo"),
});
element("undo").onclick = () => act("undo");
element("redo").onclick = () => act("redo");
element("tap").onpointerdown = tap; // a click would come only when the finger lifts
element("tap").onclick = (event) => event.detail === 0 && tap();
element("finish").onclick = () => finishTapping(true);
element("charts").ontoggle = () =>
  element("charts").open &&
  enqueue(async () => (element("charts").lastChild.innerHTML = await ask("charts")));

document.body.classList.add("editable");
followFile();
