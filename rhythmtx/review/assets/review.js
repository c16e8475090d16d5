// What the static and the live page share: looking, selecting and listening.

const NARROW = matchMedia("(max-width: 820px), (max-height: 520px)"); // as in review.css
const SHORT = matchMedia("(max-height: 520px)");
const VERSIONS = ["take", "transcription"];

class Review {
  state = null;
  selected = []; // indices of notes: one, or with Shift two
  time = 0;
  onSelect = () => {};
  onReading = null; // where a runner-up can be chosen
  onRestart = null; // where a restart can be cut
  sheet = () => []; // every line of music, for printing
  score = new ScoreView(this.#pickHead.bind(this), this.#seekBar.bind(this), this.#pickChord.bind(this));
  roll = new Roll(this.#pick.bind(this), this.seek.bind(this));
  player = new Player(this.#point.bind(this), this.#showPlaying.bind(this));
  keys = {
    arrowleft: (event) => this.#step(-1, event.shiftKey),
    arrowright: (event) => this.#step(1, event.shiftKey),
    arrowup: () => this.#climb(1),
    arrowdown: () => this.#climb(-1),
    escape: () => this.select([]),
    " ": (event) => this.#toggle(this.player.version ?? VERSIONS[Number(event.shiftKey)]),
    n: () => this.#visitDoubt(1),
    p: () => this.#visitDoubt(-1),
  };
  #doubts = []; // indices of bars
  #doubt = -1;
  #printing = matchMedia("print");
  #visited = new Set(); // times of doubtful bars' first notes
  #bar = null; // printed, under the playhead
  #cued = false; // whether playing starts from the selected note, not from the playhead

  constructor() {
    for (const version of VERSIONS) element(version).onclick = () => this.#toggle(version);
    element("position").oninput = (event) => this.seek(Number(event.target.value));
    element("clicks").onchange = () => this.player.version && this.seek(this.time);
    element("next").onclick = () => this.#visitDoubt(1);
    element("previous").onclick = () => this.#visitDoubt(-1);
    document.onkeydown = (event) => this.#press(event);
    // A control that kept the focus after a click would take Space and the arrows.
    document.onpointerup = () => element("question").open || document.activeElement.blur();
    addEventListener("resize", () => this.state && this.roll.draw());
    NARROW.onchange = () => {
      for (const panel of document.querySelectorAll("aside details")) panel.open = !NARROW.matches;
    };
    NARROW.onchange();
    element("fold").onclick = () => this.#openRoll(element("roll").hidden);
    SHORT.onchange = () => this.#openRoll(!SHORT.matches);
    SHORT.onchange();
    this.#prepareForPrinting();
  }

  show(state, selected = []) {
    this.time = this.state ? this.time : state.start;
    this.state = state;
    element("verdict").textContent = state.verdict;
    const notices = [state.problem, ...state.warnings].filter(Boolean);
    element("notices").replaceChildren(...notices.map((line) => make("li", {}, line)));
    element("notices").hidden = !notices.length;
    element("readings").replaceChildren(...state.readings.map(this.#readingItem, this));
    element("restarts").replaceChildren(...state.restarts.map(this.#restartItem, this));
    element("parts").replaceChildren(...(state.parts.length > 1 ? state.parts.map(partItem) : []));
    element("take").textContent = state.recording ? "Recording" : "Take";
    this.player.follow(state);
    this.#showOverview();
    this.#orderDoubts();
    this.score.show(state);
    this.roll.show(state);
    this.select(selected);
    this.#bar = null;
    this.#point(this.time);
  }

  // After a change to `state.green`, the bars that changed just now.
  tint() {
    this.#showOverview();
    this.score.tint();
    this.roll.draw();
  }

  select(notes) {
    const { take, parts, printed, notes: columns } = this.state;
    const words = (at) => {
      const part = parts.length > 1 ? `${parts[take[at][4]].name}: ` : "";
      return `${part}${columns.name[at]} in bar ${printed[columns.printed[at]]}${this.#pass(at)}`;
    };
    this.selected = notes;
    this.#cued &&= notes.length > 0;
    element("selected").textContent =
      notes.length === 1
        ? `${words(notes[0])}, ${take[notes[0]][0].toFixed(2)} s`
        : notes.map(words).join(" to ") || "Click a note, or press →";
    this.score.select(notes);
    this.roll.select(notes);
    this.onSelect();
  }

  goTo(note, keep = [], still = false) {
    this.#cued = true;
    this.select([...keep, note]);
    this.score.reveal(this.state.notes.printed[note], note, still);
    this.roll.reveal(this.state.take[note][0]);
    if (!this.player.version) this.#point(this.state.take[note][0]);
  }

  seek(time) {
    time = clamp(time, this.state.start, this.state.end);
    this.#cued = false;
    this.#point(time);
    this.score.reveal(printedAt(this.state, time));
    this.roll.reveal(time);
    if (this.player.version) this.#play(this.player.version, time);
  }

  // Where playing this version starts.
  cue(version) {
    return this.#cued ? this.state[version][this.selected[0]][0] : this.time;
  }

  #pick(note, event) {
    const first = this.selected.slice(0, 1).filter((other) => other !== note);
    this.goTo(note, event.shiftKey ? first : [], event.type === "click");
    if (!this.player.version) this.player.audition(this.state, note);
  }

  // A head under a repeat sign stands for a note of each pass. Another click gives the next.
  #pickHead(head, event) {
    const { standIns, notes, take } = this.state;
    const later = Object.keys(standIns).map(Number).filter((at) => standIns[at] === head);
    const passes = [head, ...later.filter((at) => notes.printed[at] === notes.printed[head])];
    const again = passes.indexOf(this.selected.at(-1));
    const note = again < 0 ? this.#inThisPass(passes, (at) => take[at][0]) : passes[(again + 1) % passes.length];
    this.#pick(note, event);
  }

  // A chord symbol is corrected through the note that is played nearest to it.
  #pickChord(bar, nth, event) {
    const { chords, take, visits, end } = this.state;
    const visit = visits.findIndex(([, printed]) => printed === bar);
    const inBar = ([time]) => time >= visits[visit][0] - 0.002 && time < (visits[visit + 1]?.[0] ?? end);
    const [time] = chords.filter(inBar)[nth] ?? visits[visit];
    this.#pick(least([...take.keys()], (at) => Math.abs(take[at][0] - time)), event);
  }

  #seekBar(bar) {
    const times = this.state.visits.filter(([, printed]) => printed === bar).map(([time]) => time);
    this.seek(this.#inThisPass(times, (time) => time));
  }

  // Of the times that one place is played, the one that the playhead reaches without a jump.
  #inThisPass(choices, timeOf) {
    const { visits } = this.state;
    const stretch = (time) =>
      visits.filter(([seconds, bar], at) => at && seconds <= time + LEAD_IN && bar <= visits[at - 1][1]).length;
    return least(choices, (choice) => Math.abs(stretch(timeOf(choice)) - stretch(this.time)));
  }

  #pass(note) {
    const { visits, notes } = this.state;
    const bars = visits.filter(([, printed]) => printed === notes.printed[note]).map((visit) => visit[2]);
    return bars.length > 1 ? `, pass ${bars.filter((bar) => bar <= notes.bar[note]).length} of ${bars.length}` : "";
  }

  // The notes written at one tick, from the lowest of the last part.
  #chord(note) {
    const { take, notes } = this.state;
    const all = notes.tick.flatMap((tick, at) => (tick === notes.tick[note] ? [at] : []));
    return all.sort((one, other) => take[other][4] - take[one][4] || take[one][2] - take[other][2]);
  }

  #step(direction, shiftKey) {
    const { take, notes } = this.state;
    const from = this.selected.at(-1);
    if (from === undefined) {
      const [start, end] = this.score.view();
      const time = start <= this.time && this.time < end ? this.time : start;
      return this.#pick(Math.max(take.findIndex(([onset]) => onset >= time - LEAD_IN), 0), {});
    }
    const passed = (at) => (notes.tick[at] - notes.tick[from]) * direction <= 0 || take[at][4] !== take[from][4];
    let next = from;
    while (next in take && passed(next)) next += direction;
    if (!(next in take)) return;
    const away = (at) => (passed(at) ? Infinity : Math.abs(take[at][2] - take[from][2]));
    this.#pick(least(this.#chord(next), away), { shiftKey });
  }

