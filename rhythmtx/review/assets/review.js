// What the static and the live page share: looking, selecting and listening.

const NARROW = matchMedia("(max-width: 820px)"); // as in review.css
const VERSIONS = ["take", "transcription"];

class Review {
  state = null;
  selected = []; // indices of notes: one, or with Shift two
  time = 0;
  onSelect = () => {};
  onReading = null; // where a runner-up can be chosen
  score = new ScoreView(this.#pick.bind(this), (bar) => this.seek(this.state.barLines[bar]));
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
  #visited = new Set(); // times of doubtful bars' first notes
  #bar = null; // under the playhead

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
  }

  show(state, selected = []) {
    this.time = this.state ? this.time : state.start;
    this.state = state;
    element("verdict").textContent = state.verdict;
    const notices = [state.problem, ...state.warnings].filter(Boolean);
    element("notices").replaceChildren(...notices.map((line) => make("li", {}, line)));
    element("notices").hidden = !notices.length;
    element("readings").replaceChildren(...state.readings.map(this.#readingItem, this));
    this.player.follow(state);
    this.#showOverview();
    this.#orderDoubts();
    this.score.show(state);
    this.roll.show(state);
    this.select(selected);
    this.#bar = null;
    this.#point(this.time);
  }

  select(notes) {
    const { take, bars, notes: columns } = this.state;
    const words = (at) => `${columns.name[at]} in bar ${bars[columns.bar[at]].number}`;
    this.selected = notes;
    element("selected").textContent =
      notes.length === 1
        ? `${words(notes[0])}, ${take[notes[0]][0].toFixed(2)} s`
        : notes.map(words).join(" to ") || "Click a note, or press →";
    this.score.select(notes);
    this.roll.select(notes);
    this.onSelect();
  }

  goTo(note, keep = []) {
    this.select([...keep, note]);
    this.score.reveal(this.state.notes.bar[note]);
    this.roll.reveal(this.state.take[note][0]);
    if (!this.player.version) this.#point(this.state.take[note][0]);
  }

  seek(time) {
    time = clamp(time, this.state.start, this.state.end);
    this.#point(time);
    this.score.reveal(barAt(this.state, time));
    this.roll.reveal(time);
    if (this.player.version) this.#play(this.player.version, time);
  }

  #pick(note, event) {
    const first = this.selected.slice(0, 1).filter((other) => other !== note);
    this.goTo(note, event.shiftKey ? first : []);
    if (!this.player.version) this.player.audition(this.state.take[note][2]);
  }

  // The notes written at one tick, from the lowest.
  #chord(note) {
    const { take, notes } = this.state;
    const all = notes.tick.flatMap((tick, at) => (tick === notes.tick[note] ? [at] : []));
    return all.sort((one, other) => take[one][2] - take[other][2]);
  }

  #step(direction, shiftKey) {
    const { take, notes } = this.state;
    const from = this.selected.at(-1);
    if (from === undefined) {
      const [start, end] = this.score.view();
      const time = start <= this.time && this.time < end ? this.time : start;
      return this.#pick(Math.max(take.findIndex(([onset]) => onset >= time - LEAD_IN), 0), {});
    }
    let next = from;
    while (next in take && (notes.tick[next] - notes.tick[from]) * direction <= 0) next += direction;
    if (!(next in take)) return;
    const away = (at) => Math.abs(take[at][2] - take[from][2]);
    this.#pick(this.#chord(next).sort((one, other) => away(one) - away(other))[0], { shiftKey });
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
    else this.#play(version, this.time);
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
    const bar = barAt(state, time + LEAD_IN);
    this.time = element("position").value = time;
    element("clock").textContent = `${clock(time)} / ${clock(state.end)}`;
    this.roll.point(time);
    this.score.sound(player.version || (time > state.start && !this.selected.length) ? bar : null);
    if (player.version) this.roll.reveal(time);
    if (player.version && bar !== this.#bar) this.score.reveal(bar);
    this.#bar = bar;
  }

  #firstNote(bar) {
    return this.state.notes.bar.indexOf(bar);
  }

  // After a correction, the bars already heard go to the front, so that Next goes on to new ones.
  #orderDoubts() {
    const { bars, take, doubtful } = this.state;
    const ranked = [...bars.keys()].filter((at) => bars[at].sure < doubtful);
    ranked.sort((one, other) => bars[one].sure - bars[other].sure);
    const heard = new Set(ranked.filter((at) => this.#visited.has(take[this.#firstNote(at)][0])));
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

  #readingItem({ text, probability, flags }, rank) {
    const words = [make("span", { className: "chance" }, `${Math.round(100 * probability)}%`), text];
    const unbroken = flags.split(/(?<= )(?=--)/).map((flag) => make("span", {}, flag));
    const item =
      rank && this.onReading
        ? make("button", { title: flags, onclick: () => this.onReading(flags) }, ...words)
        : make("div", {}, ...words, this.onReading ? "" : make("code", {}, ...unbroken));
    item.className = "reading";
    return make("li", {}, item);
  }
}
