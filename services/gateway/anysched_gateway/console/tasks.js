// The list of tasks. The scheduler filters and pages it, so its length does not matter here.

import { call, repeat } from "./api.js";
import { field, fill, h, notice, table } from "./dom.js";
import { MISSING, badge, clock, duration, labelLinks, number, percent, qualityOf, secondsBetween, sentence, taskLink } from "./format.js";

const PAGE_SIZE = 50;
const STATES = ["queued", "running", "succeeded", "failed", "cancelled"];
const AGES = [["600", "Last 10 minutes"], ["3600", "Last hour"], ["86400", "Last day"]];

const COLUMNS = [
  ["Task", "name", (task) => [taskLink(task), labelLinks(task)]],
  ["Problem", "text.wide", (task) => task.problem],
  ["State", "text", badge],
  ["Objective", "figure", (task) => number(task.objective)],
  ["Quality", "figure.wide", (task) => (task.objective === null ? MISSING : percent(qualityOf(task)))],
  ["Took", "figure.wide", (task) => (task.end_time ? duration(secondsBetween(task.create_time, task.end_time)) : MISSING)],
  ["Within", "figure.wide", (task) => duration(task.requested_response_time_seconds)],
  ["Submitted", "figure.wide", (task) => clock(task.create_time)],
];

export function tasksPage({ history, signal, query }) {
  const [list, pager] = [h("div"), h("div.pager")];
  const choice = (name, any, options) =>
    h("select", { name }, [["", any], ...options].map(([value, text]) => h("option", { value, selected: value === query.get(name) }, text)));
  const search = (name, placeholder) => h("input", { name, placeholder, type: "search", value: query.get(name), autocomplete: "off" });
  const form = h("form.filters", { oninput: filter, onsubmit: (event) => event.preventDefault() },
    field("Name", search("name", "Any part of it")),
    field("Label", search("label", "key=value")),
    field("State", choice("state", "Any", STATES.map((state) => [state, state[0].toUpperCase() + state.slice(1)]))),
    field("Problem", choice("problem", "Any", history.status.problems.map((name) => [name, name]))),
    field("Submitted", choice("age", "Any time", AGES)),
  );
  let following, typing;
  signal.addEventListener("abort", () => (clearTimeout(typing), following.abort()));

  function filter() {
    query = new URLSearchParams([...new FormData(form)].filter(([, value]) => value.trim()));
    clearTimeout(typing);
    typing = setTimeout(() => {
      window.history.replaceState(null, "", `#/tasks?${query}`);
      follow([]);
    }, 250);
  }

  /** `pages` has the tokens that lead to the page to show. */
  function follow(pages) {
    following?.abort();
    const { signal } = (following = new AbortController());
    repeat(signal, 2000, async () => {
      try {
        const response = await call(`v1/tasks?${parameters(query, pages.at(-1), history.now)}`, { signal });
        const tasks = await response.json();
        const next = response.headers.get("Link")?.match(/page_token=([^&>]+)/)?.[1];
        fill(list, tasks.length ? table(COLUMNS, tasks) : nothing(query.size || pages.length));
        const turn = (text, to) => h("button", { disabled: !to, "data-to": to?.join(), onclick: () => follow(to) }, text);
        fill(pager, (pages.length > 0 || Boolean(next)) && [
          turn("Newer", pages.length ? pages.slice(0, -1) : null),
          h("span", `Page ${pages.length + 1}`),
          turn("Older", next ? [...pages, decodeURIComponent(next)] : null),
        ]);
      } catch (error) {
        if (signal.aborted || error.reason === "UNAVAILABLE") return;
        fill(list, notice("failed", sentence(error.message)));
        fill(pager);
      }
    });
  }

  follow([]);
  return [h("h1.unseen", "Tasks"), form, h("section.card.list", list, pager)];
}

function parameters(query, pageToken, now) {
  const all = new URLSearchParams([...query, ["limit", PAGE_SIZE]]);
  all.delete("age");
  if (query.has("age")) all.set("created_after", new Date(now - 1000 * query.get("age")).toISOString());
  if (pageToken) all.set("page_token", pageToken);
  return all;
}

const nothing = (filtered) =>
  h("p.empty", filtered ? "No task matches." : ["No tasks yet. ", h("a", { href: "#/submit" }, "Submit a file"), " to begin."]);
