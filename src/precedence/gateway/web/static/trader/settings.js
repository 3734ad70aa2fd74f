// The trader's settings. The venue keeps its defaults for priority, and the browser keeps the rest.

import { parse } from "../lib/decimal.js";
import { ask } from "../lib/dialog.js";
import { h } from "../lib/dom.js";
import { request } from "../lib/session.js";
import { button, field } from "../lib/widgets.js";
import { account, accountPoll } from "./account.js";
import { openHelp } from "./help.js";
import { prefer, preferences } from "./preferences.js";

export function openSettings() {
  const { priority, improvement } = account.settings;
  ask({
    title: "Settings",
    fields: [
      h("p.wide.dim", "These defaults apply to each of your orders that does not say, over FIX and the API too."),
      field("Default intent", { name: "priority", value: priority, options: [["none", "Neither"], "vend", "acquire"] }),
      field("Default improvement", { name: "improvement", value: improvement, options: ["none", "dynamic"] }),
      field("Warn of a price more than this % from the market", {
        name: "farPercent",
        value: preferences.farPercent,
        class: "wide",
        inputmode: "decimal",
        placeholder: "never",
      }),
      button(".wide", "Assign keys…", openHelp),
    ],
    verb: "Save",
    async action({ farPercent, ...defaults }) {
      const percent = farPercent.replace("%", "").trim();
      if (percent && !(parse(percent) > 0n)) throw new Error("The warning needs a number above 0, or a blank for never");
      if (defaults.priority !== priority || defaults.improvement !== improvement) {
        await request("POST", "defaults", defaults);
        // Opened again, the form must start from what was saved.
        await accountPoll.fresh();
      }
      prefer({ farPercent: percent });
    },
  });
}
