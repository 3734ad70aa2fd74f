// The operator's page: the state of the venue, and a button for each operation.

import { h, show } from "../lib/dom.js";
import * as format from "../lib/format.js";
import { afterLogin, frame } from "../lib/frame.js";
import { button } from "../lib/widgets.js";
import { orderList, positionList } from "./books.js";
import { breakList, endOfDay, tradeList } from "./clearing.js";
import { clockWarning } from "./clock.js";
import { fundsList } from "./funds.js";
import { marketList } from "./markets.js";
import { participantList } from "./participants.js";
import { choose, chosen, isLoaded, link, pollers, status } from "./venue.js";

function health() {
  const { participants, markets, clearing } = status;
  const count = (items, test) => items.filter(test).length;
  const tile = (label, value, detail, tone) =>
    h(
      ".panel",
      { role: "group", "aria-label": label },
      h("span.caption", label),
      h("strong", { class: tone }, value),
      h("span.dim", detail),
    );
  const halted = count(markets, ({ phase }) => phase === "halted");
  const killed = count(participants, ({ killed }) => killed);
  return h(
    ".health.whole",
    tile(
      "Markets trading",
      count(markets, ({ phase }) => phase === "continuous"),
      `of ${markets.length}; ${halted} halted`,
      halted > 0 && "loss",
    ),
    tile(
      "Participants connected",
      count(participants, (each) => each.fix_online || each.streams),
      `of ${participants.length}; ${killed} killed`,
    ),
    tile("Journalled facts", format.quantity(`${clearing.journalled}`), "trades, swaps and changes for clearing"),
    tile(
      "Clearing lag",
      format.quantity(`${clearing.lag}`),
      clearing.problem || "facts not yet in the ledger",
      clearing.problem && "loss",
    ),
  );
}

function chooser() {
  const options = status.participants.map(({ id }) => h("option", { value: id }, id));
  const props = { "aria-label": "Whose trades, orders, positions and funds", value: chosen };
  const oninput = ({ target }) => choose(target.value);
  return h("select", { ...props, oninput }, h("option", { value: "" }, "Every participant"), options);
}

function panels() {
  if (!isLoaded()) return h("p.empty", "Loading…");
  return h(
    "fieldset.operations",
    { disabled: link() !== "live" },
    clockWarning(),
    health(),
    marketList(),
    participantList(),
    tradeList(),
    orderList(),
    positionList(),
    fundsList(),
    breakList(),
  );
}

afterLogin(true, () => {
  const page = () => ({
    link: link(),
    whileLost: "Operations are off and these figures are stale.",
    figures: h("span.badge.priority", "Operations"),
    tools: [status && chooser(), button("", "End of day", endOfDay, { disabled: link() !== "live" })],
  });
  show(() => frame(page(), panels()));
  for (const poller of pollers) poller.start();
});
