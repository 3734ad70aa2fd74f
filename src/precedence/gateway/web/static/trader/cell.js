// The market cell: both sides with their stacks and keys, and between them the state of trading.

import { parse } from "../lib/decimal.js";
import { h } from "../lib/dom.js";
import * as format from "../lib/format.js";
import { button, figure, phaseBadge } from "../lib/widgets.js";
import { holdOf, ordersIn } from "./account.js";
import { acquire, aggress, press, trade } from "./actions.js";
import { advice } from "./advice.js";
import { draftOf } from "./draft.js";
import { opposite } from "./markets.js";
import { change, improvedFlag } from "./marks.js";
import { positionStrip } from "./positions.js";
import { openRfqs } from "./rfq.js";
import { secondsUntil } from "./stream.js";

export function cell(market) {
  const { symbol, instrument, state } = market;
  return h(
    "section.panel.cell",
    { "aria-label": "Market" },
    h("header", h("h2", symbol), h("span.dim", instrument.description), h(".spacer"), phaseBadge(state.phase)),
    instrument.book
      ? [h(".sides", side(market, "buy"), tradingState(market), side(market, "sell")), advice(market)]
      : h(".by-request", h("p.dim", `${symbol} has no public book.`), button(".solid", "Request quotes", () => openRfqs())),
    statistics(market),
    positionStrip(market),
  );
}

function side(market, name) {
  const { instrument, state } = market;
  const best = market.best(name);
  const label = name === "buy" ? "Bid" : "Offer";
  return h(
    `.side.${name}`,
    { role: "group", "aria-label": label, class: state.acquirable[name] && "acquirable" },
    h(".row", h("span.caption", label), h(".spacer"), standing(market, name)),
    h(
      ".row.quote",
      h("span.big.sided", best ? format.price(instrument, best.price) : "—"),
      best && h("span.size", best.improved && improvedFlag(), format.quantity(best.quantity)),
    ),
    stack(market, name),
    h(".row", aggressKeys(market, opposite(name))),
    h(".row", priorityKeys(market, name)),
  );
}

/** The orders at the best price; or, where one of them is the trader's, its place among them. */
function stack(market, name) {
  const atBest = (order) => !order.waiting && parse(order.price) === market.best(name)?.price;
  const queue = market.placeInQueue(ordersIn(market.symbol, name).filter(atBest));
  if (!queue) {
    const sizes = market.state.stacks[name].map((size) => h("span", format.quantity(size)));
    return h(".row.stack", { title: "The orders at this price, oldest first" }, sizes);
  }
  const [ahead, mine, behind] = [queue.ahead, queue.mine, queue.behind].map(format.quantity);
  return h(
    ".row.stack",
    { title: `Your place in the queue: ${ahead} ahead, and ${behind} behind` },
    queue.ahead > 0n && h("span", `${ahead} ahead`),
    h("mark", `You ${mine}`),
    queue.behind > 0n && h("span", behind),
  );
}

function standing({ symbol, state, workup }, name) {
  if (state.acquirable[name]) return h("span.badge.priority", "Priority for sale");
  if (holdOf(symbol, name) && workup) return h("span.badge.gain", "You hold");
  return workup && h("span.badge.dim", workup.held[name] ? "Held" : "Open");
}

function aggressKeys(market, name) {
  const verb = name === "buy" ? "TAKE" : "HIT";
  const price = market.touch(opposite(name));
  const shows = market.depth[opposite(name)].has(price);
  return [
    button(`.solid.${name}`, `${verb} ${draftOf(market).quantity}`, () => aggress(market, name), {
      disabled: price === null,
    }),
    button(`.sided.${name}`, `${verb} all`, () => aggress(market, name, true), { disabled: !shows }),
  ];
}

function priorityKeys(market, name) {
  const { symbol, instrument, state, workup } = market;
  const hold = workup && holdOf(symbol, name);
  const mayVend = hold ? !hold.vending : ordersIn(symbol, name).some(({ intent }) => intent !== "vend");
  const forSale = state.acquirable[name];
  const key = (label, onclick, enabled, lit) =>
    button(lit ? ".amber" : "", label, onclick, { key: label, disabled: !enabled });
  const acquireKey = key("ACQUIRE", () => acquire(market, name), forSale, forSale);
  if (workup && forSale && !hold) return acquireKey;
  if (!instrument.vending && !instrument.workup_seconds) {
    return key("JOIN", () => trade(market, name, market.touch(name)), market.best(name));
  }
  return [
    instrument.vending && key("VEND", () => press(market, name, "vend"), mayVend, hold && mayVend),
    instrument.workup_seconds ? key("DONE", () => press(market, name, "done"), hold) : acquireKey,
  ];
}

function tradingState(market) {
  const { instrument, state, workup } = market;
  const big = (price) => h("span.big", format.price(instrument, price) || "—");
  if (workup) {
    return h(
      `.state.working.${workup.aggressor}`,
      { role: "group", "aria-label": "Workup" },
      h("span.aggression", workup.aggressor === "buy" ? "TAKE" : "HIT"),
      big(workup.price),
      h("span", h("span.size", format.quantity(workup.volume)), h("span.dim", " traded")),
      countdown(workup.deadline, Number(instrument.workup_seconds)),
    );
  }
  if (state.phase === "auction") {
    const { price, volume } = state.indication ?? {};
    return h(
      ".state",
      h("span.caption", "Indicative"),
      big(price),
      h("span.dim", volume ? `${format.quantity(volume)} would trade` : "no cross"),
    );
  }
  return h(".state", h("span.caption", "Last"), big(state.statistics.last), change(market));
}

function countdown(deadline, periodSeconds) {
  const seconds = secondsUntil(deadline);
  return [
    h(".countdown", { style: { "--left": `${Math.min(100, (100 * seconds) / periodSeconds)}%` } }),
    h("span.priority", { role: "timer" }, `${seconds.toFixed(1)} s left`),
  ];
}

function statistics({ instrument, state: { statistics: day } }) {
  const prices = ["open", "high", "low"].map((name) => figure(name, format.price(instrument, day[name]) || "—"));
  return h(".statistics", prices, figure("Volume", format.quantity(day.volume)));
}
