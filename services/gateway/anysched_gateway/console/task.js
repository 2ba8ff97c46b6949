// One task: its progress, why it waits or stopped, and its log.

import { call, json, repeat } from "./api.js";
import { card, fill, h, legend, notice, tile } from "./dom.js";
import { MISSING, badge, clock, count, duration, labelLinks, nameOf, number, percent, phaseOf, printable, qualityOf, secondsBetween, sentence } from "./format.js";
import { Plot } from "./plots.js";
import { actions } from "./task-actions.js";
import { expectedCurve, lifeFigure, objectiveFigure } from "./task-plots.js";

export function taskPage({ history, signal, id }) {
  const path = `v1/tasks/${encodeURIComponent(id)}`;
  const [head, failure, notices, tiles, key, facts] = ["div.title", "div.stack", "div.stack", "div.tiles", "div", "dl"].map((spec) => h(spec));
  const log = h("pre.log", { tabindex: 0, "aria-label": "Log", "data-empty": "The solver has printed nothing." });
  const objectivePlot = new Plot("The objective against running time", signal);
  const lifePlot = new Plot("When the task waited, ran and was paused", signal);
  const body = h("div.stack", { hidden: true },
    notices,
    tiles,
    h("div.columns",
      h("div.stack",
        card("Objective against running time", null, objectivePlot.element, key),
        card("Since it arrived", null, lifePlot.element, legend(["queued.faint", "Queued"], ["running", "Running"], ["paused.faint", "Paused"])),
      ),
      card("Details", null, facts),
    ),
    card("Log", null, log),
  );

  const attempt = (action) => async () => {
    fill(failure);
    try {
      await action();
    } catch (error) {
      fill(failure, notice("failed", sentence(error.message)));
    }
  };

  function draw(task) {
    const now = history.now;
    document.title = `${nameOf(task)} · anysched`;
    body.hidden = false;
    fill(head,
      h("div", h("h1", h("bdi", nameOf(task)), " ", badge(task)), h("p", sentence(task.error ?? task.status_message))),
      h("div.actions", actions(task, attempt)),
    );
    fill(notices, task.warnings.map((warning) => notice("late", printable(warning))));
    fill(tiles, figures(task, now));
    fill(facts, details(task).map(([name, value]) => [h("dt", name), h("dd", value)]));
    const drawable = Boolean(task.curve?.objectives.length || task.curve?.bounds.length);
    objectivePlot.element.hidden = !drawable;
    fill(key, drawable ? curveLegend(task) : h("p.empty", task.end_time ? "There is no curve to show." : "No solution yet."));
    if (drawable) objectivePlot.show(() => objectiveFigure(task, speedOf(task, history.status), now));
    lifePlot.show(() => lifeFigure(task, now));
  }

  function drawLog(text) {
    const atEnd = log.scrollTop + log.clientHeight >= log.scrollHeight - 4;
    fill(log, printable(text.replaceAll("\r\n", "\n")));
    if (atEnd) log.scrollTop = log.scrollHeight;
  }

  repeat(signal, 1000, async () => {
    try {
      const task = await json(`${path}?curve=true`, { signal });
      draw(task);
      drawLog((await (await call(`${path}/log`, { signal })).text()) || (task.solver_output ?? ""));
      return !task.end_time;
    } catch (error) {
      if (signal.aborted || error.reason === "UNAVAILABLE") return true;
      fill(failure, notice("failed", sentence(error.message)));
      return error.reason !== "TASK_NOT_FOUND";
    }
  });
  return [head, failure, body];
}

/** A curve's times are at speed 1. */
function speedOf(task, status) {
  const supervisor = status.supervisors.find((each) => each.name === task.supervisor);
  const measured = task.attempt_count === 1 && task.end_time && task.curve.end_ms / 1000 / task.running_time_seconds;
  return Number.isFinite(measured) && measured > 0 ? measured : (supervisor?.speed ?? 1);
}

const curveLegend = (task) =>
  legend(
    ["line.running", "Objective"],
    task.curve.bounds.length > 0 && ["line.solved", "Proven bound"],
    expectedCurve(task) && ["line.dashed", "Expected, scaled to meet the objective"],
    task.pause_count > 0 && ["line.dotted.paused", "Paused here"],
  );

function figures(task, now) {
  const broken = task.violations.some(Boolean);
  const sense = { min: "lower is better", max: "higher is better" }[task.sense];
  const pauses = task.pause_count ? `paused ${task.pause_count === 1 ? "once" : `${task.pause_count} times`}` : null;
  const budget = task.budget_seconds === null ? null : `budget ${duration(task.budget_seconds)}`;
  const left = secondsBetween(task.end_time ?? now, task.due_time);
  const within = `wanted within ${duration(task.requested_response_time_seconds)}`;
  return [
    tile("Objective", number(task.objective), broken ? "breaks hard rules" : task.objective === null ? "no solution" : sense, broken ? "failed" : "plain"),
    task.bound === null
      ? tile("Quality", task.objective === null ? MISSING : percent(qualityOf(task)), task.estimated_quality === null ? "as requested" : "as estimated")
      : tile("Proven gap", percent(task.proven_gap), `bound ${number(task.bound)}`),
    tile("Running time", duration(task.running_time_seconds), [budget, pauses].filter(Boolean).join(" · ")),
    task.end_time
      ? tile("Ended after", duration(secondsBetween(task.create_time, task.end_time)), within, phaseOf(task) === "late" ? "late" : "plain")
      : tile(left < 0 ? "Overdue by" : "Due in", duration(Math.abs(left)), within, left < 0 ? "late" : "plain"),
  ];
}

function details(task) {
  const text = (value) => value && h("bdi", printable(value));
  return [
    ["Id", h("code", task.id)],
    ["Problem", task.problem],
    ["Labels", Object.keys(task.labels).length && labelLinks(task)],
    ["Submitted", clock(task.create_time)],
    ["Due", [clock(task.due_time), task.hard_deadline && " (hard)"]],
    ["Ended", task.end_time && clock(task.end_time)],
    ["Stopped by", task.stop_reason?.replaceAll("_", " ")],
    ["Error", task.error_code?.replaceAll("_", " ")],
    ["Violations", task.violations.map((each) => number(each)).join(", ")],
    ["Quality asked", task.requested_quality !== null && percent(task.requested_quality)],
    ["Minimum quality", task.min_quality && percent(task.min_quality)],
    ["Target gap", task.target_gap !== null && percent(task.target_gap)],
    ["Weight", task.weight !== 1 && number(task.weight)],
    ["Worst case", task.worst_case_time_seconds && duration(task.worst_case_time_seconds)],
    ["Supervisor", text(task.supervisor)],
    ["Solver version", text(task.solver_version)],
    ["Started", task.attempt_count > 1 && count(task.attempt_count, "time")],
    ["Request id", task.request_id && h("code", printable(task.request_id))],
  ].filter(([, value]) => value);
}
