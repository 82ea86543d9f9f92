// The newest messages that could not take effect.

import { element } from "../dom.js";
import { clock } from "../format.js";

const TAG = ["refused", "bad"];

export const deadLetters = {
  name: "Dead letters",
  empty: "No message has been refused.",
  count: (page) => page.overview.dead_letters.length,
  rows: (page) =>
    page.overview.dead_letters.map(({ id, topic, time, reason, value }) => ({
      key: id,
      title: topic,
      tag: TAG,
      aside: clock(time),
      text: reason,
      describe: async () => ({
        title: topic,
        tag: TAG,
        text: reason,
        facts: { Received: clock(time), Record: id },
        extra: value && element("pre", {}, value),
      }),
    })),
};
