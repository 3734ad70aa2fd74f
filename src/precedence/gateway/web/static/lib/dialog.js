// Modal dialogs. The browser keeps the focus inside the top one, and Escape closes it.

import { h, redraw, redrawNow } from "./dom.js";
import { button, form } from "./widgets.js";

let stack = [];

export const isDialogOpen = () => stack.length > 0;

/** Returns a function that closes it. */
export function openDialog(title, view, { names, onclosed } = {}) {
  const opened = { title, view, names, onclosed, node: null };
  stack.push(opened);
  redrawNow();
  return () => close(opened);
}

function close(opened) {
  if (!stack.includes(opened)) return;
  stack = stack.filter((each) => each !== opened);
  // Closing it before it is removed gives the focus back to where it was.
  opened.node?.close();
  opened.onclosed?.();
  redraw();
}

export const dialogs = (live) => stack.map((opened) => dialog(opened, live));

function dialog(opened, live) {
  const { title, view, names } = opened;
  const dismiss = () => close(opened);
  const mounted = (node) => {
    opened.node = node;
    node.showModal();
    node.querySelector("input, select, textarea")?.focus();
  };
  return h(
    "dialog",
    { key: opened, class: names, "aria-label": title, oncancel: dismiss, onclose: dismiss, mounted },
    h("header", h("h2", title), button(".plain", "✕", dismiss, { "aria-label": "Close" })),
    h("fieldset", { disabled: !live }, view()),
  );
}

/** What an action returns to leave its form open although nothing went wrong. */
export const STAY_OPEN = Symbol("stay open");

/**
 * A form that stays open, with the reason, until `action` succeeds. `subject` is a view of what it will act on.
 * Resolves to whether the action was done.
 */
export function ask({ title, note, subject, fields = [], verb, grave = false, action = async () => {} }) {
  let [problem, busy, done] = ["", false, false];
  return new Promise((resolve) => {
    const submit = async (values) => {
      if (busy) return;
      [problem, busy] = ["", true];
      try {
        done = (await action(values)) !== STAY_OPEN;
        if (done) dismiss();
      } catch (error) {
        problem = error.message;
      }
      busy = false;
      redraw();
    };
    const view = () =>
      form(
        ".fields",
        submit,
        subject && h(".wide.subject", subject()),
        note && h("p.wide.dim", note),
        fields,
        problem && h("p.wide.problem", { key: "problem", role: "alert" }, problem),
        h(
          ".wide.fields",
          { key: "buttons" },
          button("", "Back", () => dismiss()),
          h("button.solid", { type: "submit", class: grave && "sell", "aria-busy": busy }, verb),
        ),
      );
    const dismiss = openDialog(title, view, { onclosed: () => resolve(done) });
  });
}
