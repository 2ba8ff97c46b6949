// Follows the fleet, asks for a token if one is needed, and shows the page that the URL names.

import { repeat, token } from "./api.js";
import { field, fill, h, notice } from "./dom.js";
import { fleetPage } from "./fleet.js";
import { sentence } from "./format.js";
import { History } from "./history.js";
import { submitPage } from "./submit.js";
import { taskPage } from "./task.js";
import { tasksPage } from "./tasks.js";

const [main, session, outage] = ["main", "#session", "#outage"].map((each) => document.querySelector(each));
const PAGES = { tasks: ["Tasks", tasksPage], submit: ["Submit", submitPage] };

let history, page, following;

function route() {
  page?.abort();
  if (!history.status) return;
  const { signal } = (page = new AbortController());
  const [path, search] = location.hash.slice(2).split(/\?(.*)/);
  const [section, id] = path.split("/");
  const [title, build] = Object.hasOwn(PAGES, section) ? PAGES[section] : ["Fleet", fleetPage];
  document.title = `${title} · anysched`;
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.textContent === title ? "page" : null;
  }
  const view = (build === tasksPage && id ? taskPage : build)({ history, signal, id, query: new URLSearchParams(search) });
  main.replaceChildren(...[view].flat());
  scrollTo(0, 0);
}

/** Begins afresh, so that nothing of one token's tasks is shown under another. */
function start() {
  following?.abort();
  page?.abort();
  main.replaceChildren();
  const { signal } = (following = new AbortController());
  const own = (history = new History());
  own.addEventListener("change", route, { once: true, signal });
  repeat(signal, 1000, async () => {
    const error = await own.update().then(() => null, (caught) => caught);
    if (signal.aborted) return false;
    if (error?.reason === "BAD_TOKEN") return askForToken();
    fill(outage, error && notice("failed", `${sentence(error.message)} Trying again…`));
    fill(session,
      error ? h("span.live.failed", "Offline") : h("span.live.solved", "Live"),
      token.get() && h("button.quiet", { onclick: () => (token.clear(), start()) }, "Sign out"),
    );
    return true;
  });
}

function askForToken() {
  const refused = Boolean(token.get());
  token.clear();
  page?.abort();
  history = new History();
  const input = h("input", { type: "password", required: true, pattern: "\\s*[!-~]+\\s*", autocomplete: "current-password" });
  const onsubmit = (event) => {
    event.preventDefault();
    token.set(input.value.trim());
    start();
  };
  fill(session);
  fill(outage);
  main.replaceChildren(
    h("form.card.form.narrow", { onsubmit },
      h("h1", "Sign in"),
      field("Token", input, "Whoever runs anysched has one for you. It is kept until this tab closes."),
      refused && notice("failed", "That token was not accepted."),
      h("div", h("button.primary", "Sign in")),
    ),
  );
  input.focus();
  return false;
}

addEventListener("hashchange", route);
start();
