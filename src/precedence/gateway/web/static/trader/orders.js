// The open orders, and amending one.

import { STAY_OPEN, ask } from "../lib/dialog.js";
import { h } from "../lib/dom.js";
import * as format from "../lib/format.js";
import { orderPath, request } from "../lib/session.js";
import { button, field, table } from "../lib/widgets.js";
import { account, accountPoll, summary } from "./account.js";
import { cancel } from "./actions.js";
import { readImprovement } from "./draft.js";
import { instrumentOf, markets, select } from "./markets.js";
import { checkboxFor, preferences } from "./preferences.js";
import { link } from "./stream.js";
import { capField, priorityFields, swapFields } from "./ticket.js";
import { confirmPrice } from "./warning.js";

const MOST_SHOWN = 200;
const WITHDRAWN = "-1";

export const DEAL_COLUMNS = [
  ["Market", ({ symbol }) => button(".small.plain", symbol, () => select(symbol))],
  ["Side", ({ side }) => h(`span.sided.${side}`, format.words(side))],
  ["Quantity", ({ quantity }) => format.quantity(quantity), "number"],
  ["Price", ({ symbol, price }) => format.price(instrumentOf(symbol), price), "number"],
];

const COLUMNS = [
  ...DEAL_COLUMNS,
  ["Filled", ({ filled }) => format.quantity(filled), "number"],
  ["Ahead", ({ ahead }) => format.quantity(ahead), "number priority"],
  ["Terms", terms, "prose"],
  ["Client id", ({ client_id }) => h("span", { title: client_id }, client_id), "text dim"],
  ["", actions, "actions"],
];

export function orders() {
  const shown = account.orders.slice(-MOST_SHOWN).reverse();
  const more = account.orders.length - shown.length + account.orders_omitted;
  return [
    table(COLUMNS, shown, (order) => order.order_id, "You have no open orders."),
    more > 0 && h("p.totals.dim", `${more} more are not shown.`),
  ];
}

export function terms(order) {
  const { improvement, level, trigger, display, minimum, swap_bid, swap_ask } = order;
  const parts = [
    order.rfq_id
      ? `Answer to request ${order.rfq_id}`
      : `${format.words(order.type)} ${order.time_in_force.toUpperCase().replace("_", " ")}`,
    order.status === "pending_cancel" && "cancel pending",
    order.expire_time && `until ${new Date(order.expire_time).toLocaleString()}`,
    order.waiting && `trigger ${format.price(instrumentOf(order.symbol), trigger)}`,
    order.intent !== "none" && order.intent,
    improvement === "dynamic" ? `dynamic, at level ${level}` : level > 0 && `level ${level}`,
    order.max_level && `up to level ${order.max_level}`,
    swap_bid && `swap bid ${swap_bid}`,
    swap_ask && `swap ask ${swap_ask}`,
    display && `displays ${display}`,
    minimum && `minimum ${minimum}`,
    order.post_only && "post only",
    order.all_or_none && "all or none",
  ];
  return parts.filter(Boolean).join(" · ");
}

function actions(order) {
  const disabled = link !== "live";
  // An order can be known before its instrument, if that is newly listed.
  const unknown = !markets.has(order.symbol);
  return [
    !order.quote_id && button(".small", "Amend", () => amend(order), { disabled: disabled || unknown }),
    button(".small", "Cancel", () => cancel(order), { disabled }),
  ];
}

function typedForm(order) {
  const price = (text) => format.price(instrumentOf(order.symbol), text);
  const levels = { improvement: `${order.improvement}`, max_level: `${order.max_level ?? 0}` };
  return { ...order, price: price(order.price), trigger: price(order.trigger), ...levels };
}

function amend(order) {
  const instrument = instrumentOf(order.symbol);
  let was = typedForm(order);
  const input = (label, props) => field(label, { value: was[props.name] ?? "", ...props });
  const read = (name, text) => {
    if (name === "improvement") return readImprovement(text);
    if (name === "max_level") return Number(text);
    if (name.startsWith("swap_")) return text.trim() || WITHDRAWN;
    return name === "price" || name === "trigger"
      ? format.readPrice(instrument, text)
      : format.readNumber(text) || undefined;
  };
  ask({
    title: "Amend an order",
    subject: () => summary(order),
    note: "The quantity includes what has filled. A higher one, or a new price, sends the order to the back.",
    fields: [
      input("Quantity", { name: "quantity", required: true }),
      order.price && input("Price", { name: "price", required: true }),
      order.waiting && input("Trigger", { name: "trigger", required: true }),
      order.display && input("Display", { name: "display", required: true }),
      priorityFields(instrument, input),
      order.improvement === "dynamic" && capField(instrument, input),
      swapFields(instrument, input),
      field("Close on acting", { class: "wide", ...checkboxFor("closeAmendOnActing") }),
    ],
    verb: "Amend",
    async action(values) {
      const changed = Object.entries(values).filter(([name, text]) => text !== (was[name] ?? ""));
      const changes = Object.fromEntries(changed.map(([name, text]) => [name, read(name, text)]));
      const prices = { price: changes.price, trigger: order.waiting ? (changes.trigger ?? order.trigger) : null };
      if (!(await confirmPrice(markets.get(order.symbol), order.side, prices))) return STAY_OPEN;
      ({ order } = await request("PATCH", orderPath(order), changes));
      was = { ...was, ...values };
      const shown = accountPoll.fresh();
      if (!preferences.closeAmendOnActing) return STAY_OPEN;
      // Opened again, the form must start from the order as amended.
      await shown;
    },
  });
}
