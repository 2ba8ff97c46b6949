// One task's figures: what its time has bought, and where that time went.

import { duration, number, secondsBetween } from "./format.js";
import { stretchesOf } from "./history.js";
import { colour, marker } from "./plots.js";

/** The expected gaps as objectives, scaled to meet the objective that the run has reached. */
export function expectedCurve({ expected, curve, sense }) {
  const latest = curve?.objectives.at(-1);
  if (!expected?.gaps.length || !latest) return null;
  const gap = interpolate(expected.times_ms, expected.gaps, curve.end_ms);
  // A gap is a distance over the larger of two objectives: this one, or that of a whole run.
  const shrinks = (sense === "max") !== latest > 0;
  const factor = (each) => (shrinks ? 1 / (1 - each) : 1 - each);
  const points = expected.times_ms.map((time, index) => [time, expected.gaps[index]]);
  points.push([curve.end_ms, gap]);
  const usable = points.filter(([, each]) => each < 1).sort(([a], [b]) => a - b);
  if (gap >= 1 || usable.length < 2) return null;
  return { times: usable.map(([time]) => time), values: usable.map(([, each]) => (latest * factor(each)) / factor(gap)) };
}

function interpolate(xs, ys, x) {
  const after = xs.findIndex((each) => each >= x);
  if (after <= 0) return ys.at(after);
  const share = (x - xs[after - 1]) / (xs[after] - xs[after - 1]);
  return ys[after - 1] + share * (ys[after] - ys[after - 1]);
}

export function objectiveFigure(task, speed, now) {
  const { curve } = task;
  const seconds = (milliseconds) => milliseconds / 1000 / speed;
  const end = seconds(Math.max(curve.end_ms, curve.times_ms.at(-1) ?? 0));
  const budget = task.end_time ? null : task.budget_seconds;
  // A distant budget would squeeze the run so far into a corner.
  const right = 1.03 * Math.max(end, Math.min(budget ?? 0, 4 * end), 0.001);
  const line = (name, times, values, style) => ({
    name,
    mode: "lines",
    x: times,
    y: values,
    hovertext: values.map((value, index) => `${name} ${number(value)} after ${duration(times[index])}`),
    hoverinfo: "text",
    line: style,
  });
  const steps = (name, times, values, color) =>
    line(name, [...times.map(seconds), end], [...values, values.at(-1)], { shape: "hv", width: 2, color });
  const expected = expectedCurve(task);
  const traces = [
    expected && line("Expected", expected.times.map(seconds), expected.values, { color: colour("dim"), width: 1.5, dash: "dash" }),
    curve.bounds.length && steps("Bound", curve.bound_times_ms, curve.bounds, colour("solved")),
    curve.objectives.length && steps("Objective", curve.times_ms, curve.objectives, colour("running")),
  ].filter(Boolean);

  const marks = budget && budget <= right ? [marker(budget, "budget", "dim")] : [];
  const { turns, pauses } = stretchesOf(task, now);
  // Counted back from the end, since the curve is of the last attempt and early turns may be gone.
  const ranAfter = (time) => turns.reduce((sum, turn) => sum + (turn.start >= time ? turn.end - turn.start : 0), 0) / 1000;
  const pausedAt = pauses.map((pause) => end - ranAfter(pause.start)).filter((x) => x > 0);
  const layout = {
    height: 300,
    margin: { l: 8, r: 16, t: 22, b: 28 },
    xaxis: { range: [0, right], ticksuffix: " s", nticks: 7 },
    yaxis: { range: objectiveRange(traces, right), exponentformat: "SI", minexponent: 6, separatethousands: true },
    shapes: [...marks, ...pausedAt.map((x) => marker(x, "", "paused"))].map((each) => each.shape),
    annotations: marks.map((each) => each.annotation),
  };
  return [traces, layout];
}

/** First solutions are often far off. The range suits the rest, which is what there is to see. */
function objectiveRange(traces, right) {
  const real = traces.filter((trace) => trace.name !== "Expected");
  const from = 0.02 * real[0].x.at(-1);
  const values = traces.flatMap(({ name, x, y }) =>
    name === "Expected"
      ? [interpolate(x, y, right)]
      : y.filter((_, index) => (x[index + 1] ?? Infinity) > from),
  );
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const room = 0.08 * (high - low) || 0.01 * Math.abs(high) || 1;
  return [low - room, high + room];
}

/** Seconds since the task's arrival: waiting, running and paused, against its due time. */
export function lifeFigure(task, now) {
  const since = (time) => secondsBetween(task.create_time, time);
  const { turns, pauses } = stretchesOf(task, now);
  const end = Math.max(since(task.end_time ?? now), 0.001);
  const due = task.requested_response_time_seconds;
  const right = 1.02 * Math.max(end, Math.min(due, 20 * end));
  const waiting = { start: Date.parse(task.create_time), end: turns[0]?.start ?? Date.parse(task.end_time ?? new Date(now).toISOString()) };
  const bars = (verb, list, marker) => ({
    type: "bar",
    orientation: "h",
    base: list.map((each) => since(each.start)),
    x: list.map((each) => (each.end - each.start) / 1000),
    y: list.map(() => 0),
    hovertext: list.map((each) => `${verb} for ${duration((each.end - each.start) / 1000)}`),
    hoverinfo: "text",
    marker: { ...marker, line: { width: 0 } },
  });
  const traces = [
    bars("Queued", [waiting], { color: colour("queued"), opacity: 0.45 }),
    bars("Paused", pauses, { color: colour("paused"), opacity: 0.45 }),
    bars("Ran", turns, { color: colour("running") }),
  ];
  const mark = due <= right ? marker(due, "due", "failed", "center") : marker(right, `due after ${duration(due)} →`, "dim");
  const layout = {
    height: 96,
    margin: { l: 12, r: 16, t: 22, b: 28 },
    barmode: "overlay",
    xaxis: { range: [0, right], ticksuffix: " s", nticks: 7 },
    yaxis: { visible: false, range: [-0.6, 0.6] },
    shapes: due <= right ? [mark.shape] : [],
    annotations: [mark.annotation],
  };
  return [traces, layout];
}
