// What the participants hold and have working: open orders and positions.

import { h } from "../lib/dom.js";
import * as format from "../lib/format.js";
import { panel, table } from "../lib/widgets.js";
import { instruments, orders, positions } from "./venue.js";

export const PARTICIPANT = ["Participant", ({ participant }) => participant];
export const MARKET = ["Market", ({ symbol }) => symbol];
export const QUANTITY = ["Quantity", ({ quantity }) => format.quantity(quantity), "number"];
export const priceOf = ({ symbol, price }) => format.price(instruments.get(symbol), price);

const ORDER = [
  PARTICIPANT,
  MARKET,
  ["Side", ({ side }) => h(`span.sided.${side}`, format.words(side))],
  ["Open", ({ leaves }) => format.quantity(leaves), "number"],
  ["Price", priceOf, "number"],
];
const TERMS = [
  ["Terms", ({ type, time_in_force }) => `${format.words(type)} ${time_in_force.toUpperCase()}`],
  ["Order", ({ order_id }) => order_id, "number dim"],
];

/** A page of open orders. */
export const orderTable = ({ items, next }, columns = ORDER) => [
  table(columns, items, ({ order_id }) => order_id, "No order is open."),
  next && h("p.more.dim", `These are the first ${items.length}.`),
];

export const orderList = () => panel("", "Open orders", null, orderTable(orders.value, [...ORDER, ...TERMS]));

export function positionTable(rows) {
  const signed = ({ position }) => h("span", { class: format.tone(position) }, format.quantity(position));
  const columns = [PARTICIPANT, MARKET, ["Position", signed, "number"]];
  return table(columns, rows, (row) => `${row.participant} ${row.symbol}`, "There is no position.");
}

export const positionList = () => panel("", "Positions", null, positionTable(positions.value));
