// Small synthesizers, so that the page needs no samples.

// By General MIDI's families of eight programs: the wave, the harmonic above which it is dulled,
// and the seconds in which it rises and in which it dies away while held.
const TIMBRES = [
  ["triangle", 16, 0.002, 0.7], // pianos
  ["sine", 16, 0.001, 0.3], // mallets
  ["square", 3, 0.01, 20], // organs
  ["sawtooth", 5, 0.002, 0.4], // guitars
  ["sawtooth", 3, 0.004, 0.9], // basses
  ["sawtooth", 8, 0.03, 20], // strings
  ["sawtooth", 3, 0.04, 20], // ensembles and voices
  ["sawtooth", 14, 0.015, 20], // brass
  ["square", 7, 0.015, 20], // reeds
  ["sine", 16, 0.025, 20], // flutes
];
const LEVELS = { sine: 1, triangle: 1, sawtooth: 0.5, square: 0.4 }; // to sound equally loud
const SPREAD = 0.7; // of the parts, from left to right

// One run of playing. Times are the audio context's.
class Sounds {
  static #hiss = null;
  #audio;
  #output;

  constructor(audio) {
    this.#audio = audio;
    this.#output = new DynamicsCompressorNode(audio);
    this.#output.connect(audio.destination);
  }

  silence() {
    this.#output.disconnect();
  }

  note({ parts, strokes }, start, stop, pitch, velocity, part) {
    const pan = parts.length > 1 ? SPREAD * ((2 * part) / (parts.length - 1) - 1) : 0;
    const output = new StereoPannerNode(this.#audio, { pan });
    output.connect(this.#output);
    if (parts[part].drums) return this.#stroke(output, start, velocity / 250, ...strokes[pitch]);
    const [type, harmonic, rise, decay] = TIMBRES[parts[part].program >> 3] ?? TIMBRES[0];
    const frequency = 440 * 2 ** ((pitch - 69) / 12);
    const envelope = this.#envelope(output, start, (LEVELS[type] * velocity) / 400, rise, decay);
    envelope.gain.setTargetAtTime(0, Math.max(stop, start + 4 * rise), 0.015);
    const dulled = this.#filter("lowpass", frequency * harmonic, envelope);
    this.#run(new OscillatorNode(this.#audio, { type, frequency }), dulled, start, stop + 0.2);
  }

  click(time, downbeat) {
    const tone = { type: "square", frequency: downbeat ? 3136 : 2093 };
    const envelope = this.#envelope(this.#output, time, 0.1, 0.002, 0.015);
    this.#run(new OscillatorNode(this.#audio, tone), envelope, time, time + 0.1);
  }

  // As writers/playback.py describes a drum.
  #stroke(output, start, level, tone, hiss, seconds) {
    const envelope = this.#envelope(output, start, level, 0.0005, seconds / 5);
    if (tone) {
      const skin = new OscillatorNode(this.#audio, { frequency: 2 * tone });
      skin.frequency.setTargetAtTime(tone, start, 0.02);
      this.#run(skin, envelope, start, start + seconds);
    }
    if (hiss) {
      const noise = new AudioBufferSourceNode(this.#audio, { buffer: this.#noise(), loop: true });
      this.#run(noise, this.#filter("highpass", hiss, envelope), start, start + seconds);
    }
  }

  #noise() {
    if (!Sounds.#hiss) {
      const { sampleRate } = this.#audio;
      Sounds.#hiss = new AudioBuffer({ length: sampleRate, sampleRate });
      Sounds.#hiss.copyToChannel(new Float32Array(sampleRate).map(() => Math.random() - 0.5), 0);
    }
    return Sounds.#hiss;
  }

  #envelope(output, start, level, rise, decay) {
    const envelope = new GainNode(this.#audio, { gain: 0 });
    envelope.gain.setTargetAtTime(level, start, rise);
    envelope.gain.setTargetAtTime(0, start + 4 * rise, decay);
    envelope.connect(output);
    return envelope;
  }

  #filter(type, hertz, output) {
    const frequency = Math.min(hertz, this.#audio.sampleRate / 2);
    const filter = new BiquadFilterNode(this.#audio, { type, frequency });
    filter.connect(output);
    return filter;
  }

  #run(source, output, start, stop) {
    source.connect(output);
    source.start(start);
    source.stop(stop);
  }
}
