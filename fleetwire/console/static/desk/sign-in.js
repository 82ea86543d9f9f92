// The operator's token: from the link, from this tab's memory, or asked for.

import { access } from "../shared/api.js";
import { h } from "../shared/dom.js";
import { ask, field } from "../shared/parts.js";

const TOKEN_KEY = "fleetwire-token";

let asking = false;

async function askForToken(refusal) {
  if (asking) return;
  asking = true;
  const body = [
    h(
      "p",
      {},
      "This gateway needs an operator token. ",
      h("code", {}, "fleetwire token create operator"),
      " makes one.",
    ),
    access.token && h("p", { class: "problem" }, `Refused: ${refusal.message}.`),
    field("Token", h("input", { name: "token", type: "password", required: true })),
  ];
  const answer = await ask({ title: "Sign in", body, answers: [["in", "Open the console", "primary"]], dismiss: null });
  if (answer) keep(answer.token.trim());
  asking = false;
}

function keep(token) {
  access.token = token;
  sessionStorage.setItem(TOKEN_KEY, token);
}

export function signIn() {
  access.token = sessionStorage.getItem(TOKEN_KEY);
  access.onRefused = askForToken;
  const linked = new URLSearchParams(location.hash.slice(1)).get("token");
  if (!linked) return;
  keep(linked);
  history.replaceState(null, "", location.pathname + location.search); // the address may be shared
}
