// The engraved score: a box for each line of music, filled when it comes near the window.

const NEAR = 300; // pixels beyond the window
const KEPT = 40; // drawings of lines

class ScoreView {
  onMissing = () => {}; // called when `missing` has something
  #box = element("score");
  #state = null;
  #selected = [];
  #sounding = null;
  #drawings = new Map(); // by their text, the latest last
  #watcher = new IntersectionObserver(() => this.missing().length && this.onMissing(), {
    rootMargin: `${NEAR}px`,
  });

  constructor(onNote, onBar) {
    this.#box.onclick = (event) => {
      const line = event.target.closest(".line");
      const head = line && nearestTo(event, line.querySelectorAll(".notehead"), 14);
      const note = head?.closest(".note") ?? event.target.closest(".note");
      const measure = event.target.closest(".measure");
      if (note) onNote(parseInt(note.id.slice(1)), event);
      else if (measure) onBar(Number(measure.dataset.bar));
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
  }

  missing() {
    return this.#linesWithin(2 * NEAR).filter((at) => !this.#box.children[at].firstChild);
  }

  // The span of the take that is in the window, in seconds.
  view() {
    const shown = this.#linesWithin(0);
    if (!shown.length) return [-1e9, 5];
    const { lines, barLines } = this.#state;
    return [barLines[lines[shown[0]][0]], barLines[lines[shown.at(-1)][1]]];
  }

  select(notes) {
    this.#selected = notes;
    for (const old of this.#box.querySelectorAll(".selected")) old.classList.remove("selected");
    for (const halo of this.#box.querySelectorAll(".halo")) halo.remove();
    for (const note of notes.flatMap((at) => [...this.#box.querySelectorAll(`[id^="n${at}-"]`)])) {
      const { x, y, width, height } = (note.querySelector(".notehead") ?? note).getBBox();
      note.classList.add("selected");
      note.prepend(shape("circle", { class: "halo", cx: x + width / 2, cy: y + height / 2, r: 260 }));
    }
  }

  sound(bar) {
    this.#sounding = bar;
    this.#box.querySelector(".sounding")?.classList.remove("sounding");
    this.#box.querySelector(`[data-bar="${bar}"]`)?.classList.add("sounding");
  }

  reveal(bar) {
    const line = this.#box.children[this.#state.lines.findLastIndex(([first]) => first <= bar)];
    const [top, bottom] = this.#window();
    const box = line.getBoundingClientRect();
    if (box.top < top - 20 || box.bottom > bottom + 20) {
      scrollBy(0, box.top - top - Math.max(bottom - top - box.height, 0) / 3);
    }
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
    const lineOf = (bar) => this.#state.lines.findLastIndex(([first]) => first <= bar);
    const { notes, take, lines, barLines } = this.#state;
    const chosen = this.#selected.find((note) => shown.includes(lineOf(notes.bar[note])));
    const at = chosen === undefined ? shown[0] : lineOf(notes.bar[chosen]);
    const time = chosen === undefined ? barLines[lines[at][0]] : take[chosen][0];
    const top = (line) => this.#box.children[line].getBoundingClientRect().top;
    const before = top(at);
    return () => {
      const note = this.#state.take.findIndex(([onset]) => onset >= time - 0.001);
      const bar = chosen === undefined ? barAt(this.#state, time + 0.1) : this.#state.notes.bar.at(note);
      scrollBy(0, top(lineOf(bar)) - before);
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
  #decorate(lines) {
    const bars = lines.flatMap((at) =>
      [...this.#box.children[at].querySelectorAll(".measure")].map((measure, offset) => {
        const rules = measure.querySelectorAll(":scope > .staff > path");
        const [first, last] = [rules[0], rules[rules.length - 1]].map((rule) => rule.getBBox());
        return { measure, first, last, bar: this.#state.lines[at][0] + offset };
      }),
    );
    for (const { measure, first, last, bar } of bars) {
      const frame = { x: first.x, y: first.y - 250, width: first.width, rx: 80 };
      measure.dataset.bar = bar;
      measure.setAttribute("class", `measure ${barTint(this.#state, bar)}`);
      if (measure.querySelector(".backdrop")) continue;
      measure.prepend(shape("rect", { class: "backdrop", ...frame, height: last.y - first.y + 500 }));
    }
  }
}
