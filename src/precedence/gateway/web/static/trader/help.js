// The dialog that explains the screen and lists the keys.

import { openDialog } from "../lib/dialog.js";
import { h } from "../lib/dom.js";
import { keyList } from "./shortcuts.js";

const TERMS = {
  "HIT, TAKE": "Sell to the best bid, or buy from the best offer.",
  Workup: "Trade all that shows at a price, and you and its first seller or buyer each hold a side. Others wait.",
  Vend: "Sells your priority to an acquirer. Clearing pays you a rebate out of the acquirer's fee.",
  Amber: "Priority can be acquired on that side.",
  Flatten: "Cancels your orders in a market, and closes your position there with a market order.",
  "◆": "An order there pays a fraction of a tick to go first.",
  "↑12": "The quantity ahead of your order.",
  "100-12+": "100 and 12½ 32nds. A third digit is eighths of a 32nd. You may type decimals too.",
};

export function openHelp() {
  const terms = Object.entries(TERMS).map(([term, text]) => [h("dt.priority", term), h("dd", text)]);
  const notes = [
    "Keys trade at once, with the ticket's quantity and priority terms. In a field, press Escape first.",
    "In the ladder, the arrows move among the cells, and Enter does what a click would.",
    "Charts by TradingView Lightweight Charts™, copyright © 2025 TradingView, Inc.",
  ].map((text) => h("p.dim", text));
  const view = () =>
    h(".help", h("section", keyList()), h("section", h("h3", "Reading the screen"), h("dl", terms), notes));
  openDialog("Help", view, { names: "broad" });
}
