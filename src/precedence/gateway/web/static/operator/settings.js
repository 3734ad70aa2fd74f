// What the forms share.

import { request } from "../lib/session.js";
import { field } from "../lib/widgets.js";
import { afterReading } from "./venue.js";

export const otherSettings = (placeholder) =>
  field("Any other keys of the settings file, as JSON", { name: "others", rows: 3, class: "wide", placeholder });

export function readOthers(text) {
  let others;
  try {
    others = JSON.parse(text.trim() || "{}");
  } catch (error) {
    throw new Error(`The other keys are not JSON: ${error.message}`);
  }
  if (others?.constructor !== Object) throw new Error("The other keys go between { and }");
  return others;
}

/** Only what was edited, so that a colleague's change to the rest stands. A blank goes back to the default. */
export function changesTo(settings, names, values) {
  const edited = names.filter((name) => values[name].trim() !== `${settings[name] ?? ""}`);
  return Object.fromEntries(edited.map((name) => [name, values[name].trim() || null]));
}

/** A button's handler that opens a form on the settings as they are now. */
export const editing = (source, isWanted, openForm) =>
  afterReading(async () => {
    const found = (await request("GET", source)).find(isWanted);
    if (!found) throw new Error("It is no longer listed");
    return found;
  }, openForm);

export const reasonField = () => field("Reason", { name: "reason", class: "wide", required: true });
