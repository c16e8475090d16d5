// The engraved score: a box for each line of music, filled when it comes near the window.
// Bars here are the printed ones, which a repeat sign lets stand for several played bars.

const NEAR = 300; // pixels beyond the window
const KEPT = 40; // drawings of lines
const CLEAR = 24; // pixels kept between what is revealed and the window's edges
const SMALLEST = 3.4; // Verovio's units to a pixel; a bar that would be smaller scrolls sideways

class ScoreView {
  onMissing = () => {}; // called when `missing` has something
  #box = element("score");
  #state = null;
  #selected = [];
  #sounding = null;
  #staff = 0; // of the system, the one to keep in view where not all of them fit
  #awaited = null; // what to reveal once its line is engraved
  #drawings = new Map(); // by their text, the latest last
  #watcher = new IntersectionObserver(() => this.missing().length && this.onMissing(), {
    rootMargin: `${NEAR}px`,
  });

  constructor(onHead, onBar, onChord) {
    this.#box.onclick = (event) => {
      const line = event.target.closest(".line");
      const symbol = event.target.closest(".harm");
      const head = line && nearestTo(event, line.querySelectorAll(".notehead, .tabGrp .note"), 14);
      const note = head?.closest(".note[id^=n][id*='-']") ?? event.target.closest(".note[id*='-']");
      const measure = event.target.closest("[data-bar]");
      const bar = Number(measure?.dataset.bar);
      if (symbol) onChord(bar, [...measure.querySelectorAll(".harm")].indexOf(symbol), event);
      else if (note) onHead(parseInt(note.id.slice(1)), event);
      else if (measure) onBar(bar);
    };
  }

  // `state.engraved` holds lines by index. Without it, the page came with all of them.
  show(state) {
    const restore = this.#place();
    this.#state = state;
    if (state.engraved) {
      const height = this.#box.querySelector(".line > svg")?.clientHeight || 200;
      const empty = () => make("div", { className: "line", style: `height: ${height}px` });
      this.#box.replaceChildren(...state.lines.map(empty));
      this.#insert(state.engraved);
    } else {
      this.#decorate([...state.lines.keys()]);
    }
    restore();
    this.#watcher.disconnect();
    for (const line of this.#box.children) this.#watcher.observe(line);
  }

  fill(engraved) {
    const restore = this.#place();
    this.#insert(engraved);
    restore();
    this.select(this.#selected);
    this.sound(this.#sounding);
    if (this.#awaited) this.reveal(...this.#awaited);
  }

  missing() {
    return this.#linesWithin(2 * NEAR).filter((at) => !this.#box.children[at].firstChild);
  }

  // The span of the take, the first time through, that is in the window. In seconds.
  view() {
    const shown = this.#linesWithin(0);
    if (!shown.length) return [-1e9, 5];
    const { lines, end } = this.#state;
    return [this.#opens(lines[shown[0]][0]), this.#opens(lines[shown.at(-1)][1]) ?? end];
  }

  shows(note) {
    return this.#linesWithin(0).includes(this.#lineOf(this.#state.notes.printed[note]));
  }

  // A note that has no head in its own bar, as under a bar-repeat sign, marks that bar.
  select(notes) {
    const { take, parts, notes: columns } = this.#state;
    this.#selected = notes;
    for (const old of this.#box.querySelectorAll(".selected")) old.classList.remove("selected");
    for (const halo of this.#box.querySelectorAll(".halo")) halo.remove();
    for (const at of notes) {
      this.#staff = parts[take[at][4]].firstStaff + columns.staff[at];
      for (const note of this.#heads(at)) {
        const { x, y, width, height } = (note.querySelector(".notehead") ?? note).getBBox();
        note.classList.add("selected");
        note.prepend(shape("circle", { class: "halo", cx: x + width / 2, cy: y + height / 2, r: 260 }));
      }
      if (!this.#head(at)) this.#backdrop(columns.printed[at])?.classList.add("selected");
    }
  }

  sound(bar) {
    this.#sounding = bar;
    this.#box.querySelector(".sounding")?.classList.remove("sounding");
    this.#backdrop(bar)?.classList.add("sounding");
  }

  tint() {
    const tints = [];
    for (const [, printed, bar] of this.#state.visits) {
      if (tints[printed] !== "changed") tints[printed] = barTint(this.#state, bar) || tints[printed];
    }
    for (const { classList, dataset } of this.#box.querySelectorAll("[data-bar]")) {
      for (const tint of ["changed", "doubtful"]) classList.toggle(tint, tints[dataset.bar] === tint);
    }
  }

  // The whole line if it fits, and otherwise the note, or the staff of the last one selected.
  // With `still`, nothing moves if that can be seen already.
  reveal(bar, note = null, still = false) {
    const line = this.#box.children[this.#lineOf(bar)];
    const head = note === null ? null : this.#head(note);
    const staves = this.#measure(bar)?.querySelectorAll(":scope > .staff > path:first-of-type");
    const [top, bottom] = this.#window();
    const whole = line.getBoundingClientRect();
    const part = (head?.querySelector(".notehead") ?? head ?? staves?.[this.#staff] ?? line)
      .getBoundingClientRect();
    const below = head ? CLEAR : 3 * CLEAR; // a staff is known by its top line
    const seen = part.top >= top + (still ? 0 : CLEAR) && part.bottom <= bottom - (still ? 0 : below);
    this.#awaited = line.firstChild ? null : [bar, note];
    if (part.left < whole.left || part.right > whole.right) line.scrollLeft += part.left - whole.left - CLEAR;
    if (still && seen) return;
    if (whole.height <= bottom - top || !line.firstChild) {
      if (seen && whole.top >= top - CLEAR && whole.bottom <= bottom + CLEAR) return;
      scrollBy(0, whole.top - top - Math.max(bottom - top - whole.height, 0) / 3);
    } else if (!seen) {
      const centred = (part.top + part.bottom - top - bottom) / 2;
      scrollBy(0, clamp(centred, whole.top - top, whole.bottom - bottom));
    }
  }

  #heads(note) {
    return this.#box.querySelectorAll(`[id^="n${this.#state.standIns[note] ?? note}-"]`);
  }

  #head(note) {
    const measure = this.#measure(this.#state.notes.printed[note]);
    return [...this.#heads(note)].find((head) => measure?.contains(head));
  }

  #measure(bar) {
    return this.#box.querySelector(`.measure[data-bar="${bar}"]`);
  }

  #backdrop(bar) {
    return this.#box.querySelector(`.backdrop[data-bar="${bar}"]`);
  }

  #lineOf(bar) {
    return this.#state.lines.findLastIndex(([first]) => first <= bar);
  }

  #opens(bar) {
    return this.#state.visits.find(([, printed]) => printed === bar)?.[0];
  }

  #window() {
    const edge = (selector) => document.querySelector(selector).getBoundingClientRect();
    return [edge("#transport").bottom, edge("footer").top];
  }

  #linesWithin(margin) {
    const [top, bottom] = this.#window();
    return [...this.#box.children].flatMap((line, at) => {
      const box = line.getBoundingClientRect();
      return box.bottom > top - margin && box.top < bottom + margin ? [at] : [];
    });
  }

  // Returns a function that scrolls the same music back to the same height.
  #place() {
    const shown = this.#state && scrollY > 0 ? this.#linesWithin(0) : [];
    if (!shown.length) return () => {};
    const { notes, take, lines } = this.#state;
    const chosen = this.#selected.find((note) => shown.includes(this.#lineOf(notes.printed[note])));
    const at = chosen === undefined ? shown[0] : this.#lineOf(notes.printed[chosen]);
    const time = chosen === undefined ? this.#opens(lines[at][0]) : take[chosen][0];
    const top = (line) => this.#box.children[line].getBoundingClientRect().top;
    const before = top(at);
    return () => {
      const state = this.#state;
      const note = state.take.findIndex(([onset]) => onset >= time - 0.001);
      const bar = chosen === undefined ? printedAt(state, time + 0.1) : state.notes.printed.at(note);
      scrollBy(0, top(this.#lineOf(bar)) - before);
    };
  }

  // A line that has not changed keeps its drawing.
  #insert(engraved) {
    for (const [at, svg] of Object.entries(engraved)) {
      const line = this.#box.children[at];
      const known = this.#drawings.get(svg);
      line.style = "";
      if (known && !known.isConnected) line.replaceChildren(known);
      else line.innerHTML = svg;
      this.#drawings.delete(svg);
      this.#drawings.set(svg, line.firstElementChild);
      if (this.#drawings.size > KEPT) this.#drawings.delete(this.#drawings.keys().next().value);
    }
    this.#decorate(Object.keys(engraved));
  }

  // Every measurement comes before any change, so that the page is laid out once.
  // Backdrops go before the whole system: a slur belongs to the bar in which it begins.
  #decorate(lines) {
    const drawings = lines.map((at) => this.#box.children[at].firstElementChild);
    const bars = lines.flatMap((at, nth) =>
      [...drawings[nth].querySelectorAll(".measure")].map((measure, offset) => {
        const rules = measure.querySelectorAll(":scope > .staff > path");
        const [first, last] = [rules[0], rules[rules.length - 1]].map((rule) => rule.getBBox());
        return { measure, first, last, bar: this.#state.lines[at][0] + offset };
      }),
    );
    for (const drawing of drawings) {
      drawing.style.minWidth = `${drawing.viewBox.baseVal.width / SMALLEST}px`;
      for (const old of drawing.querySelectorAll(".backdrop")) old.remove();
    }
    for (const { measure, first, last, bar } of bars) {
      const frame = { x: first.x, y: first.y - 250, width: first.width, height: last.y - first.y + 500 };
      measure.dataset.bar = bar;
      measure.closest(".system").before(shape("rect", { class: "backdrop", "data-bar": bar, rx: 80, ...frame }));
    }
    this.tint();
  }
}
