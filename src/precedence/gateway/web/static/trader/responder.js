// Answering other participants' requests for quote.

import { h } from "../lib/dom.js";
import * as format from "../lib/format.js";
import { path } from "../lib/session.js";
import { button, field, form, given } from "../lib/widgets.js";
import { account } from "./account.js";
import { readImprovement } from "./draft.js";
import { instrumentOf, markets } from "./markets.js";
import { actOnRfq, goingTerms } from "./rfq.js";
import { secondsUntil } from "./stream.js";
import { priorityFields } from "./ticket.js";
import { confirmPrice } from "./warning.js";

/** The market's prices when each request was first shown. They must not change under the responder's hands. */
const startingPrices = new Map();

function startingPricesOf({ rfq_id }, market) {
  if (!startingPrices.has(rfq_id)) {
    const open = new Set(account.invitations.map((each) => each.rfq_id));
    for (const id of startingPrices.keys()) if (!open.has(id)) startingPrices.delete(id);
    startingPrices.set(rfq_id, { bid: goingTerms(market, "sell").price, offer: goingTerms(market, "buy").price });
  }
  return startingPrices.get(rfq_id);
}

/** A request's terms, as both its requester and its responders see them. */
export function heading(rfq) {
  const price = (text) => format.price(instrumentOf(rfq.symbol), text);
  const terms = [
    rfq.guaranteed && "guaranteed to trade",
    rfq.all_or_none && "all or none",
    rfq.limit && `limit ${price(rfq.limit)}`,
    rfq.min_size && `size at least ${format.quantity(rfq.min_size)}`,
    rfq.max_spread && `spread at most ${price(rfq.max_spread)}`,
    rfq.min_quotes > 1 && `needs ${rfq.min_quotes} quotes`,
  ].filter(Boolean);
  return h(
    "div",
    h(
      ".row",
      h(
        "strong.spacer",
        `${rfq.side ? `To ${rfq.side}` : "Two-way in"} ${format.quantity(rfq.quantity)} ${rfq.symbol}`,
      ),
      h("span.priority", { role: "timer" }, `${Math.ceil(secondsUntil(rfq.expire_time))} s left`),
    ),
    terms.length > 0 && h("p.dim", format.words(terms.join(" · "))),
  );
}

export function invitation(rfq) {
  const market = markets.get(rfq.symbol);
  if (!market) return null;
  const mine = account.orders.filter((order) => order.rfq_id === rfq.rfq_id);
  const twoWay = !rfq.side || rfq.max_spread;
  const prices = startingPricesOf(rfq, market);
  const side = (name) => [
    field(format.words(name), { name: `${name}_price`, value: prices[name], required: true }),
    field(`${format.words(name)} size`, { name: `${name}_size`, value: rfq.quantity, required: true }),
  ];
  const withdraw = () => actOnRfq("DELETE", path`quotes?rfq_id=${rfq.rfq_id}`);
  return h(
    "article.card",
    { key: rfq.rfq_id },
    heading(rfq),
    form(
      ".fields.four",
      (values) => answer(rfq, market, values),
      (twoWay || rfq.side === "sell") && side("bid"),
      (twoWay || rfq.side === "buy") && side("offer"),
      priorityFields(market.instrument, field),
      h("button.solid", { type: "submit" }, "Quote"),
      button("", "Withdraw", withdraw, { disabled: !mine.length }),
    ),
    mine.map((order) => h("p.gain", standing(market.instrument, order))),
  );
}

const standing = (instrument, { side, price, level }) =>
  `You ${side === "buy" ? "bid" : "offer"} ${format.price(instrument, price)}${level ? `, at level ${level}` : ""}.`;

async function answer({ rfq_id, symbol }, market, { intent, improvement, ...figures }) {
  const read = ([name, text]) => [
    name,
    name.endsWith("price") ? format.readPrice(market.instrument, text) : format.readNumber(text),
  ];
  const entry = { symbol, ...Object.fromEntries(Object.entries(figures).map(read)) };
  if (!(await confirmPrice(market, "buy", { price: entry.bid_price }))) return;
  if (!(await confirmPrice(market, "sell", { price: entry.offer_price }))) return;
  const terms = { ...given({ intent }), improvement: readImprovement(improvement) };
  actOnRfq("POST", "quotes", { rfq_id, entries: [entry], ...terms });
}
