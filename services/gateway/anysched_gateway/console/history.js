// What the fleet has been doing. The gateway keeps nothing, so the page adds up what it is told.

import { json } from "./api.js";

export const SPANS = [[30, "30 s"], [120, "2 min"], [1200, "20 min"]];

const KEPT_SECONDS = SPANS.at(-1)[0];
const MOST_TASKS = 3000;
// A task is listed as ended a moment after its end time.
const OVERLAP_SECONDS = 3;

export class History extends EventTarget {
  /** By id. */
  tasks = new Map();
  /** The status's figures, since the page was opened. */
  samples = [];
  status;
  /** Tasks that ended before this time may be missing. */
  completeSince = 0;
  #skew = 0;
  #updated = 0;

  /** The gateway's time, in milliseconds. */
  get now() {
    return Date.now() + this.#skew;
  }

  async update() {
    const seconds = Math.min((this.now - this.#updated) / 1000 + OVERLAP_SECONDS, KEPT_SECONDS);
    const signal = AbortSignal.timeout(20_000);
    const news = await json(`console/fleet?seconds=${Math.max(seconds, 0)}`, { signal });
    this.#skew = news.now_ms - Date.now();
    this.#take(news);
    this.#forget(news.now_ms - 1000 * KEPT_SECONDS);
    this.#updated = news.now_ms;
    this.dispatchEvent(new Event("change"));
  }

  #take({ now_ms, status, tasks, complete }) {
    const listed = new Set(tasks.map((task) => task.id));
    for (const task of this.tasks.values()) {
      if (task.state === "running" && !listed.has(task.id)) {
        // It is queued again, or else the next answer says how it ended.
        task.state = "queued";
        for (const turn of task.turns) turn.end_time ??= new Date(this.#updated).toISOString();
      }
    }
    for (const task of tasks) this.tasks.set(task.id, task);
    if (!complete) {
      const ends = tasks.filter((task) => task.end_time).map(lastActive);
      this.completeSince = Math.min(now_ms, ...ends);
    }
    this.status = status;
    this.samples.push({
      time: now_ms,
      demand: status.demand_slots,
      slots: slotCount(status),
      solved: status.solved_on_time_share,
    });
  }

  #forget(before) {
    this.samples = this.samples.filter((sample) => sample.time >= before);
    const resting = [...this.tasks.values()].filter((task) => task.state !== "running");
    const times = resting.map(lastActive).sort((a, b) => b - a);
    if (times.length > MOST_TASKS) {
      before = times[MOST_TASKS];
      this.completeSince = Math.max(this.completeSince, before);
    }
    for (const task of resting) if (lastActive(task) <= before) this.tasks.delete(task.id);
  }
}

const lastActive = (task) => Date.parse(task.end_time ?? task.turns.at(-1)?.end_time ?? task.create_time);

export const slotCount = (status) =>
  status.supervisors.reduce((sum, each) => sum + (each.connected ? each.slot_count : 0), 0);

/** A task's turns, and the pauses after them, as {supervisor, slot, start, end} in milliseconds. */
export function stretchesOf(task, now) {
  const ended = task.end_time ? Date.parse(task.end_time) : now;
  const turns = task.turns.map((turn) => ({
    task,
    supervisor: turn.supervisor,
    slot: turn.slot,
    start: Date.parse(turn.start_time),
    end: turn.end_time ? Date.parse(turn.end_time) : ended,
  }));
  const pauses = turns.map((turn, index) => ({ ...turn, start: turn.end, end: turns[index + 1]?.start ?? ended }));
  // After the last turn comes a pause only if it lasts now, or the task was answered from it.
  if (!task.paused && !(task.end_time && task.pause_count >= turns.length)) pauses.pop();
  return { turns, pauses: task.pause_count ? pauses : [] };
}
