// The record, with the links between its parts. Cycles count from the start of the window here.
"use strict";

const byId = (id) => document.getElementById(id);
const record = JSON.parse(byId("record").textContent);
const causes = JSON.parse(byId("cause-list").textContent);
const { codes, stream } = record;
const stages = record.stages.filter(
  (stage) => stage.name !== "spare" || stage.beats.some((beat) => beat !== null),
);
const pace = stages.find((stage) => stage.name === record.pace);

const clamp = (value, low, high) => Math.max(low, Math.min(high, value));
const count = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;

/** The index of the first item that ends after `position`. */
function indexAt(items, position) {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (items[middle].end > position) high = middle;
    else low = middle + 1;
  }
  return low;
}

function overlapping(items, { start, end }) {
  const found = [];
  for (let n = indexAt(items, start); start < end && items[n]?.start < end; n++)
    found.push(items[n]);
  return found;
}

const beatsByNumber = {};
for (const [kind, beats] of Object.entries(record.beats)) {
  for (const beat of beats) Object.assign(beat, { kind, codes: overlapping(codes, beat) });
  beatsByNumber[kind] = new Map(beats.map((beat) => [beat.number, beat]));
}
const beatAt = (stage, cycle) => beatsByNumber[stage.kind].get(stage.beats[cycle]);
const valueAt = (position) => stream.values[position - stream.start];

// Each code's first and last cycle in the pipeline, and the first at the stage that sets the pace.
for (let cycle = 0; cycle < record.cycles; cycle++) {
  for (const stage of stages) {
    for (const code of beatAt(stage, cycle)?.codes ?? []) {
      code.first ??= cycle;
      code.last = cycle;
      if (stage.name === (stream.unit === "byte" ? "choose" : record.pace)) code.key ??= cycle;
    }
  }
}

// Hues a golden angle apart, so that the commonest symbols differ most.
const hues = new Map();
{
  const symbols = stream.unit === "byte" ? stream.values : codes.map((code) => code.symbol);
  const tally = new Map();
  for (const symbol of symbols) tally.set(symbol, (tally.get(symbol) ?? 0) + 1);
  const ranked = [...tally.keys()].sort((a, b) => tally.get(b) - tally.get(a));
  ranked.forEach((symbol, rank) => hues.set(symbol, Math.round(205 + rank * 137.5) % 360));
}

const hex = (symbol) => symbol.toString(16).toUpperCase().padStart(2, "0");

function glyph(symbol) {
  if (symbol > 32 && symbol < 127) return String.fromCharCode(symbol);
  return { 32: "␣", 10: "↵" }[symbol] ?? hex(symbol);
}

const isMatch = (code) => "distance" in code;
const matchLabel = (code) => `${code.end - code.start} from ${code.distance} back`;

function bitsOf({ start, end }) {
  return stream.values.slice(start - stream.start, end - stream.start).join("");
}

/** A beat in a few characters. */
function describe(beat, withBits = true) {
  if (beat.start === beat.end) return beat.last ? "end of stream" : "nothing";
  if (beat.kind === "byte") return `${glyph(valueAt(beat.start))} at ${beat.start}`;
  if (beat.kind === "word")
    return `w${beat.number} ${bitsOf(beat).slice(0, 16)}${beat.end - beat.start > 16 ? "…" : ""}`;
  const labels = beat.codes.map((code) => (isMatch(code) ? matchLabel(code) : glyph(code.symbol)));
  const showsBits = withBits && beat.kind !== "token" && beat.codes.length === 1;
  return labels.join(" ") + (showsBits ? ` ${bitsOf(beat)}` : "");
}
