// The order ticket. It offers only what the instrument has.

import { ONE, parse, toText } from "../lib/decimal.js";
import { h, redraw } from "../lib/dom.js";
import { words } from "../lib/format.js";
import { button, fieldOf, form, panel } from "../lib/widgets.js";
import { enter } from "./actions.js";
import { draftOf, hasPrice, hasTrigger, isDynamic, orderOf, priceOf } from "./draft.js";
import { SIDES } from "./markets.js";

const TYPES = ["limit", "market", "stop", "stop_limit", "market_if_touched"];
const TIMES_IN_FORCE = [
  "day",
  ...["gtc", "gtd", "ioc", "fok"].map((name) => [name, name.toUpperCase()]),
  "at_open",
  "at_close",
];
const SELF_TRADE = [["", "Default"], "allow", "cancel_incoming", "cancel_resting", "cancel_both", "decrement"];
const LOTS = [1n, 5n, 10n, 25n, 100n];
const CONDITIONS = ["display", "minimum", "post_only", "all_or_none", "self_trade", "client_id"];

let expanded = false;

/** The fields for an instrument's priority rules. `input` is field(), or takes the same arguments. */
export function priorityFields({ vending, improvement_levels: levels, dynamic_only }, input) {
  const fixed = dynamic_only ? [] : levelsUpTo(levels);
  return [
    vending && input("Intent", { name: "intent", options: [["", "Default"], "vend", "acquire", ["none", "Neither"]] }),
    levels > 0 &&
      input("Improvement", { name: "improvement", options: [["", "Default"], ["0", "None"], ...fixed, "dynamic"] }),
  ];
}

const levelsUpTo = (length) => Array.from({ length }, (_, index) => [`${index + 1}`, `Level ${index + 1}`]);

export const capField = ({ improvement_levels: levels }, input) =>
  input("Dynamic up to", { name: "max_level", class: "wide", options: [["0", "Any level"], ...levelsUpTo(levels)] });

export const swapFields = ({ swaps }, input) =>
  swaps && [
    input("Swap bid", { name: "swap_bid", placeholder: "to move up", title: "The most you pay per unit to move up" }),
    input("Swap ask", {
      name: "swap_ask",
      placeholder: "to give way",
      title: "The least you take per unit to move down",
    }),
  ];

export function ticket(market) {
  const { instrument, symbol } = market;
  if (!instrument.book) return panel(".ticket", "Order", null, h("p.empty", `${symbol} takes no orders.`));
  const draft = draftOf(market);
  const input = fieldOf(draft);
  const cap = isDynamic(market) && capField(instrument, input);
  const priority = [priorityFields(instrument, input), cap, swapFields(instrument, input)].flat().filter(Boolean);
  // A condition that is set is never out of sight.
  const conditional = CONDITIONS.some((name) => draft[name]);
  const toggle = () => (expanded = !expanded);
  const shown = expanded || conditional;
  const price = hasPrice(draft.type) ? `at ${priceOf(market)}` : words(draft.type).toLowerCase();
  const content = form(
    ".fields",
    () => submit(market),
    h(
      ".choices.wide",
      { role: "group", "aria-label": "Side" },
      SIDES.map((side) => sideButton(draft, side)),
    ),
    essentials(market, draft, input),
    priority.length > 0 && [h("h3.wide", { key: "priority" }, "Priority"), priority],
    shown && [h("h3.wide", { key: "conditions" }, "Conditions"), conditions(input)],
    h(
      "button.solid.wide",
      { key: "send", type: "submit", class: draft.side },
      `${words(draft.side)} ${draft.quantity} ${price}`,
    ),
  );
  const tools = button(".small", "Conditions", toggle, { "aria-expanded": shown, disabled: conditional });
  return panel(".ticket", "Order", tools, h(".scroll", { key: symbol, tabindex: -1 }, content));
}

const sideButton = (draft, side) =>
  button(`.${side}`, words(side), () => (draft.side = side), { "aria-pressed": draft.side === side });

function sizeButton(market, lots) {
  // Where a lot is a fraction of a unit, people count in units.
  const lot = parse(market.instrument.lot);
  const quantity = toText(lots * (ONE % lot ? lot : ONE));
  return button(".small", quantity, () => (draftOf(market).quantity = quantity));
}

function essentials(market, draft, input) {
  const priced = hasPrice(draft.type);
  // What shows, and not a newer price: drawing that would undo the selection, and typing would then add to it.
  const onfocus = ({ target }) => (draft.price = target.value);
  return [
    input("Quantity", { name: "quantity", class: "major", inputmode: "decimal", required: true }),
    input("Price", { name: "price", class: "major", value: priced ? priceOf(market) : "", disabled: !priced, onfocus }),
    h(
      ".choices.wide",
      { role: "group", "aria-label": "Usual quantities" },
      LOTS.map((lots) => sizeButton(market, lots)),
    ),
    input("Type", { name: "type", options: TYPES }),
    input("Time in force", { name: "time_in_force", options: TIMES_IN_FORCE }),
    hasTrigger(draft.type) && input("Trigger", { name: "trigger", class: "wide", required: true }),
    draft.time_in_force === "gtd" &&
      input("Expires", {
        name: "expiry",
        class: "wide",
        type: "datetime-local",
        max: "2099-12-31T23:59",
        required: true,
      }),
  ];
}

const conditions = (input) => [
  input("Display", { name: "display", placeholder: "all", title: "An iceberg shows this much at a time" }),
  input("Minimum fill", { name: "minimum", placeholder: "none" }),
  input("Post only", { name: "post_only", type: "checkbox" }),
  input("All or none", { name: "all_or_none", type: "checkbox" }),
  input("Self-trade", { name: "self_trade", options: SELF_TRADE }),
  input("Client id", { name: "client_id", placeholder: "automatic" }),
];

async function submit(market) {
  // The shortcuts work only outside a field, and a second Enter must not send a second order.
  document.querySelector(".ticket .scroll").focus();
  const [draft, order] = [draftOf(market), orderOf(market)];
  const problem = await enter(market, order);
  // The next order's id may have been typed meanwhile.
  if (!problem && draft.client_id === order.client_id) draft.client_id = "";
  redraw();
}
