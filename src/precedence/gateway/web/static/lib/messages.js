// What the person is told: briefly in a corner, and for longer in a list.

import { h, redraw } from "./dom.js";

const KEPT = 200;
const MOST_SHOWN = 3;
const SHOWN_MS = 5000;

export const messages = [];
let count = 0;

/** `tone` is the class that colours it. It takes the place of an earlier message with the same `topic`. */
export function tell(text, tone, topic) {
  const earlier = topic ? messages.findIndex((each) => each.topic === topic) : -1;
  if (earlier >= 0) messages.splice(earlier, 1);
  const message = { id: ++count, time: Date.now(), text, tone, topic, fresh: true };
  messages.unshift(message);
  messages.splice(KEPT);
  setTimeout(() => {
    message.fresh = false;
    redraw();
  }, SHOWN_MS);
  redraw();
}

/** A line would otherwise break at the hyphen of a price in 32nds. */
function unbroken(text) {
  return text.split(/(\d+-\d\d[\d+]?)/).map((part, index) => (index % 2 ? h("span.unbroken", part) : part));
}

export function toasts() {
  const fresh = messages.slice(0, MOST_SHOWN).filter((message) => message.fresh);
  const views = fresh.reverse().map(({ id, text, tone }) => h(".toast", { key: id, class: tone }, unbroken(text)));
  return h(".toasts", { role: "log", "aria-label": "Latest messages" }, views);
}
