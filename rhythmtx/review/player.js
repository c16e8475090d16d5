// Plays the rows of Playback (report/playback.py) on oscillators, so the page holds no audio.
"use strict";

const AHEAD = 1.5; // seconds of sound scheduled at a time: a background tab's timers are slow
const LEAD_IN = 0.05;
const element = (id) => document.getElementById(id);
const sounds = JSON.parse(element("sounds").textContent);
const bars = [...document.querySelectorAll("#score .measure")];
const slider = element("position");
const versions = ["take", "transcription"];

let audio = null;
let playing = null; // { version, origin, scheduled, output, timer }

function tone(output, start, stop, pitch, level, type) {
  const frequency = 440 * 2 ** ((pitch - 69) / 12);
  const oscillator = new OscillatorNode(audio, { type, frequency });
  const envelope = new GainNode(audio, { gain: 0 });
  envelope.gain.setTargetAtTime(level, start, 0.002);
  envelope.gain.setTargetAtTime(0, start + 0.01, 0.7);
  envelope.gain.setTargetAtTime(0, stop, 0.015);
  oscillator.connect(envelope).connect(output);
  oscillator.start(start);
  oscillator.stop(stop + 0.1);
}

function advance() {
  const { version, origin, scheduled, output } = playing;
  const now = audio.currentTime - origin;
  if (now >= sounds.seconds) {
    stop();
    show(0);
    return;
  }
  const due = ([time]) => time >= scheduled && time < now + AHEAD;
  for (const [start, end, pitch, velocity] of sounds[version].filter(due)) {
    tone(output, origin + start, origin + end, pitch, velocity / 400, "triangle");
  }
  for (const [time, downbeat] of element("clicks").checked ? sounds.clicks.filter(due) : []) {
    tone(output, origin + time, origin + time + 0.015, downbeat ? 103 : 96, 0.1, "square");
  }
  playing.scheduled = now + AHEAD;
  show(Math.max(now, Number(slider.value)));
}

function play(version) {
  stop();
  audio ??= new AudioContext();
  audio.resume();
  const from = Number(slider.value);
  const output = new DynamicsCompressorNode(audio);
  output.connect(audio.destination);
  const origin = audio.currentTime + 2 * LEAD_IN - from;
  // A note on the bar line may have been played a little before it.
  playing = { version, origin, scheduled: from - LEAD_IN, output, timer: setInterval(advance, 50) };
  element(version).setAttribute("aria-pressed", "true");
  advance();
}

function stop() {
  if (!playing) return;
  clearInterval(playing.timer);
  playing.output.disconnect();
  element(playing.version).setAttribute("aria-pressed", "false");
  playing = null;
}

function show(time) {
  const minutes = (s) => `${Math.floor(s / 60)}:${String(Math.floor(s % 60)).padStart(2, "0")}`;
  slider.value = time;
  element("clock").textContent = `${minutes(time)} / ${minutes(sounds.seconds)}`;
  document.querySelector("#score .sounding")?.classList.remove("sounding");
  if (playing || time > 0) {
    bars[sounds.bar_lines.findLastIndex((line) => line <= time)]?.classList.add("sounding");
  }
}

function seek(time) {
  show(time);
  if (playing) play(playing.version);
}

for (const version of versions) {
  element(version).onclick = () => (playing?.version === version ? stop() : play(version));
}
bars.forEach((bar, index) => (bar.onclick = () => seek(sounds.bar_lines[index])));
slider.oninput = element("clicks").onchange = () => seek(Number(slider.value));
slider.max = sounds.seconds;
show(0);
