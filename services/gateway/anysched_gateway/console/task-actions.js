// What can be done to a task.

import { call, json } from "./api.js";
import { h } from "./dom.js";
import { nameOf } from "./format.js";

/** `attempt` makes a listener of an action, and shows any failure. */
export function actions(task, attempt) {
  const path = `v1/tasks/${task.id}`;
  const post = (verb) => json(`${path}/${verb}`, { method: "POST" });
  const button = (spec, text, title, action) => h(spec, { title, onclick: attempt(action) }, text);

  async function rerun() {
    const within = prompt("Run again from the best solution, and answer within:", `${2 * task.requested_response_time_seconds}s`);
    if (within !== null) location.hash = `#/tasks/${(await post(`rerun?${new URLSearchParams({ within })}`)).id}`;
  }

  async function remove() {
    if (!confirm("Delete this task, with its instance, solution and log?")) return;
    await call(path, { method: "DELETE" });
    location.hash = "#/tasks";
  }

  const solved = task.objective !== null && task.state !== "cancelled";
  return [
    solved && button("button.primary", "Download", "The best solution so far", () => download(task, path)),
    task.end_time
      ? [
          button("button", "Run again", "With more time, from the best solution", rerun),
          button("button.danger", "Delete", "With its instance, solution and log", remove),
        ]
      : [
          button("button", "Stop", "End now, and keep the best solution", () => post("stop")),
          button("button.danger", "Cancel", "End now, and discard the work", () => confirm("Cancel this task, and discard its work?") && post("cancel")),
        ],
  ];
}

async function download(task, path) {
  // A plain link could not carry the token.
  const solution = await (await call(`${path}/solution`)).blob();
  const ending = /^\s*[[{]/.test(await solution.slice(0, 64).text()) ? "json" : "txt";
  const stem = nameOf(task).split("/").at(-1).replace(/\.\w+$/, "").slice(0, 100) || task.id;
  const href = URL.createObjectURL(solution);
  h("a", { href, download: `${stem}.solution.${ending}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
