// The keyboard. A trader can give any key to any action, or to a market.

import { isDialogOpen } from "../lib/dialog.js";
import { h, redraw } from "../lib/dom.js";
import { tell } from "../lib/messages.js";
import { button } from "../lib/widgets.js";
import { holdOf, ordersIn } from "./account.js";
import { acquire, aggress, cancelAll, press } from "./actions.js";
import { TABS, showTab } from "./blotter.js";
import { draftOf } from "./draft.js";
import { openHelp } from "./help.js";
import { recentre, scroll, toggleEmpty } from "./ladder.js";
import { SIDES, listed, markets, select, selected } from "./markets.js";
import { closePosition } from "./positions.js";
import { prefer, preferences } from "./preferences.js";
import { openRfqs } from "./rfq.js";

/** Each is its name in the preferences, its usual key, what it does in words, and the deed. */
const ACTIONS = [
  ["buy", "B", "Ticket to buy", (market) => ticketFor(market, "buy")],
  ["sell", "S", "Ticket to sell", (market) => ticketFor(market, "sell")],
  ["hit", "H", "HIT the bid", (market) => aggress(market, "sell")],
  ["take", "T", "TAKE the offer", (market) => aggress(market, "buy")],
  ["hitAll", "⇧H", "HIT all that shows", (market) => aggress(market, "sell", true)],
  ["takeAll", "⇧T", "TAKE all that shows", (market) => aggress(market, "buy", true)],
  ["vend", "V", "VEND your hold or orders", (market) => press(market, ownSide(market), "vend")],
  ["done", "D", "DONE with your hold", (market) => press(market, ownSide(market), "done")],
  ["acquire", "A", "ACQUIRE priority", acquireEither],
  ["flatten", "⇧F", "Flatten", (market) => closePosition(market)],
  ["cancel", "X", "Cancel in this market", cancelAll],
  ["cancelAll", "⇧X", "Cancel in all markets", () => cancelAll()],
  ["rfq", "R", "Requests for quote", () => openRfqs()],
  ["previous", "[", "Previous market", (market) => step(market, -1)],
  ["next", "]", "Next market", (market) => step(market, 1)],
  ["ladder", "L", "Go into the ladder", () => document.querySelector(".rungs [tabindex='0']")?.focus()],
  ["up", "↑", "Scroll the ladder up", (market) => scroll(market, 1)],
  ["down", "↓", "Scroll the ladder down", (market) => scroll(market, -1)],
  ["centre", "C", "Centre the ladder", recentre],
  ["empty", "E", "Hide or show empty prices", toggleEmpty],
  ...Object.keys(TABS).map((name, index) => [`tab ${name}`, `${index + 1}`, `Tab: ${name}`, () => showTab(name)]),
  ["help", "?", "Help", () => openHelp()],
].map(([name, usual, text, run]) => ({ name, usual, text, run }));

const REPEATABLE = ["up", "down"];
const ARROWS = { ArrowUp: "↑", ArrowDown: "↓", ArrowLeft: "←", ArrowRight: "→" };
const ERASERS = ["Backspace", "Delete"];

const marketAction = (symbol) => ({ name: `market ${symbol}`, usual: "", text: symbol, run: () => select(symbol) });
const allActions = () => [...ACTIONS, ...[...markets.keys()].map(marketAction)];
const keyOf = ({ name, usual }) => preferences.keys[name] ?? usual;

/** Null for a key that the browser needs, such as Tab, Enter, the space bar and anything with Ctrl. */
function nameOfKey({ key, shiftKey, ctrlKey, metaKey, altKey }) {
  if (ctrlKey || metaKey || altKey) return null;
  // By Shift and not by case, so that Caps Lock cannot turn an order into one for all that shows.
  if (/^(\p{L}|F\d+)$/u.test(key)) return (shiftKey ? "⇧" : "") + key.toUpperCase();
  return ARROWS[key] ?? (/^\S$/u.test(key) ? key : null);
}

function ticketFor(market, side) {
  draftOf(market).side = side;
  const quantity = document.querySelector(".ticket [name=quantity]");
  quantity?.focus();
  quantity?.select();
}

/** The side that the trader holds, else the only one with its orders, else the ticket's. */
function ownSide(market) {
  const held = SIDES.filter((side) => holdOf(market.symbol, side));
  const resting = SIDES.filter((side) => ordersIn(market.symbol, side).length);
  return [held, resting].find((sides) => sides.length === 1)?.[0] ?? draftOf(market).side;
}

function acquireEither(market) {
  const sides = SIDES.filter((side) => market.state.acquirable[side]);
  if (sides.length) acquire(market, sides.length === 1 ? sides[0] : draftOf(market).side);
  else tell(`No priority is for sale in ${market.symbol}`, "loss");
}

function step(market, by) {
  const all = listed();
  if (all.length) select(all.at((all.indexOf(market) + by) % all.length).symbol);
}

/** The name of the action that waits for its new key. */
let assigning = null;

/** A key has one action, so whichever had it loses it. */
function assign(action, key) {
  const losers = allActions().filter((other) => key && keyOf(other) === key);
  const freed = Object.fromEntries(losers.map(({ name }) => [name, ""]));
  prefer({ keys: { ...preferences.keys, ...freed, [action.name]: key } });
}

function keyRow(action) {
  const waiting = assigning === action.name;
  const onkeydown = (event) => {
    const key = ERASERS.includes(event.key) ? "" : nameOfKey(event);
    if (!waiting || (key === null && event.key !== "Escape")) return;
    event.preventDefault();
    if (key !== null) assign(action, key);
    assigning = null;
  };
  const onblur = () => {
    assigning = null;
    redraw();
  };
  const props = { "aria-label": `Key for ${action.text}`, "aria-pressed": waiting, onkeydown, onblur };
  const label = waiting ? "…" : keyOf(action) || "—";
  return h(
    ".row",
    button(".small.key", label, () => (assigning = action.name), props),
    action.text,
  );
}

/** Every key, each a button that changes it. */
export const keyList = () => [
  h("h3", "Keys"),
  h("p.dim", "To change one, press its button and then the new key. Backspace leaves it with none."),
  h(".keys", ACTIONS.map(keyRow)),
  h("h3", "Keys that go to a market"),
  h(
    ".keys",
    listed().map(({ symbol }) => keyRow(marketAction(symbol))),
  ),
  button("", "Restore the usual keys", () => prefer({ keys: {} })),
];

export function onKey(event) {
  if (isDialogOpen()) return;
  if (event.target.matches("input, select")) {
    if (event.key === "Escape") event.target.blur();
    return;
  }
  const key = nameOfKey(event);
  const action = key && allActions().find((each) => keyOf(each) === key);
  if (!action || !selected()?.state || (event.repeat && !REPEATABLE.includes(action.name))) return;
  event.preventDefault();
  action.run(selected());
}
