// The venue's tape, and the operations that change the ledger: busts, breaks and the end of day.

import { ask } from "../lib/dialog.js";
import { h } from "../lib/dom.js";
import * as format from "../lib/format.js";
import { path, request } from "../lib/session.js";
import { button, facts, field, given, panel, table } from "../lib/widgets.js";
import { MARKET, PARTICIPANT, QUANTITY, priceOf } from "./books.js";
import { reasonField } from "./settings.js";
import { breaks, instruments, operate, status, trades } from "./venue.js";

const TIME = ["Time", ({ time }) => format.timeOfDay(time), "dim"];

const actions = (trade) => [
  button(".small", "Correct", () => correct(trade)),
  button(".small", "Bust", () => bust("trade", trade)),
];

export function tradeList() {
  const columns = [
    TIME,
    ["Trade", ({ trade_id }) => trade_id],
    MARKET,
    ["Buyer", ({ buyer }) => h("span.sided.buy", buyer)],
    ["Seller", ({ seller }) => h("span.sided.sell", seller)],
    QUANTITY,
    ["Price", priceOf, "number"],
    ["Status", (trade) => format.words(trade.status)],
    ["", (trade) => trade.status !== "busted" && actions(trade), "actions"],
  ];
  const whenEmpty = trades.problem?.message ?? "No trades.";
  const list = table(columns, trades.value, ({ trade_id }) => trade_id, whenEmpty);
  return panel("", "Recent trades", button(".small", "Bust by id", findToBust), list);
}

const findToBust = () =>
  ask({
    title: "Find a trade or swap",
    fields: [field("Id", { name: "id", required: true }), field("Kind", { name: "kind", options: ["trade", "swap"] })],
    verb: "Find",
    async action({ id, kind }) {
      bust(kind, await request("GET", path`admin/${kind}s/${id.trim()}`));
    },
  });

/** `kind` is "trade" or "swap". */
const details = (kind, deal) =>
  facts([
    ["Time", new Date(deal.time).toLocaleString()],
    ["Market", deal.symbol],
    ["Buyer", deal.buyer],
    ["Seller", deal.seller],
    ["Quantity", format.quantity(deal.quantity)],
    kind === "trade" ? ["Price", priceOf(deal)] : ["Fee for each unit", format.rate(deal.price)],
  ]);

const correct = (trade) =>
  ask({
    title: `Correct the price of trade ${trade.trade_id}`,
    subject: () => details("trade", trade),
    note: "The difference is posted anew, and both sides are told why.",
    fields: [field("New price", { name: "typed", class: "wide", required: true }), reasonField()],
    verb: "Correct",
    action({ typed, reason }) {
      const body = { price: format.readPrice(instruments.get(trade.symbol), typed), reason };
      return operate(`Trade ${trade.trade_id} is corrected`, "POST", path`trades/${trade.trade_id}/correct`, body);
    },
  });

function bust(kind, deal) {
  const id = deal[`${kind}_id`];
  ask({
    title: `Bust ${kind} ${id}`,
    subject: () => details(kind, deal),
    note: "Its postings are reversed, and both sides are told why. This cannot be undone.",
    fields: reasonField(),
    verb: "Bust",
    grave: true,
    action: (values) => operate(`${format.words(kind)} ${id} is busted`, "POST", path`${kind}s/${id}/bust`, values),
  });
}

export function breakList() {
  const columns = [
    TIME,
    PARTICIPANT,
    MARKET,
    ["What happened", ({ text }) => text, "prose"],
    ["", (found) => button(".small", "Resolve", () => resolve(found)), "actions"],
  ];
  const whenEmpty = breaks.problem?.message ?? "No break is open.";
  const list = table(columns, breaks.value, ({ break_id }) => break_id, whenEmpty);
  return panel("", "Clearing breaks", null, list);
}

const resolve = ({ break_id: id, participant, symbol, text }) =>
  ask({
    title: `Resolve break ${id}`,
    subject: () => `${participant}, in ${symbol}: ${text}`,
    fields: reasonField(),
    verb: "Resolve",
    action: (values) => operate(`Break ${id} is resolved`, "POST", path`breaks/${id}/resolve`, values),
  });

function closingMarkets() {
  const price = (name) => (market) => priceOf({ symbol: market.symbol, price: market[name] });
  const columns = [
    MARKET,
    ["Open orders", ({ open_orders }) => open_orders, "number"],
    ["Last", price("last"), "number"],
    ["Staged", price("staged_settlement"), "number"],
  ];
  return table(columns, status.markets, ({ symbol }) => symbol, "No instrument is listed.");
}

export function endOfDay() {
  const futures = [...instruments.values()].filter(({ settlement }) => settlement === "future");
  // No symbol has a space in it, so these names cannot clash with "date".
  const nameOf = ({ symbol }) => `price ${symbol}`;
  ask({
    title: "Run the end of day",
    subject: closingMarkets,
    note: "Day orders expire, futures are marked, and the day is settled and closed. This cannot be undone.",
    fields: [
      field("Date, if not today", { name: "date", type: "date", class: "wide" }),
      futures.map((future) =>
        field(`${future.symbol} settles at`, { name: nameOf(future), placeholder: "the venue's own price" }),
      ),
    ],
    verb: "End the day",
    grave: true,
    action(values) {
      const prices = futures.map((future) => [future.symbol, format.readPrice(future, values[nameOf(future)])]);
      const body = { ...given({ date: values.date }), settlement_prices: given(Object.fromEntries(prices)) };
      return operate("The day is closed", "POST", "end-of-day", body);
    },
  });
}
