// The first page: how the fleet is doing, and what each slot is busy with.

import { json } from "./api.js";
import { card, fill, h, legend, notice, table, tile } from "./dom.js";
import { MOST_SLOTS, demandFigure, qualityFigure, recentStretches, slotsByName, slotsFigure } from "./fleet-plots.js";
import { PHASES, clock, count, duration, number, percent, printable } from "./format.js";
import { SPANS, slotCount } from "./history.js";
import { Plot } from "./plots.js";

let chosenSpan;

export function fleetPage({ history, signal }) {
  const [top, tiles, controls, remark, supervisors] = ["div.stack", "div.tiles", "div.controls", "p.remark", "div"].map((spec) => h(spec));
  const slotsPlot = new Plot("Each slot's tasks against time", signal);
  const demandPlot = new Plot("Demand and slots against time", signal);
  const qualityPlot = new Plot("The quality of finished tasks against time", signal);
  const chooser = h("select", { "aria-label": "Supervisor", onchange: draw });
  const spans = h("div.segments", { role: "group", "aria-label": "Time shown" });
  controls.append(chooser, spans);
  let unused = false;

  function draw() {
    const { status } = history;
    const span = chosenSpan ?? fittingSpan(history);
    const stretches = recentStretches(history, span);
    const slots = slotsByName(status, stretches.turns);
    unused &&= !history.tasks.size;
    fill(top, troubles(status), unused && welcome(status));
    fill(tiles, figures(status));
    fill(supervisors, table(SUPERVISOR_COLUMNS, status.supervisors));
    fill(spans, SPANS.map(([seconds, text]) => {
      const onclick = () => ((chosenSpan = seconds), draw());
      return h("button", { "aria-pressed": String(seconds === span), onclick }, text);
    }));
    chooser.hidden = slots.size < 2;
    fill(chooser, h("option", { value: "" }, "All supervisors"), [...slots.keys()].map((name) => h("option", { value: name }, printable(name))));
    const shown = slots.has(chooser.value) ? new Map([[chooser.value, slots.get(chooser.value)]]) : slots;
    fill(remark, remarks(history, shown, span).join(" "));
    slotsPlot.show((width) => slotsFigure(shown, stretches, span, width));
    demandPlot.show(() => demandFigure(history, stretches.turns, span));
    qualityPlot.show(() => qualityFigure(history, span));
  }

  history.addEventListener("change", draw, { signal });
  draw();
  json("v1/tasks?limit=1", { signal }).then((tasks) => ((unused = !tasks.length), draw()), () => {});
  const phases = (...names) => names.map((name) => [name, PHASES[name]]);
  return [
    h("h1.unseen", "Fleet"),
    top,
    tiles,
    card("Slots", controls, slotsPlot.element, legend(...phases("running", "solved", "late", "failed", "cancelled"), ["paused.faint", "Paused"], ["paused.arrow", "Gave up its slot"]), remark),
    h("div.pair",
      card("Demand against slots", null, demandPlot.element, legend(["line.running", "Slots for full quality"], ["line.dashed", "Slots"], ["running.faint", "In use"])),
      card("Quality of finished tasks", null, qualityPlot.element, legend(...phases("solved", "late", "failed").map(([name, text]) => [`dot.${name}`, text]), ["line.ink", "Share solved on time"])),
    ),
    card("Supervisors", null, supervisors),
  ];
}

/** A fleet that has only just begun fills the shortest span better. */
function fittingSpan(history) {
  const [short, usual] = SPANS.map(([seconds]) => seconds);
  const { turns } = recentStretches(history, usual);
  return turns.some((turn) => turn.from < -short) ? usual : short;
}

function figures(status) {
  const slots = slotCount(status);
  const recent = status.recent_count ? `of the last ${count(status.recent_count, "task")}` : "no task has ended yet";
  const solved = status.solved_on_time_share;
  return [
    tile("Solved on time", percent(solved), recent, solved !== null && solved < 0.9 ? "late" : "plain"),
    tile("Quality", percent(status.mean_requested_quality), `mean asked by ${status.control} control`),
    tile("Demand", [number(Number(status.demand_slots.toFixed(1))), h("small", ` / ${count(slots, "slot")}`)],
      status.demand_slots > slots ? "overloaded: quality gives way" : "room for full quality"),
    tile("Running", number(status.running_count - status.paused_count), `${number(status.paused_count)} paused · ${number(status.queued_count)} queued`),
  ];
}

const troubles = (status) => [
  !status.ready && notice("failed", "No supervisor offers a slot, so tasks wait. Start one with ", h("code", "anysched supervisor"), "."),
  !status.estimator_available && notice("late", "The estimator does not answer, so tasks are planned by their worst case."),
  !status.quality_available && notice("late", "The quality service does not answer, so tasks run until their due time."),
];

function remarks(history, slots, span) {
  const { tenants } = history.status;
  return [
    [...slots.values()].reduce((sum, each) => sum + each, 0) > MOST_SLOTS && `The first ${MOST_SLOTS} slots are shown; choose a supervisor to see others.`,
    history.completeSince > history.now - 1000 * span && `There are too many tasks to draw all of those before ${clock(history.completeSince)}.`,
    tenants.length === 1 && tenants[0].name !== "internal" && `Only your own tasks are drawn. They have had ${duration(tenants[0].slot_time_seconds)} of slot time.`,
  ].filter(Boolean);
}

function welcome(status) {
  const roster = status.problems.includes("rostering");
  const [problem, file] = roster ? ["rostering", "ward.txt"] : [status.problems[0] ?? "PROBLEM", "FILE"];
  const url = new URL(`v1/problems/${problem}/tasks?within=10s&wait=true`, location.href);
  const token = status.tenants.some((each) => each.name !== "internal") ? ' -H "Authorization: Bearer $ANYSCHED_TOKEN"' : "";
  return h("section.card.welcome",
    h("h2", "No tasks yet"),
    h("p", "Send an instance and say how soon you want the answer. You can then watch it being solved here."),
    h("pre", roster && "anysched roster generate --output ward.txt\n", `curl${token} --data-binary @${file} '${url}'`),
    h("p", h("a.button.primary", { href: "#/submit" }, "Submit a file"), " ", h("a.button", { href: "openapi.json" }, "OpenAPI document")),
  );
}

function condition(supervisor) {
  if (!supervisor.connected) return h("span.badge.failed", "Away");
  return supervisor.draining ? h("span.badge.late", "Draining") : h("span.badge.solved", "Ready");
}

const SUPERVISOR_COLUMNS = [
  ["Name", "name", (each) => h("bdi", printable(each.name))],
  ["State", "text", condition],
  ["Busy", "figure", (each) => `${each.busy_slot_count} / ${each.slot_count}`],
  ["Paused", "figure", (each) => String(each.paused_count)],
  ["Speed", "figure.wide", (each) => number(each.speed, 3)],
  ["Problems", "wide", (each) => each.problems.map((name) => h("span.chip", name))],
];
