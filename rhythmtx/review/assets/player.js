// Plays the rows of writers/playback.py on oscillators, so the page holds no audio.

const AHEAD = 1.5; // seconds of sound scheduled at a time: a background tab's timers are slow
const LEAD_IN = 0.05; // a note on the bar line may have been played a little before it

class Player {
  version = null; // "take" or "transcription", while one plays
  onStop = () => {};
  #audio = null;
  #run = null;

  constructor(onTime, onChange) {
    Object.assign(this, { onTime, onChange });
  }

  // The moment of the take that is leaving the speakers now.
  get time() {
    return this.#audio.currentTime - (this.#audio.outputLatency || 0) - this.#run.origin;
  }

  play(state, version, from, { until = state.end, clicks = true } = {}) {
    this.#silence();
    const output = this.#output();
    const origin = this.#audio.currentTime + 2 * LEAD_IN - from;
    const timer = setInterval(() => this.#advance(), 40);
    this.#run = { state, from, until, clicks, origin, output, timer, scheduled: from - LEAD_IN };
    this.version = version;
    this.onChange();
    this.#advance();
  }

  // From the next sounds on.
  follow(state) {
    if (this.#run) this.#run.state = state;
  }

  stop() {
    this.#silence();
    this.onChange();
    this.onStop();
  }

  audition(pitch) {
    const output = this.#output();
    const now = this.#audio.currentTime;
    this.#tone(output, now, now + 0.25, pitch, 0.15, "triangle").onended = () => output.disconnect();
  }

  #output() {
    this.#audio ??= new AudioContext();
    this.#audio.resume();
    const output = new DynamicsCompressorNode(this.#audio);
    output.connect(this.#audio.destination);
    return output;
  }

  #silence() {
    clearInterval(this.#run?.timer);
    this.#run?.output.disconnect();
    this.#run = this.version = null;
  }

  #advance() {
    const { state, from, until, clicks, origin, output, scheduled } = this.#run;
    const now = this.time;
    if (now >= until) {
      this.stop();
      this.onTime(until < state.end ? from : state.start);
      return;
    }
    const horizon = Math.min(now + AHEAD, until - LEAD_IN);
    const due = ([time]) => time >= scheduled && time < horizon;
    for (const [start, end, pitch, velocity] of state[this.version].filter(due)) {
      this.#tone(output, origin + start, origin + end, pitch, velocity / 400, "triangle");
    }
    for (const [time, downbeat] of clicks ? state.clicks.filter(due) : []) {
      this.#tone(output, origin + time, origin + time + 0.015, downbeat ? 103 : 96, 0.1, "square");
    }
    this.#run.scheduled = Math.max(horizon, scheduled);
    this.onTime(Math.max(now, from));
  }

  #tone(output, start, stop, pitch, level, type) {
    const frequency = 440 * 2 ** ((pitch - 69) / 12);
    const oscillator = new OscillatorNode(this.#audio, { type, frequency });
    const envelope = new GainNode(this.#audio, { gain: 0 });
    envelope.gain.setTargetAtTime(level, start, 0.002);
    envelope.gain.setTargetAtTime(0, start + 0.01, 0.7);
    envelope.gain.setTargetAtTime(0, stop, 0.015);
    oscillator.connect(envelope).connect(output);
    oscillator.start(start);
    oscillator.stop(stop + 0.1);
    return oscillator;
  }
}
