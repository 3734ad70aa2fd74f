// The list of markets, and the selected one's tape.

import { h } from "../lib/dom.js";
import * as format from "../lib/format.js";
import { button, panel, table } from "../lib/widgets.js";
import { listed, markets, search, searchFor, select } from "./markets.js";
import { change } from "./marks.js";
import { ruleName } from "./rules.js";

const SEARCH_FROM = 12;
const TAPE_LENGTH = 40;
const KINDS = { workup: "W", auction: "A", route: "R", rfq: "Q" };

export function marketList(current) {
  const oninput = ({ target }) => searchFor(target.value);
  const finder =
    markets.size >= SEARCH_FROM &&
    h("input", { "aria-label": "Find a market", placeholder: "Find", value: search, oninput });
  return panel(
    ".markets",
    "Markets",
    finder,
    h(
      "nav.scroll",
      listed().map((market) => entry(market, market === current)),
    ),
  );
}

function entry(market, isCurrent) {
  const { symbol, instrument, state, workup } = market;
  const stopped = state && state.phase !== "continuous";
  const status = stopped
    ? h("small.loss", format.words(state.phase))
    : workup
      ? h("small.priority", "In workup")
      : h("small.dim", ruleName(instrument));
  const content = [h("strong", symbol), h("span", format.price(instrument, market.last)), status, change(market)];
  return button(".market", content, () => select(symbol), {
    key: symbol,
    mounted: (node) => isCurrent && queueMicrotask(() => node.scrollIntoView({ block: "nearest" })),
    "aria-current": isCurrent,
    title: instrument.description,
  });
}

export function tape({ instrument, prints }) {
  const columns = [
    ["Time", ({ time }) => format.timeOfDay(time), "dim"],
    [
      "Price",
      ({ price, side, busted }) =>
        busted
          ? h("del.dim", { title: "Busted" }, format.price(instrument, price))
          : h(`span.sided.${side}`, { title: side === "buy" ? "Taken" : "Hit" }, format.price(instrument, price)),
      "number",
    ],
    ["Size", ({ quantity }) => format.quantity(quantity), "number"],
    ["", ({ kind }) => kind !== "book" && h("span.priority", { title: format.words(kind) }, KINDS[kind]), "number"],
  ];
  return panel(
    ".tape",
    "Trades",
    null,
    table(columns, prints.slice(-TAPE_LENGTH).reverse(), (print) => print.trade_id, "No trades yet."),
  );
}
