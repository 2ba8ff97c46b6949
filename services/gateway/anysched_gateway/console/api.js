// Calls to the gateway, with this tab's token.

const KEY = "anysched.token";

export const token = {
  get: () => sessionStorage.getItem(KEY),
  set: (value) => sessionStorage.setItem(KEY, value),
  clear: () => sessionStorage.removeItem(KEY),
};

export class Failure extends Error {
  constructor(reason, message) {
    super(message);
    this.reason = reason;
  }
}

export async function call(path, options = {}) {
  const headers = token.get() ? { Authorization: `Bearer ${token.get()}` } : {};
  const response = await fetch(path, { ...options, headers }).catch(() => {
    throw new Failure("UNAVAILABLE", "cannot reach the gateway");
  });
  if (response.ok) return response;
  const error = await response.json().catch(() => ({}));
  throw new Failure(error.reason ?? "UNAVAILABLE", error.message ?? `error ${response.status}`);
}

export const json = async (path, options) => (await call(path, options)).json();

/** Runs `step` again and again while the tab is visible, until it returns false or is aborted. */
export async function repeat(signal, milliseconds, step) {
  for (let first = true; !signal.aborted; first = false) {
    if ((first || !document.hidden) && (await step()) === false) return;
    await new Promise((resolve) => setTimeout(resolve, milliseconds));
  }
}
