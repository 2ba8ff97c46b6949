// The fleet's figures. Their x is in seconds, and 0 is now.

import { PHASES, duration, nameOf, number, percent, phaseOf, printable, qualityOf } from "./format.js";
import { stretchesOf } from "./history.js";
import { agoAxis, colour, plain, shortened } from "./plots.js";

export const MOST_SLOTS = 128;
const MOST_PAUSE_LANES = 8;
const LANE = 0.3;
const CHARACTER_WIDTH = 6.6;

/** The turns and pauses that reach into the last `span` seconds. */
export function recentStretches(history, span) {
  const now = history.now;
  const all = [...history.tasks.values()].map((task) => stretchesOf(task, now));
  const recent = (kind) =>
    all
      .flatMap((each) => each[kind])
      .map((each) => ({ ...each, from: (each.start - now) / 1000, to: (each.end - now) / 1000 }))
      .filter((each) => each.to > -span)
      .sort((a, b) => a.from - b.from);
  return { turns: recent("turns"), pauses: recent("pauses") };
}

/** Slots by supervisor's name, with those that have left but whose turns still show. */
export function slotsByName(status, turns) {
  const slots = new Map(status.supervisors.map((each) => [each.name, each.slot_count]));
  for (const turn of turns) {
    slots.set(turn.supervisor, Math.max(slots.get(turn.supervisor) ?? 0, turn.slot + 1));
  }
  return new Map([...slots].sort(([a], [b]) => a.localeCompare(b, "en", { numeric: true })));
}

/** Gives each stretch its y: a row for each slot, and thin lanes below them for the paused. */
function arrange(slots, { turns, pauses }) {
  const rows = [], titles = [];
  const placed = { turns: [], pauses: [] };
  let top = 0, room = MOST_SLOTS;
  for (const [name, all] of slots) {
    const count = Math.min(all, room);
    if (!count) break;
    room -= count;
    if (slots.size > 1) titles.push({ name, y: (top += 0.7) });
    for (let slot = 0; slot < count; slot++) rows.push({ y: top + slot + 0.5, text: `Slot ${slot + 1}`, slot });
    for (const turn of turns) {
      if (turn.supervisor === name && turn.slot < count) placed.turns.push({ ...turn, y: top + turn.slot + 0.5 });
    }
    top += count;
    const laneEnds = [];
    for (const pause of pauses.filter((each) => each.supervisor === name)) {
      const free = laneEnds.findIndex((end) => end <= pause.from);
      const lane = free >= 0 ? free : Math.min(laneEnds.length, MOST_PAUSE_LANES - 1);
      laneEnds[lane] = Math.max(laneEnds[lane] ?? -Infinity, pause.to);
      placed.pauses.push({ ...pause, y: top + 0.1 + (lane + 0.5) * LANE });
    }
    if (laneEnds.length) {
      const height = Math.max(0.2 + laneEnds.length * LANE, 0.6);
      rows.push({ y: top + height / 2, text: "Paused" });
      top += height;
    }
  }
  return { rows, titles, placed, height: Math.max(top, 1) };
}

const about = (task, more) =>
  `<b>${plain(shortened(nameOf(task), 40))}</b><br>${plain(task.problem)} · ${PHASES[phaseOf(task)]}<br>${more}`;

