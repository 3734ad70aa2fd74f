// A step of the wall clock that the venue is holding back.

import { ask } from "../lib/dialog.js";
import { h } from "../lib/dom.js";
import { button, facts } from "../lib/widgets.js";
import { clock, operate } from "./venue.js";

export function clockWarning() {
  const { time, held_step_seconds: step } = clock.value ?? {};
  if (!step) return null;
  return h(
    ".whole.row.warning",
    { role: "alert" },
    h("span.spacer", `The machine's clock has stepped by ${step.toLocaleString()} s. The venue has not followed it.`),
    button("", "Confirm the step", () => confirmStep(Date.parse(time), step)),
  );
}

const confirmStep = (now, step) =>
  ask({
    title: "Follow the machine's clock",
    subject: () =>
      facts([
        ["The venue's time", new Date(now).toLocaleString()],
        ["It will become", new Date(now + step * 1000).toLocaleString()],
      ]),
    note: "Orders that are due expire, and days that are due close. If the machine's clock is wrong, mend it instead.",
    verb: "Confirm",
    grave: true,
    action: () => operate("The venue follows the clock", "POST", "clock/confirm", { step_seconds: step }),
  });
