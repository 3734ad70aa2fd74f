// What a trader has chosen about the screen. The browser keeps it, for each participant.

import { session } from "../lib/session.js";

const DEFAULTS = {
  /** Only those that differ from the usual, by action. "" is no key. */
  keys: {},
  /** By symbol. */
  hideEmptyPrices: {},
  candleSeconds: 5,
  farPercent: "2",
  closeRfqOnActing: false,
  closeAmendOnActing: true,
};

export const preferences = { ...DEFAULTS };

const storageKey = () => `precedence:preferences:${session.name}`;

export function loadPreferences() {
  try {
    const stored = JSON.parse(localStorage.getItem(storageKey())) ?? {};
    for (const [name, usual] of Object.entries(DEFAULTS)) {
      if (stored[name]?.constructor === usual.constructor) preferences[name] = stored[name];
    }
  } catch {
    // Storage that is damaged or forbidden must not keep anyone from trading.
  }
}

export function prefer(changes) {
  Object.assign(preferences, changes);
  try {
    localStorage.setItem(storageKey(), JSON.stringify(preferences));
  } catch {
    // The choice then lasts until the next reload.
  }
}

/** The props of a checkbox that shows and sets one preference. */
export const checkboxFor = (name) => ({
  type: "checkbox",
  checked: preferences[name],
  oninput: ({ target }) => prefer({ [name]: target.checked }),
});
