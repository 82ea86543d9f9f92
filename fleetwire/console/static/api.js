// Requests to the gateway. Paths are relative to the page, so a proxy may put it under any prefix.

import { byId } from "./dom.js";

const TOKEN_KEY = "fleetwire-token";
const TIMEOUT_MS = 30_000;

export function authorization() {
  const token = sessionStorage.getItem(TOKEN_KEY);
  return token ? { Authorization: `Bearer ${token}` } : {};
}

export const get = (path, query) => request(query ? `${path}?${new URLSearchParams(query)}` : path);

export const post = (path, body) => request(path, { method: "POST", body: JSON.stringify(body) });
export const remove = (path) => request(path, { method: "DELETE" });

async function request(url, options = {}) {
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  const response = await fetch(url, { ...options, signal, headers: authorization() });
  const answer = await response.json();
  if (response.ok) return answer;
  if (response.status === 401 || (response.status === 403 && sessionStorage.getItem(TOKEN_KEY))) {
    askForToken(answer.message);
  }
  throw new Error(answer.message);
}

function askForToken(reason) {
  const dialog = byId("sign-in");
  if (dialog.open) return;
  byId("sign-in-reason").textContent = sessionStorage.getItem(TOKEN_KEY) ? `Refused: ${reason}.` : "";
  dialog.onsubmit = (event) => {
    sessionStorage.setItem(TOKEN_KEY, event.target.elements.token.value.trim());
    location.reload();
  };
  dialog.showModal();
}

/** Runs `step` for ever, never twice at once, and not while the page is hidden. */
export async function poll(periodMs, step, onError) {
  for (;;) {
    const pause = new Promise((resolve) => setTimeout(resolve, periodMs));
    if (!document.hidden) await step().catch(onError);
    await pause;
  }
}
