// The driver's and the customer's words, in the language that the reader chose or the device is set to.
// To add one, copy a file in `languages` and list it here.

import { choice } from "./parts.js";
import en from "./languages/en.js";
import pt from "./languages/pt.js";

const LANGUAGES = { en, pt };
const CHOICE_KEY = "fleetwire-language";

const wishes = [
  new URLSearchParams(location.search).get("lang"),
  localStorage.getItem(CHOICE_KEY),
  ...navigator.languages,
];
const code =
  wishes.map((wish) => wish?.slice(0, 2).toLowerCase()).find((wish) => Object.hasOwn(LANGUAGES, wish)) ?? "en";

export const say = LANGUAGES[code];

document.documentElement.lang = say.locale;

export function languageChoice() {
  const choose = (chosen) => {
    localStorage.setItem(CHOICE_KEY, chosen);
    history.replaceState(null, "", location.pathname + location.hash);
    location.reload();
  };
  const names = Object.entries(LANGUAGES).map(([each, language]) => [each, language.name]);
  return choice(names, code, choose, { class: "language", "aria-label": say.language });
}

/** A step of a route in words. The gateway's own, in English, serve for a kind that a language lacks. */
export function direction({ type, modifier = "straight", exit, name, instruction }) {
  const { directions, turns } = say;
  const phrase = directions[modifier === "uturn" && type !== "roundabout" ? "uturn" : type];
  return phrase?.({ turn: turns[modifier], side: turns[modifier.split(" ").at(-1)], exit, name }) ?? instruction;
}
