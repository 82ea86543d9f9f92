// The newest messages that could not take effect.

import { h } from "../../shared/dom.js";
import { joined } from "../../shared/format.js";
import { facts } from "../../shared/parts.js";
import { clock } from "../../shared/time.js";

const TAG = ["refused", "bad"];

export const deadLetterCard = (desk, id) => ({
  load: async (last) => desk.overview.dead_letters.find((letter) => letter.id === id) ?? last,
  view: ({ topic, time, reason, key, value, cut }) => ({
    title: topic,
    tag: TAG,
    body: [
      h("p", {}, reason),
      facts({ Key: key || "none", Received: clock(time, "seconds"), Record: id }),
      value && h("pre", {}, value),
      cut &&
        h(
          "p",
          { class: "muted" },
          "This is its start. ",
          h("code", {}, "fleetwire dead-letters list"),
          " gives all of it.",
        ),
    ],
  }),
});

export const deadLetters = {
  name: "Dead letters",
  empty: "No message has been refused.",
  count: (desk) => desk.overview.dead_letters.length,
  rows: (desk) =>
    desk.overview.dead_letters.map(({ id, topic, time, reason, key }) => ({
      kind: "letter",
      id,
      title: topic,
      tag: TAG,
      aside: clock(time),
      text: joined(key, reason),
    })),
};
