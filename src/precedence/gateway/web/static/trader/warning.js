// The warning before a price that is far from the market, which is most often a slip of the hand.

import { ONE, abs, parse, percent } from "../lib/decimal.js";
import { ask } from "../lib/dialog.js";
import * as format from "../lib/format.js";
import { opposite } from "./markets.js";
import { preferences } from "./preferences.js";

// Where a tick is a large part of the price, a few of them are not far.
const NEAR_TICKS = 10n;

/** Resolves to whether to go on. `price` is decimal text. A stop-limit's is measured from its `trigger`. */
export async function confirmPrice(market, side, { price, trigger }) {
  const [wanted, allowed] = [parse(price), parse(preferences.farPercent)];
  // Without a price there may be no side either, as in a two-way request for quote.
  if (wanted === null || !allowed) return true;
  const from = parse(trigger) ?? nearestQuote(market, side, wanted);
  if (from === null) return true;
  const distance = abs(wanted - from);
  if (distance <= NEAR_TICKS * market.tick || distance * 100n * ONE <= abs(from) * allowed) return true;
  const text = (figure) => format.price(market.instrument, figure);
  const howFar = `${from ? `${percent(distance, abs(from)).toFixed(1)}% ` : ""}${wanted > from ? "above" : "below"}`;
  return ask({
    title: "This price is far from the market",
    note: `${text(wanted)} is ${howFar} ${trigger ? "its trigger" : market.symbol}, which is at ${text(from)}.`,
    verb: `${format.words(side)} at ${text(wanted)}`,
    grave: true,
  });
}

/** Joining one's own side is never far. The other side may be a stray order, so the last price comes before it. */
function nearestQuote(market, side, wanted) {
  const known = [market.touch(side), market.last ?? market.touch(opposite(side))].filter((price) => price !== null);
  return known.sort((one, other) => (abs(one - wanted) < abs(other - wanted) ? -1 : 1))[0] ?? null;
}
