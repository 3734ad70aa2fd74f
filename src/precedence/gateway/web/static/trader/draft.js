// What is typed into each market's ticket. The ladder and the keys trade with the same quantity and priority terms.

import * as format from "../lib/format.js";
import { given } from "../lib/widgets.js";
import { account } from "./account.js";

const drafts = new Map();

export function draftOf({ symbol, instrument }) {
  if (!drafts.has(symbol)) {
    const usual = { side: "buy", type: "limit", time_in_force: "day", max_level: "0", price: null };
    drafts.set(symbol, { ...usual, quantity: instrument.lot });
  }
  return drafts.get(symbol);
}

export const quantityOf = (market) => format.readNumber(draftOf(market).quantity);

/** Until the trader touches it, the price joins the best on its side. */
export function priceOf(market) {
  const { price, side } = draftOf(market);
  return price ?? format.price(market.instrument, market.touch(side) ?? market.last);
}

export const hasPrice = (type) => type === "limit" || type === "stop_limit";
export const hasTrigger = (type) => type !== "limit" && type !== "market";

/** The API takes a level as a number. */
export const readImprovement = (choice) => (choice === "dynamic" ? choice : choice ? Number(choice) : undefined);

export const isDynamic = (market) =>
  market.instrument.improvement_levels > 0 &&
  hasPrice(draftOf(market).type) &&
  (draftOf(market).improvement || account.settings?.improvement) === "dynamic";

export function priorityTerms(market) {
  const { intent, improvement, max_level, swap_bid = "", swap_ask = "" } = draftOf(market);
  const swaps = { swap_bid: swap_bid.trim(), swap_ask: swap_ask.trim() };
  const terms = given({ intent, max_level: isDynamic(market) && Number(max_level), ...swaps });
  return { ...terms, improvement: readImprovement(improvement) };
}

export function orderOf(market) {
  const { instrument, symbol } = market;
  const { side, type, time_in_force, trigger = "", expiry, display = "", minimum = "" } = draftOf(market);
  const { post_only, all_or_none, self_trade, client_id } = draftOf(market);
  const optional = given({
    price: hasPrice(type) && format.readPrice(instrument, priceOf(market)),
    trigger: hasTrigger(type) && format.readPrice(instrument, trigger),
    expire_time: time_in_force === "gtd" && expiry && new Date(expiry).toISOString(),
    display: format.readNumber(display),
    minimum: format.readNumber(minimum),
    ...{ post_only, all_or_none, self_trade, client_id },
  });
  const terms = { ...priorityTerms(market), ...(!hasPrice(type) && { improvement: undefined }) };
  return { symbol, side, type, time_in_force, quantity: quantityOf(market), ...optional, ...terms };
}
