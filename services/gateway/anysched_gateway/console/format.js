// Values and tasks in words.

import { h } from "./dom.js";

export const MISSING = "–";

const UNPRINTABLE = /[^\P{Cc}\n\t]|[\u202a-\u202e\u2066-\u2069]/gu;

/** Control characters, and those that would reorder the text, are spelled out. */
export const printable = (text) =>
  text.replace(UNPRINTABLE, (character) => {
    const code = character.charCodeAt(0).toString(16);
    return code.length > 2 ? `\\u${code}` : `\\x${code.padStart(2, "0")}`;
  });

export const sentence = (text) =>
  printable(text).replace(/^./, (first) => first.toUpperCase()).replace(/([^.?!])$/, "$1.");

const known = (format) => (value, ...rest) =>
  value === null || value === undefined ? MISSING : format(value, ...rest);

export const number = known((value, digits = 6) => {
  const size = Math.abs(value);
  if (size >= 1e15 || (size && size < 1e-5)) return value.toExponential(3);
  const whole = size >= 1 ? Math.floor(Math.log10(size)) + 1 : 0;
  return value.toLocaleString("en", { maximumSignificantDigits: Math.max(digits, whole) });
});

/** A share that is nearly all, or nearly none, is not rounded to that. */
export const percent = known((share) => {
  if (share > 0.999 && share < 1) return ">99.9%";
  if (share > 0 && share < 0.001) return "<0.1%";
  return `${Number((100 * share).toFixed(1))}%`;
});

export const duration = known((seconds) => {
  if (seconds < 0.9995) return `${Math.round(1000 * Math.max(seconds, 0))} ms`;
  const units = [[100, 1, "s"], [6000, 60, "min"], [172800, 3600, "h"], [Infinity, 86400, "d"]];
  const [, size, unit] = units.find(([below]) => seconds < below);
  return `${Number((seconds / size).toFixed(1))} ${unit}`;
});

export const clock = known((time) => {
  const date = new Date(time);
  const today = date.toDateString() === new Date().toDateString();
  return date.toLocaleString([], today ? { timeStyle: "medium" } : { dateStyle: "medium", timeStyle: "short" });
});

export const count = (many, noun) => `${number(many)} ${noun}${many === 1 ? "" : "s"}`;

export const secondsBetween = (from, to) => (new Date(to) - new Date(from)) / 1000;

export const nameOf = (task) => printable(task.display_name.trim() || task.id);

export const qualityOf = (task) => task.estimated_quality ?? task.requested_quality;

export const PHASES = {
  queued: "Queued",
  running: "Running",
  paused: "Paused",
  solved: "On time",
  late: "Late",
  failed: "Failed",
  cancelled: "Cancelled",
};

/** A key of PHASES, which is also the name of its colour. */
export function phaseOf(task) {
  if (task.state === "succeeded") return task.normalized_lateness > 0 ? "late" : "solved";
  return task.state === "running" && task.paused ? "paused" : task.state;
}

export const badge = (task) => h(`span.badge.${phaseOf(task)}`, PHASES[phaseOf(task)]);

export const taskLink = (task) => h("a", { href: `#/tasks/${task.id}` }, h("bdi", nameOf(task)));

export const labelLinks = (task) =>
  Object.entries(task.labels).map(([key, value]) => {
    const label = `${key}=${value}`;
    return h("a.chip", { href: `#/tasks?${new URLSearchParams({ label })}` }, printable(label));
  });
