// Everything that the trader can send. The venue alone judges it; a refusal is shown with the venue's reason.

import { abs, parse, toText } from "../lib/decimal.js";
import { tell } from "../lib/messages.js";
import { orderPath, path, request } from "../lib/session.js";
import { accountPoll } from "./account.js";
import { priorityTerms, quantityOf } from "./draft.js";
import { opposite } from "./markets.js";
import { link } from "./stream.js";
import { confirmPrice } from "./warning.js";

/** Resolves to why it failed, or to "". */
export async function act(method, target, body) {
  const problem =
    link === "live" ? await request(method, target, body).then(() => "", explain) : "Not sent: no connection";
  if (problem) tell(problem, "loss");
  accountPoll.hurry();
  return problem;
}

const explain = ({ status, message }) =>
  status ? `Rejected: ${message}` : "The venue did not answer. Look at your orders before you send it again";

/** As act(), after any warning about its price. */
export async function enter(market, order) {
  return (await confirmPrice(market, order.side, order)) ? act("POST", "orders", order) : "Not sent";
}

export async function reprice(market, orders, price) {
  const change = { price: toText(price) };
  if (!(await confirmPrice(market, orders[0].side, change))) return;
  for (const order of orders) await act("PATCH", orderPath(order), change);
}

const flattening = new Set();

/** Cancels the market's orders, and then closes the position as it stands, so that no late fill is left over. */
export async function flatten(market) {
  const { symbol } = market;
  // A second click would close the same position again, and so open the opposite one.
  if (flattening.has(symbol)) return;
  flattening.add(symbol);
  try {
    if (await cancelAll(market)) return;
    const position = parse((await request("GET", "positions"))[symbol] ?? "0");
    if (!position) return tell(`You have no position in ${symbol}`);
    const side = position > 0n ? "sell" : "buy";
    await act("POST", "orders", { symbol, side, type: "market", quantity: toText(abs(position)) });
  } catch (error) {
    tell(explain(error), "loss");
  } finally {
    flattening.delete(symbol);
  }
}

/** A limit order with the ticket's quantity and priority terms. */
export function trade(market, side, price, changes) {
  if (price === null) return tell(`There is no price to ${side} ${market.symbol} at`, "loss");
  const order = { symbol: market.symbol, side, price: toText(price), quantity: quantityOf(market) };
  return enter(market, { ...order, ...priorityTerms(market), ...changes });
}

/** HIT or TAKE. In a market with workups the order stays, because it may have to wait its turn. */
export function aggress(market, side, all = false) {
  const price = market.touch(opposite(side));
  const shown = market.depth[opposite(side)].get(price)?.quantity;
  if (all && !shown) return tell(`Nothing shows to ${side === "buy" ? "take" : "hit"}`, "loss");
  const time_in_force = market.instrument.workup_seconds ? "day" : "ioc";
  return trade(market, side, price, { time_in_force, ...(all && { quantity: toText(shown) }) });
}

export const acquire = (market, side) => trade(market, side, market.touch(side), { intent: "acquire" });
export const press = (market, side, action) => act("POST", "keys", { symbol: market.symbol, side, action });
export const cancel = (order) => act("DELETE", orderPath(order));
export const cancelAll = (market) => act("DELETE", market ? path`orders?symbol=${market.symbol}` : "orders");