  #climb(direction) {
    if (!this.selected.length) return false;
    const chord = this.#chord(this.selected.at(-1));
    const next = chord[chord.indexOf(this.selected.at(-1)) + direction];
    if (next !== undefined) this.#pick(next, {});
  }

  // A handler that returns false leaves the key to the browser.
  #press(event) {
    const key = `${event.ctrlKey || event.metaKey ? "ctrl+" : ""}${event.key.toLowerCase()}`;
    const typed = event.getModifierState("AltGraph") ? event.key : key;
    const forControl = [" ", "enter"].includes(key) && event.target.matches("button, a, summary, input");
    const forSlider = key.startsWith("arrow") && event.target.id === "position";
    const forBrowser = event.altKey && key.startsWith("arrow");
    if (!this.state || element("question").open || forControl || forSlider || forBrowser) return;
    if (Object.hasOwn(this.keys, typed) && this.keys[typed](event) !== false) event.preventDefault();
  }

  #toggle(version) {
    if (this.player.version === version) this.player.stop();
    else this.#play(version, this.player.version ? this.time : this.cue(version));
  }

  #play(version, from, until) {
    this.player.play(this.state, version, from, { until, clicks: element("clicks").checked });
  }

  #showPlaying() {
    for (const version of VERSIONS) {
      element(version).setAttribute("aria-pressed", this.player.version === version);
    }
  }

  #point(time) {
    const { state, player } = this;
    const bar = printedAt(state, time + LEAD_IN);
    this.time = element("position").value = time;
    element("clock").textContent = `${clock(time)} / ${clock(state.end)}`;
    this.roll.point(time);
    this.score.sound(player.version || (time > state.start && !this.#cued) ? bar : null);
    if (player.version) this.roll.reveal(time);
    if (player.version && bar !== this.#bar) this.score.reveal(bar);
    this.#bar = bar;
  }

  #openRoll(open) {
    element("roll").hidden = !open;
    element("fold").setAttribute("aria-expanded", open);
    if (!open || !this.state) return;
    this.roll.draw();
    this.roll.reveal(this.time);
    for (const note of this.selected.slice(-1)) this.score.reveal(this.state.notes.printed[note], note, true);
  }

  // The screen's lines are of its own width, and on the live page most are not engraved.
  #prepareForPrinting() {
    const paper = element("paper");
    const fill = () => {
      if (paper.firstChild) return;
      paper.replaceChildren(...this.sheet().map((innerHTML) => make("div", { className: "line", innerHTML })));
    };
    addEventListener("beforeprint", fill);
    addEventListener("afterprint", () => paper.replaceChildren());
    this.#printing.onchange = ({ matches }) => (matches ? fill() : paper.replaceChildren());
  }

  // Or of the next bar that has one.
  #firstNote(bar) {
    return Math.max(this.state.notes.bar.findIndex((at) => at >= bar), 0);
  }

  // After a correction, the bars already heard go to the front, so that Next goes on to new ones.
  #orderDoubts() {
    const { bars, take, notes } = this.state;
    const ranked = [...bars.keys()].filter((at) => bars[at].doubtful);
    ranked.sort((one, other) => bars[one].sure - bars[other].sure);
    const visited = new Set(notes.bar.filter((_, note) => this.#visited.has(take[note][0])));
    const heard = new Set(ranked.filter((at) => visited.has(at)));
    this.#doubts = [...heard, ...ranked.filter((at) => !heard.has(at))];
    this.#doubt = heard.size - 1;
    element("next").disabled = element("previous").disabled = !ranked.length;
    element("next").textContent = ranked.length
      ? `${plural(ranked.length, "doubtful bar")} ›`
      : "No doubtful bars";
  }

  #visitDoubt(direction) {
    const count = this.#doubts.length;
    if (!count) return;
    this.#doubt = (Math.max(this.#doubt + direction, -1) + count) % count;
    const bar = this.#doubts[this.#doubt];
    const note = this.#firstNote(bar);
    const { take, barLines } = this.state;
    this.#visited.add(take[note][0]);
    element("next").textContent = `Doubtful ${this.#doubt + 1} of ${count} ›`;
    this.goTo(note);
    this.#play("take", Math.min(barLines[bar], take[note][0]), barLines[bar + 1]);
  }

  #showOverview() {
    const { bars, barLines, start, end } = this.state;
    Object.assign(element("position"), { min: start, max: end });
    element("overview").setAttribute("viewBox", `${start} 0 ${end - start} 1`);
    element("overview").replaceChildren();
    bars.forEach((_, at) => {
      const [tint, x] = [barTint(this.state, at), barLines[at]];
      const mark = { class: tint, x, width: barLines[at + 1] - x, height: 1 };
      if (tint) element("overview").append(shape("rect", mark));
    });
  }

  #restartItem([start, end]) {
    const hear = () => {
      this.seek(start);
      this.#play("take", start, end + 3);
    };
    const buttons = [make("button", { onclick: hear }, "Hear")];
    if (this.onRestart) buttons.push(make("button", { onclick: () => this.onRestart([start, end]) }, "Cut the first try"));
    const words = `The music from ${clock(start, 1)} seems to start again at ${clock(end, 1)}.`;
    return make("li", {}, words, make("div", { className: "group" }, ...buttons));
  }

  #readingItem({ text, probability, flags, chosen }, rank) {
    const chance = chosen ? "your choice" : `${Math.round(100 * probability)}%`;
    const words = [make("span", { className: "chance" }, chance), text];
    const unbroken = flags.split(/(?<= )(?=--)/).map((flag) => make("span", {}, flag));
    const item =
      rank && this.onReading
        ? make("button", { title: flags, onclick: () => this.onReading(flags) }, ...words)
        : make("div", {}, ...words, this.onReading ? "" : make("code", {}, ...unbroken));
    item.className = "reading";
    return make("li", {}, item);
  }
}

function partItem({ name }, part) {
  return make("li", {}, make("i", { className: "swatch", style: `background: ${partColour(part)}` }), name);
}
