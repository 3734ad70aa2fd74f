// Dragging an order along the ladder, with a mouse or a finger.

import { redraw, redrawNow } from "../lib/dom.js";

/** `to` is the price under the pointer. A drag that has `left` its own price is never taken for a click. */
let drag = null;
let swallowClick = false;

export const dropPrice = () => (drag?.left ? drag.to : null);

function priceUnder({ clientX, clientY }) {
  const price = document.elementFromPoint(clientX, clientY)?.closest(".rung")?.dataset.price;
  return price === undefined ? null : BigInt(price);
}

function abandon() {
  swallowClick = drag !== null;
  drag = null;
  redraw();
}

window.addEventListener("keydown", ({ key }) => key === "Escape" && drag && abandon());
// An order that fills while it is dragged leaves no button to see the release.
window.addEventListener("pointerup", () => (drag = null));

/** The handlers of a button at `price`. Letting go outside the ladder, or Escape, changes nothing. */
export const draggable = (price, { click, drop }) => ({
  onpointerdown(event) {
    if (event.button !== 0) return;
    [drag, swallowClick] = [{ to: price, left: false }, false];
    event.currentTarget.setPointerCapture(event.pointerId);
  },
  onpointermove(event) {
    if (!drag) return;
    drag.to = priceUnder(event);
    drag.left ||= drag.to !== price;
    redrawNow();
  },
  onpointerup() {
    if (!drag?.left) return;
    const { to } = drag;
    abandon();
    if (to !== null && to !== price) drop(to);
  },
  onpointercancel: abandon,
  onclick({ detail: presses }) {
    // A click from the keyboard has no presses, and ends no drag.
    if (!swallowClick || !presses) click();
    swallowClick = false;
  },
});
