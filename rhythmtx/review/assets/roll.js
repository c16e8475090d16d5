// The take as a piano roll under its bar lines. Only the stretch around the window is drawn.

const PIXELS = 110; // to a second
const LABELS = 16; // pixels above the notes, for bar numbers

class Roll {
  #box = element("roll");
  #svg = this.#box.firstElementChild;
  #state = null;
  #selected = [];
  #compass = [];
  #accompaniment = new Set();
  #drawn = -Infinity; // the scroll position of the last drawing
  #playhead = shape("line", { class: "playhead", y2: "100%" });

  constructor(onNote, onTime) {
    this.#box.onscroll = () => {
      if (Math.abs(this.#box.scrollLeft - this.#drawn) > this.#box.clientWidth / 4) this.draw();
    };
    this.#box.onwheel = (event) => {
      if (event.ctrlKey) return;
      event.preventDefault();
      this.#box.scrollLeft += event.deltaX + event.deltaY;
    };
    this.#svg.onclick = (event) => {
      const key = nearestTo(event, this.#svg.querySelectorAll(".key"), 8);
      const across = event.clientX - this.#svg.getBoundingClientRect().left;
      if (key) onNote(Number(key.dataset.note), event);
      else onTime(this.#state.start + (across - LABELS) / PIXELS);
    };
  }

  show(state) {
    const moved = this.#state ? (this.#state.start - state.start) * PIXELS : 0;
    const pitches = [...new Set([...state.take.map((row) => row[2]), ...state.dropped.map((row) => row[1])])];
    this.#state = state;
    this.#compass = [Math.min(...pitches) - 1, Math.max(...pitches) + 1];
    this.#accompaniment = new Set(state.accompaniment);
    this.#svg.setAttribute("width", Math.max(this.#x(state.end) + LABELS, this.#box.clientWidth));
    this.#box.scrollLeft += moved;
  }

  select(notes) {
    this.#selected = notes;
    this.draw();
  }

  point(time) {
    this.#playhead.setAttribute("transform", `translate(${this.#x(time)})`);
  }

  reveal(time) {
    if (!this.#box.clientWidth) return; // it is closed
    const across = (this.#x(time) - this.#box.scrollLeft) / this.#box.clientWidth;
    if (across < 0.02 || across > 0.85) {
      this.#box.scrollLeft = this.#x(time) - this.#box.clientWidth / 4;
      this.draw();
    }
  }

  draw() {
    const { scrollLeft, clientWidth, clientHeight } = this.#box;
    const near = (start, end = start) =>
      this.#x(end) > scrollLeft - clientWidth / 2 && this.#x(start) < scrollLeft + 1.5 * clientWidth;
    this.#drawn = scrollLeft;
    const shapes = [...this.#grid(near), ...this.#keys(near, clientHeight), this.#playhead];
    this.#svg.replaceChildren(...shapes);
  }

  #x(time) {
    return LABELS + (time - this.#state.start) * PIXELS;
  }

  *#grid(near) {
    const { bars, barLines, printed, visits, clicks, cuts, edits = [] } = this.#state;
    const upright = (kind, x, y1) => shape("line", { class: kind, x1: x, x2: x, y1, y2: "100%" });
    for (const [at, bar] of bars.entries()) {
      if (!near(barLines[at], barLines[at + 1])) continue;
      const [x, tint] = [this.#x(barLines[at]), barTint(this.#state, at)];
      const width = this.#x(barLines[at + 1]) - x;
      const metre = bar.number > 1 && bar.metre === bars[at - 1].metre ? "" : ` · ${bar.metre}`;
      if (tint) yield shape("rect", { class: `tint ${tint}`, x, width, height: "100%" });
      yield upright("bar", x, 0);
      const number = printed[visits.find((visit) => visit[2] === at)[1]];
      if (number) yield shape("text", { x: x + 8, y: 12 }, `${number}${metre}`);
    }
    for (const [time, downbeat] of clicks) {
      if (!downbeat && near(time)) yield upright("beat", this.#x(time), LABELS);
    }
    for (const [start, end] of cuts) {
      const frame = { x: this.#x(start), width: (end - start) * PIXELS, height: "100%" };
      if (near(start, end)) yield shape("rect", { class: "cut", ...frame });
    }
    for (const { seconds } of edits) {
      if (seconds !== null && near(seconds)) {
        yield shape("path", { class: "pin", d: `M${this.#x(seconds) - 5} 0h10l-5 9z` });
      }
    }
  }

  *#keys(near, height) {
    const { take, notes, parts, dropped, doubtful } = this.#state;
    const [low, high] = this.#compass;
    const step = Math.min((height - LABELS - 4) / (high - low), 7);
    const box = (start, end, pitch) => ({
      x: this.#x(start),
      y: (LABELS + height) / 2 + ((high + low) / 2 - pitch) * step - 4,
      width: Math.max((end - start) * PIXELS, 5),
      height: Math.max(step, 4),
      rx: 1.5,
    });
    for (const [start, pitch] of dropped) {
      if (near(start)) yield shape("rect", { class: "dropped", ...box(start, start + 0.1, pitch) });
    }
    for (const [at, [start, end, pitch, , part]] of take.entries()) {
      if (!near(start, end)) continue;
      const frame = parts[part].drums ? { ...box(start, start, pitch), rx: 3 } : box(start, end, pitch);
      const key = shape("rect", { class: "key", "data-note": at, ...frame });
      if (parts.length > 1) key.style.setProperty("--key", partColour(part));
      key.classList.toggle("lower", notes.staff[at] > 0);
      key.classList.toggle("accompaniment", this.#accompaniment.has(at));
      key.classList.toggle("doubtful", notes.sure[at] < doubtful);
      key.classList.toggle("selected", this.#selected.includes(at));
      yield key;
    }
  }
}
