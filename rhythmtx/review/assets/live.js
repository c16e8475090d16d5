// The live page: each correction goes to the server, which saves it and sends what to show.

const UNITS = { wide: 2.3, narrow: 3 }; // of Verovio's to a pixel
const POLL = 1000; // milliseconds between looks for a hand edit
const FRESH = 6000; // milliseconds for which news is shown and changed bars are green
const BLOCK = 64; // as in review/patches.py
const HIGHEST_FRET = 24;

// For each action that asks first: from the selected note, a heading and the answers to offer.
const QUESTIONS = {
  metre: () => ["Metre from this bar on", "2/4 3/4 4/4 2/2 3/8 6/8 9/8 12/8 5/4".split(" ")],
  key: () => [
    `Key from this bar on${asPlayed()}`,
    "C G D A E F Bb Eb Ab Am Em Bm F#m Dm Gm Cm Fm".split(" "),
  ],
  length: () => ["Written length, in quarters", "1/4 1/3 1/2 3/4 1 3/2 2 3 4".split(" ")],
  place: async (note) => [
    "Place in the bar, in quarters after the downbeat",
    await ask("places", { bar: review.state.notes.bar[note] }),
  ],
  chord: () => {
    const { chords, transposed } = review.state;
    const used = transposed ? [] : chords.map(([, symbol]) => symbol);
    return [`Chord from this note on${asPlayed()}`, [...new Set(["N.C.", ...used])].slice(0, 24).sort()];
  },
  string: (note) => {
    const [, , pitch, , part] = review.state.transcription[note];
    const reach = (open, at) => (pitch >= open && pitch <= open + HIGHEST_FRET ? [`${at + 1}`] : []);
    return ["String, from 1 for the top line", review.state.parts[part].strings.flatMap(reach)];
  },
};
const CUTS = { "All before this note": "before", "All from this note on": "on" };
const asPlayed = () => (review.state.transposed ? ", as it was played" : "");

const review = new Review();
let queue = Promise.resolve();
let width = 0; // of the lines on show
let taps = null; // times, while the user taps
let statusTimer = null;
let greenTimer = null;

function tell(text, { trouble = false, lasting = false } = {}) {
  Object.assign(element("status"), { textContent: text, hidden: !text });
  element("status").classList.toggle("trouble", trouble);
  clearTimeout(statusTimer);
  if (!lasting) statusTimer = setTimeout(() => tell("", { lasting: true }), FRESH + 30 * text.length);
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

// The reverse of review/patches.py.
function patched(old, patch) {
  if (patch?.blocks) {
    return patch.blocks.flatMap((block) => (Array.isArray(block) ? block : old.slice(block, block + BLOCK)));
  }
  if (patch?.constructor !== Object) return patch;
  return Object.fromEntries(Object.entries(patch).map(([key, value]) => [key, patched(old?.[key], value)]));
}

async function redraw(action = {}) {
  document.body.classList.add("busy");
  try {
    const asked = lineWidth();
    const request = { ...action, width: asked, view: review.score.view(), has: review.state?.number };
    const state = patched(review.state, await ask("state", request));
    width = asked;
    show(state);
  } finally {
    document.body.classList.remove("busy");
  }
}

function show(state) {
  const before = review.state;
  const isNews = before && before.revision !== state.revision;
  const ids = before?.takes === state.takes ? review.selected.map((at) => before.notes.id[at]) : [];
  const after = (id) => state.notes.id.findIndex((other) => other >= id); // if it was dropped
  const wasShown = ids.length > 0 && review.score.shows(review.selected[0]);
  state.green = new Set(isNews ? state.changed : []);
  for (const [action, offered] of Object.entries(state.offers)) actionButton(action).hidden = !offered;
  review.show(state, ids.slice(0, 1).map(after).filter((at) => at >= 0));
  for (const note of wasShown ? review.selected : []) review.score.reveal(state.notes.printed[note], note, true);
  clearTimeout(greenTimer);
  greenTimer = setTimeout(fade, FRESH);
  element("parts-download").hidden = state.parts.length < 2;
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
  } else if (isNews) {
    tell(before.problem && state.news === before.news ? "" : state.news);
  }
}

function fade() {
  if (!review.state.green.size) return;
  review.state.green.clear();
  review.tint();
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

const actionButton = (action) => document.querySelector(`[data-action="${action}"]`);

async function correct({ action, value }) {
  const [note, other] = review.selected.map((at) => review.state.notes.id[at]);
  const send = (answer) => act(action, { note, value: answer });
  if (action in QUESTIONS) {
    question(...(await QUESTIONS[action](review.selected[0])), send);
  } else if (action === "cut" && other === undefined) {
    const heading = "To cut a stretch, Shift-click the note after it first. Or cut:";
    question(heading, Object.keys(CUTS), (choice) => send(CUTS[choice]), false);
  } else {
    send(["bar", "cut"].includes(action) ? other : value);
  }
}

function question(heading, choices, send, typed = true) {
  const choice = (text) => make("button", { onclick: () => send(text) }, text);
  element("asked").textContent = heading;
  element("answer").value = "";
  element("answer").hidden = element("apply").hidden = element("apply").disabled = !typed;
  element("choices").replaceChildren(...choices.map(choice));
  element("apply").onclick = () => element("answer").value && send(element("answer").value);
  element("question").showModal();
}

// The browser lays out the paper as soon as this returns, so it cannot wait for a promise.
function wholeSheet() {
  const request = new XMLHttpRequest();
  request.open("GET", "sheet", false);
  request.send();
  return JSON.parse(request.responseText);
}

function tap() {
  if (taps) {
    taps.push(Number(review.player.time.toFixed(3)));
  } else {
    review.player.play(review.state, "take", review.cue("take"), { clicks: false });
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
    if (lineWidth() && (stale || lineWidth() !== width)) await redraw();
  });
  setTimeout(followFile, POLL);
}

review.onReading = (flags) => act("reading", { value: flags });
review.onRestart = (value) => act("cut", { value });
review.sheet = wholeSheet;
review.player.onStop = () => finishTapping(true);
review.onSelect = () => {
  const [note, other] = review.selected;
  const { notes, parts, take, accompaniment } = review.state;
  const part = parts[take[note]?.[4]];
  const label = (action, text) => (actionButton(action).firstChild.textContent = text);
  element("actions").disabled = note === undefined;
  label("bar", other === undefined ? "Bar starts here" : "This is one bar");
  label("cut", other === undefined ? "Cut…" : "Cut this");
  label("melody", accompaniment.includes(note) ? "Is melody" : "Not melody");
  actionButton("staff").disabled = notes.staves[note] < 2;
  actionButton("spelling").disabled = part?.drums || accompaniment.includes(note);
  actionButton("string").disabled = !part?.strings.length;
};
review.score.onMissing = () =>
  enqueue(async () => {
    const lines = review.score.missing();
    if (!lines.length) return;
    const { revision, engraved } = await ask("lines", { width, lines });
    if (revision === review.state.revision) review.score.fill(engraved);
  });

for (const button of document.querySelectorAll("[data-action]")) {
  button.onclick = () => correct(button.dataset).catch((error) => tell(error.message, { trouble: true }));
  review.keys[button.dataset.key] = (event) => event.repeat || button.hidden || button.click();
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