export function slotsFigure(slots, stretches, span, width) {
  const { rows, titles, placed, height } = arrange(slots, stretches);
  const rowPixels = Math.max(Math.min(420 / height, 44), 16);
  const start = (each) => Math.max(each.from, -span);
  const pixels = (each) => ((each.to - start(each)) / span) * (width - 80);
  const bars = (list, verb) => ({
    type: "bar",
    orientation: "h",
    base: list.map(start),
    // The shortest turn still shows.
    x: list.map((each) => Math.max(each.to - start(each), (1.5 * span) / width)),
    y: list.map((each) => each.y),
    customdata: list.map((each) => each.task.id),
    hovertext: list.map((each) => about(each.task, `${verb} for ${duration(each.to - each.from)}`)),
    hoverinfo: "text",
  });
  const label = (turn) => {
    const length = Math.floor((pixels(turn) - 14) / CHARACTER_WIDTH);
    return length >= 6 && rowPixels >= 20 ? plain(shortened(nameOf(turn.task), length)) : "";
  };
  const colours = Object.fromEntries(Object.keys(PHASES).map((phase) => [phase, colour(phase)]));
  const pausedAt = new Set(placed.pauses.map((pause) => `${pause.task.id} ${pause.start}`));
  const interrupted = placed.turns.filter((turn) => pausedAt.has(`${turn.task.id} ${turn.end}`));
  const traces = [
    {
      ...bars(placed.turns, "Ran"),
      width: 0.8,
      marker: {
        color: placed.turns.map((turn) => colours[turn.task.paused ? "running" : phaseOf(turn.task)]),
        line: { color: colour("card"), width: placed.turns.map((turn) => (pixels(turn) > 4 ? 1 : 0)) },
        cornerradius: 3,
      },
      text: placed.turns.map(label),
      textposition: "inside",
      insidetextanchor: "start",
      textangle: 0,
      constraintext: "none",
      textfont: { color: colour("card"), size: 11 },
    },
    { ...bars(placed.pauses, "Paused"), width: LANE * 0.6, marker: { color: colours.paused, opacity: 0.45, cornerradius: 3 } },
    {
      mode: "markers",
      x: interrupted.map((turn) => turn.to),
      y: interrupted.map((turn) => turn.y + 0.36),
      marker: { symbol: "triangle-down", size: 10, color: colours.paused, line: { color: colour("card"), width: 1 } },
      hoverinfo: "skip",
    },
  ];
  const track = { type: "rect", layer: "below", xref: "paper", x0: 0, x1: 1, fillcolor: colour("track"), line: { width: 0 } };
  const title = { xref: "paper", x: 0, xanchor: "left", yanchor: "bottom", showarrow: false, borderpad: 0, font: { color: colour("ink") } };
  const layout = {
    height: 40 + rowPixels * height,
    barmode: "overlay",
    xaxis: agoAxis(span),
    yaxis: { range: [height, 0], showgrid: false, tickvals: rows.map((row) => row.y), ticktext: rows.map((row) => row.text) },
    shapes: rows.filter((row) => "slot" in row).map((row) => ({ ...track, y0: row.y - 0.4, y1: row.y + 0.4 })),
    annotations: titles.map(({ name, y }) => ({ ...title, y, text: plain(shortened(printable(name), 48)) })),
  };
  return [traces, layout];
}

function sampled(history, name, format, line) {
  const now = history.now;
  return {
    mode: "lines",
    x: [...history.samples.map((sample) => (sample.time - now) / 1000), 0],
    y: [...history.samples, history.samples.at(-1)].map((sample) => sample[name]),
    hovertext: history.samples.map((sample) => format(sample[name])),
    hoverinfo: "text",
    line,
  };
}

export function demandFigure(history, turns, span) {
  // The mean over each step, since a slot is free for an instant between any two tasks.
  const step = span / 60;
  const busy = Array(60).fill(0);
  for (const { from, to } of turns) {
    for (let index = Math.max(Math.floor((from + span) / step), 0); index < 60; index++) {
      const left = index * step - span;
      if (left >= to) break;
      busy[index] += (Math.min(to, left + step) - Math.max(from, left)) / step;
    }
  }
  const shown = history.samples.filter((sample) => sample.time >= history.now - 1000 * span);
  const highest = Math.max(1, ...busy, ...shown.flatMap((sample) => [sample.demand, sample.slots]));
  const traces = [
    {
      mode: "lines",
      x: [...busy.keys(), 60].map((index) => index * step - span),
      y: [...busy, busy.at(-1)],
      line: { shape: "hv", width: 0 },
      fill: "tozeroy",
      fillcolor: `${colour("running")}38`,
      hovertemplate: "%{y:.1f} slots in use<extra></extra>",
    },
    sampled(history, "slots", (slots) => `${slots} slots`, { color: colour("dim"), width: 1.5, dash: "dash", shape: "hv" }),
    sampled(history, "demand", (slots) => `Demand: ${number(slots, 3)} slots`, { color: colour("running"), width: 2 }),
  ];
  return [traces, { xaxis: agoAxis(span), yaxis: { range: [0, 1.15 * highest] } }];
}

export function qualityFigure(history, span) {
  const now = history.now;
  const ago = (task) => (Date.parse(task.end_time) - now) / 1000;
  const ended = [...history.tasks.values()].filter(
    (task) => task.end_time && task.state !== "cancelled" && ago(task) > -span,
  );
  const quality = (task) => (task.state === "failed" ? 0 : qualityOf(task));
  const colours = Object.fromEntries(["solved", "late", "failed"].map((phase) => [phase, colour(phase)]));
  const traces = [
    sampled(history, "solved", (share) => `${percent(share)} solved on time`, { color: colour("ink"), width: 1.5 }),
    {
      mode: "markers",
      x: ended.map(ago),
      y: ended.map(quality),
      customdata: ended.map((task) => task.id),
      hovertext: ended.map((task) => about(task, `Quality ${plain(percent(quality(task)))}`)),
      hoverinfo: "text",
      marker: { size: ended.length > 300 ? 4 : 7, opacity: 0.85, color: ended.map((task) => colours[phaseOf(task)]) },
    },
  ];
  return [traces, { xaxis: agoAxis(span), yaxis: { range: [-0.05, 1.06], tickformat: ".0%", dtick: 0.25 } }];
}
