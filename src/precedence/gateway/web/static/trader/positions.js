// Positions, with the profit and the funds that the venue works out for them.

import { abs, parse, sum } from "../lib/decimal.js";
import { h } from "../lib/dom.js";
import * as format from "../lib/format.js";
import { poll } from "../lib/poll.js";
import { request } from "../lib/session.js";
import { button, figure, profit, table } from "../lib/widgets.js";
import { account } from "./account.js";
import { flatten } from "./actions.js";
import { statement } from "./clearing.js";
import { instrumentOf, markets } from "./markets.js";
import { DEAL_COLUMNS } from "./orders.js";
import { openRfqs } from "./rfq.js";
import { link } from "./stream.js";

const CASH = ["consideration", "variation_margin", "net", "settled"];
const FUNDS = ["cash", "held", "margin", "available"];

let profits = [];
/** Null unless the participant is prefunded. */
let funds = null;

export const profitPoll = poll(1000, async () => {
  profits = await request("GET", "profit");
});

export const fundsPoll = poll(1000, async () => {
  funds = account.settings?.prefunded ? await request("GET", "balances") : null;
});

const totalOf = ({ realised, unrealised }) => parse(realised) + (parse(unrealised) ?? 0n);
const positionIn = (symbol) => parse(account.positions[symbol] ?? "0");
/** Profit comes from clearing, and an old figure would mislead. */
const known = (amount) => (profitPoll.loaded && !profitPoll.problem ? profit(amount) : "—");
const signed = (position) => h("span", { class: format.tone(position) }, format.quantity(position));

/** For the top bar. */
export const standing = () => [
  figure("Profit and loss", known(sum(profits.map(totalOf)))),
  funds && figure("Available funds", format.money(funds.available), parse(funds.available) < 0n && "loss"),
];

export function marginCall() {
  if (!funds || !(funds.liquidating || parse(funds.margin_call))) return null;
  const text = funds.liquidating
    ? "Your positions are being closed."
    : `Pay in ${format.money(funds.margin_call)}. Until then, only orders that reduce your risk are taken.`;
  return h("p.warning", { role: "alert" }, h("strong", "Margin call. "), text);
}

/** Where there is no book, the position can be closed only by asking for quotes. */
export function closePosition(market) {
  const { symbol, instrument } = market;
  if (instrument.book) return flatten(market);
  const position = positionIn(symbol);
  if (position) openRfqs({ symbol, side: position > 0n ? "sell" : "buy", quantity: format.quantity(abs(position)) });
}

const flattenButton = (market) =>
  button(".small", "Flatten", () => closePosition(market), {
    disabled: !positionIn(market.symbol) || link !== "live",
    title: "Cancel your orders in this market, and close the position",
  });

export function positionStrip(market) {
  const found = profits.find(({ symbol }) => symbol === market.symbol);
  return h(
    ".position",
    figure("Position", signed(positionIn(market.symbol))),
    figure("Average", format.averagePrice(market.instrument, found?.average_price) || "—"),
    figure("P&L", known(found ? totalOf(found) : 0n)),
    h(".spacer"),
    flattenButton(market),
  );
}

const COLUMNS = [
  DEAL_COLUMNS[0],
  ["Position", ({ symbol }) => signed(positionIn(symbol)), "number"],
  ["Average", ({ symbol, average_price }) => format.averagePrice(instrumentOf(symbol), average_price), "number"],
  ["Mark", ({ symbol, mark }) => format.price(instrumentOf(symbol), mark), "number"],
  ["Realised", ({ realised }) => profit(realised), "number"],
  ["Unrealised", ({ unrealised }) => profit(unrealised), "number"],
  ["Cleared", ({ symbol }) => format.quantity(statement?.positions[symbol] ?? "0"), "number dim"],
  ["Can sell", ({ symbol }) => format.quantity(funds?.holdings[symbol]?.available), "number dim"],
  ["", ({ symbol }) => markets.has(symbol) && flattenButton(markets.get(symbol)), "actions"],
];

export const figuresOf = (source, names) =>
  source && names.map((name) => figure(format.words(name), format.money(source[name])));

export function positionList() {
  // A position shows at once, though its profit may have to wait for clearing.
  const symbols = new Set([...Object.keys(account.positions), ...Object.keys(funds?.holdings ?? {})]);
  const others = [...symbols].filter((symbol) => !profits.some((each) => each.symbol === symbol));
  const rows = [...profits, ...others.map((symbol) => ({ symbol }))];
  const columns = COLUMNS.filter(([heading]) => funds || heading !== "Can sell");
  return [
    h(".totals", figuresOf(funds, FUNDS), figuresOf(statement, CASH)),
    table(columns, rows, (row) => row.symbol, "You have no positions."),
  ];
}
