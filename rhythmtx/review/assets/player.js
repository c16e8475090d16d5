// Plays the rows of writers/playback.py, or for an audio take the recording itself.

const AHEAD = 1.5; // seconds of sound scheduled at a time: a background tab's timers are slow
const AHEAD_OF_RECORDING = 0.3; // less, since a recording may stall
const LEAD_IN = 0.05; // a note on the bar line may have been played a little before it

class Player {
  version = null; // "take" or "transcription", while one plays
  onStop = () => {};
  #context = null;
  #recording = element("recording");
  #run = null;

  constructor(onTime, onChange) {
    Object.assign(this, { onTime, onChange });
  }

  // The moment of the take that is leaving the speakers now.
  get time() {
    if (this.#run.recorded) return this.#recording.currentTime;
    return this.#audio.currentTime - (this.#audio.outputLatency || 0) - this.#run.origin;
  }

  play(state, version, from, { until = state.end, clicks = true, home = from } = {}) {
    this.#silence();
    const sounds = new Sounds(this.#audio);
    const origin = this.#audio.currentTime + 2 * LEAD_IN - from;
    const timer = setInterval(() => this.#advance(), 40);
    const recorded = version === "take" && Boolean(state.recording);
    const scheduled = from - LEAD_IN;
    this.#run = { state, from, until, clicks, home, origin, sounds, timer, recorded, scheduled };
    if (recorded) {
      this.#recording.currentTime = Math.max(scheduled, 0);
      // A pause before it has begun is no fault.
      this.#recording.play().catch((error) => error.name === "AbortError" || this.stop());
    }
    this.version = version;
    this.onChange();
    this.#advance();
  }

  // From the next sounds on.
  follow(state) {
    const { recording } = state;
    if (recording && this.#recording.getAttribute("src") !== recording) this.#recording.src = recording;
    if (this.#run) this.#run.state = state;
  }

  stop() {
    this.#silence();
    this.onChange();
    this.onStop();
  }

  audition(state, note) {
    const [, , pitch, , part] = state.take[note];
    const sounds = new Sounds(this.#audio);
    sounds.note(state, this.#audio.currentTime, this.#audio.currentTime + 0.25, pitch, 60, part);
    setTimeout(() => sounds.silence(), 1500);
  }

  get #audio() {
    this.#context ??= new AudioContext();
    if (this.#context.state === "suspended") this.#context.resume();
    return this.#context;
  }

  #silence() {
    clearInterval(this.#run?.timer);
    this.#run?.sounds.silence();
    this.#recording.pause();
    this.#run = this.version = null;
  }

  #advance() {
    const { state, from, until, clicks, home, sounds, recorded, scheduled } = this.#run;
    const now = this.time;
    if (now >= until || (recorded && this.#recording.ended)) {
      this.stop();
      this.onTime(until < state.end ? home : state.start);
      return;
    }
    const cut = state.cuts.find(([start, end]) => start <= now + LEAD_IN && Math.max(now, from) < end);
    if (cut) return this.play(state, this.version, cut[1], { until, clicks, home });
    if (recorded && (this.#recording.seeking || this.#recording.readyState < 3)) return;
    const origin = recorded ? this.#audio.currentTime - now : this.#run.origin;
    const horizon = Math.min(now + (recorded ? AHEAD_OF_RECORDING : AHEAD), until - LEAD_IN);
    const due = ([time]) => time >= scheduled && time < horizon && origin + time >= 0;
    for (const row of recorded ? [] : state[this.version].filter(due)) {
      const [start, end, pitch, velocity, part, damped = end] = row;
      if (velocity) sounds.note(state, origin + start, origin + damped, pitch, velocity, part);
    }
    for (const [time, downbeat] of clicks ? state.clicks.filter(due) : []) {
      sounds.click(origin + time, downbeat);
    }
    this.#run.scheduled = Math.max(horizon, scheduled);
    this.onTime(Math.max(now, from));
  }
}
