// The form that submits a file.

import { json } from "./api.js";
import { field, fill, h, notice } from "./dom.js";
import { sentence } from "./format.js";

// One NAME=VALUE on each line.
const LISTS = ["label", "parameter"];

export function submitPage({ history, signal }) {
  const { problems } = history.status;
  const failure = h("div.stack", { role: "alert" });
  const send = h("button.primary", "Submit");
  const figure = (name, placeholder, more) => h("input", { name, placeholder, type: "number", step: "any", min: 0, ...more });
  const lines = (name, placeholder) => h("textarea", { name, placeholder, rows: 2, spellcheck: "false" });
  const check = (name, text) => h("label.check", h("input", { name, type: "checkbox", value: "true" }), text);

  async function onsubmit(event) {
    event.preventDefault();
    const data = new FormData(event.target);
    const [body, query] = [new FormData(), new URLSearchParams()];
    for (const [name, value] of data) {
      if (value instanceof File) {
        if (value.name) body.append(name, value);
      } else if (name !== "problem") {
        const values = LISTS.includes(name) ? value.split("\n") : [value];
        for (const each of values) if (each.trim()) query.append(name, each.trim());
      }
    }
    fill(failure);
    send.disabled = true;
    try {
      const task = await json(`v1/problems/${data.get("problem")}/tasks?${query}`, { method: "POST", body });
      if (!signal.aborted) location.hash = `#/tasks/${task.id}`;
    } catch (error) {
      fill(failure, notice("failed", sentence(error.message)));
    } finally {
      send.disabled = false;
    }
  }

  return h("form.card.form", { onsubmit },
    h("h1", "Submit a task"),
    field("Instance", h("input", { name: "instance", type: "file", required: true }), "A file in the problem's own format, of up to 64 MiB."),
    h("div.fields",
      field("Problem", h("select", { name: "problem", required: true }, problems.map((name) => h("option", { selected: name === "rostering" }, name)))),
      field("Answer within", h("input", { name: "within", value: "10s", required: true }), "Such as 500ms, 10s or 5m."),
    ),
    h("details",
      h("summary", "More options"),
      h("div.fields",
        field("Name", h("input", { name: "name", placeholder: "The file's name" })),
        field("Seed", figure("seed", "0", { step: 1 })),
        field("Labels", lines("label", "key=value"), "One on each line."),
        field("Solver parameters", lines("parameter", "name=value"), "One on each line."),
        field("Weight", figure("weight", "1"), "How much it counts under overload."),
        field("Minimum quality", figure("min_quality", "0", { max: 1 }), "From 0 to 1: be late rather than worse."),
        field("Target gap", figure("target_gap", "None", { max: 1 }), "End at this proven gap, such as 0.01."),
        field("Warm start", h("input", { name: "warm_start", type: "file" }), "A solution to begin from."),
      ),
      check("hard_deadline", "Fail if there is no solution at the due time"),
      check("stop_when_negligible", "Answer as soon as further gain is negligible"),
    ),
    failure,
    h("div", send),
  );
}
