// Requests to the gateway. Paths are relative to its root, which a proxy may put under any prefix.

export const ROOT = new URL("../../", import.meta.url);

const READ_MS = 10_000;
const WRITE_MS = 60_000;

/** `token` goes with every request. `onRefused` hears when the gateway does not accept it. */
export const access = { token: null, onRefused: () => {} };

export const authorization = () => (access.token ? { Authorization: `Bearer ${access.token}` } : {});

/** A template tag that escapes what is put into a path. */
export const path = (texts, ...parts) => String.raw(texts, ...parts.map(encodeURIComponent));

export const randomId = () => crypto.getRandomValues(new BigUint64Array(1))[0].toString(36);

export const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** `status` is 0 when no answer came. */
export class RequestError extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }

  /** Whether the same request may succeed later. */
  get passing() {
    return [0, 408, 429].includes(this.status) || this.status >= 500;
  }
}

async function request(method, url, { query, body, read = (response) => response.json() } = {}) {
  const address = new URL(query ? `${url}?${new URLSearchParams(query)}` : url, ROOT);
  const headers = { ...authorization(), ...(body && { "Content-Type": "application/json" }) };
  const signal = AbortSignal.timeout(method === "GET" ? READ_MS : WRITE_MS);
  let response;
  try {
    response = await fetch(address, { method, headers, signal, body: body && JSON.stringify(body) });
    if (response.ok) return await read(response);
  } catch {
    throw new RequestError(0, "The gateway does not answer.");
  }
  const problem = await response.json().catch(() => ({})); // a proxy answers in its own way
  const error = new RequestError(response.status, problem.message ?? `The gateway answered ${response.status}.`);
  if (response.status === 401 || response.status === 403) access.onRefused(error);
  throw error;
}

export const get = (url, query) => request("GET", url, { query });
export const post = (url, body, query) => request("POST", url, { body, query });
export const remove = (url) => request("DELETE", url);

/** A `catch` handler that gives null for what does not exist. */
export function orNothing(error) {
  if (error.status !== 404) throw error;
  return null;
}

/** Saves an answer as a file. With a `body` it is a POST. */
export async function download(name, url, { query, body } = {}) {
  const file = await request(body ? "POST" : "GET", url, { query, body, read: (response) => response.blob() });
  saveFile(name, file);
}

export function saveFile(name, blob) {
  const href = URL.createObjectURL(blob);
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), WRITE_MS);
}

/** Runs `step` for ever, never twice at once, and not while the page is hidden. */
export async function poll(periodMs, step, onError) {
  for (;;) {
    const rest = pause(periodMs);
    if (!document.hidden) await step().catch(onError);
    await rest;
  }
}

/** Tries `step` until it succeeds. */
export async function persist(step, onError) {
  for (;;) {
    try {
      return await step();
    } catch (error) {
      onError(error);
      await pause(1000);
    }
  }
}
