// The participant's own state. It is read back from the venue after each event, and never worked out here, because
// the quantity ahead and a workup's holds change with other people's orders.

import { parse } from "../lib/decimal.js";
import * as format from "../lib/format.js";
import { tell } from "../lib/messages.js";
import { poll } from "../lib/poll.js";
import { request } from "../lib/session.js";
import { noteFill } from "./clearing.js";
import { instrumentOf } from "./markets.js";

export let account = { orders: [], orders_omitted: 0, positions: {}, holds: [], rfqs: [], invitations: [] };

export const accountPoll = poll(3000, async () => {
  account = await request("GET", "account");
});

/** Without answers to requests for quote, which are in no public book. */
export const ordersIn = (symbol, side) =>
  account.orders.filter((order) => order.symbol === symbol && order.side === side && !order.rfq_id);

export const holdOf = (symbol, side) => account.holds.find((hold) => hold.symbol === symbol && hold.side === side);

export const describe = (quantity, symbol, price) =>
  `${format.quantity(quantity)} ${symbol}${price ? ` at ${format.price(instrumentOf(symbol), price)}` : ""}`;

/** Where an order stands, with its totals. */
export function summary(order, reason) {
  const { side, symbol, status, quantity, filled, leaves } = order;
  const why = reason ? ` (${reason})` : "";
  if (!parse(filled)) {
    const state = parse(leaves) ? (order.waiting ? "Waiting" : "Working") : format.words(status);
    return `${state}: ${side} ${describe(quantity, symbol, order.price)}${why}`;
  }
  const rest = parse(quantity) - parse(filled);
  const amount = format.quantity(filled) + (rest ? ` of ${format.quantity(quantity)}` : "");
  const average = format.averagePrice(instrumentOf(symbol), order.average_price);
  const remainder = rest ? `; ${format.quantity(rest)} ${parse(leaves) ? "working" : status}` : "";
  return `${side === "buy" ? "Bought" : "Sold"} ${amount} ${symbol} at ${average}${remainder}${why}`;
}

// A quote is placed and withdrawn too often to tell of.
const ORDER_NEWS = ["accepted", "replaced", "cancelled", "expired", "triggered", "decremented"];

const NEWS = {
  report({ kind, order, text, last_quantity: quantity, last_price: price, passive: maker, trade_id, time }) {
    const { symbol, side, order_id } = order;
    if (kind === "fill") noteFill({ trade_id, time, symbol, side, order_id, quantity, price, maker });
    if (kind === "swap") {
      const moved = `${describe(quantity, symbol, order.price)} moved ${maker ? "down" : "up"} the queue`;
      tell(`${moved}, for ${price} each`, "priority");
    } else if (kind === "fill" || (ORDER_NEWS.includes(kind) && !order.quote_id)) {
      tell(summary(order, text), parse(order.filled) > 0n && `sided ${side}`, `order ${order_id}`);
    }
  },
  key_pressed: ({ action, side, symbol }) =>
    tell(`${action.toUpperCase()} on the ${side} side of ${symbol}`, "priority"),
  busted: ({ trade_id, quantity, symbol, price, reason }) =>
    tell(`Trade ${trade_id} (${describe(quantity, symbol, price)}) was busted: ${reason}`, "loss"),
  swap_busted: ({ swap_id, symbol, reason }) => tell(`Swap ${swap_id} in ${symbol} was busted: ${reason}`, "loss"),
  repriced: ({ trade_id, quantity, symbol, price, reason }) =>
    tell(`Trade ${trade_id} is now ${describe(quantity, symbol, price)}: ${reason}`, "priority"),
  position_expired: ({ quantity, symbol, price }) =>
    tell(`Expired: your position of ${describe(quantity, symbol, price)}`),
  funds: ({ event, text }) => tell(format.words(text), ["margin_call", "liquidation"].includes(event) && "loss"),
  rfq_closed({ client_id, symbol, outcome, text }) {
    if (client_id) tell(`Your request for ${symbol}: ${outcome}${text ? ` (${text})` : ""}`);
  },
};

export function takeEvents({ events }) {
  for (const event of events) NEWS[event.type]?.(event);
  accountPoll.hurry();
}
