// The page's scripts are joined in order into one, so that the static page is a single file.
// `state` is what review/state.py makes. Times are the take's own seconds.
"use strict";

const element = (id) => document.getElementById(id);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const least = (items, cost) => items.reduce((best, item) => (cost(item) < cost(best) ? item : best));
const partColour = (part) => `var(--part-${part % 8})`;
const plural = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

// Children that are strings become text, never markup.
function make(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function shape(tag, attributes, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.textContent = text;
  return made;
}

function clock(seconds, decimals = 0) {
  const steps = Math.floor(Math.max(seconds, 0) * 10 ** decimals) / 10 ** decimals;
  const rest = (steps % 60).toFixed(decimals);
  return `${Math.floor(steps / 60)}:${steps % 60 < 10 ? "0" : ""}${rest}`;
}

function barAt(state, time) {
  return clamp(state.barLines.findLastIndex((line) => line <= time), 0, state.bars.length - 1);
}

function printedAt({ visits }, time) {
  return (visits.findLast(([seconds]) => seconds <= time) ?? visits[0])[1];
}

function barTint(state, at) {
  if (state.green?.has(at)) return "changed";
  return state.bars[at].doubtful ? "doubtful" : "";
}

// The item whose box is nearest the pointer, within `reach` pixels: noteheads are small targets.
function nearestTo(event, items, reach) {
  let best = null;
  for (const item of items) {
    const { left, right, top, bottom } = item.getBoundingClientRect();
    const across = event.clientX - clamp(event.clientX, left, right);
    const distance = Math.hypot(across, event.clientY - (top + bottom) / 2);
    if (distance < reach) [best, reach] = [item, distance];
  }
  return best;
}
