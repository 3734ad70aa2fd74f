// The price ladder. It holds still under the pointer or the focus, so that an order lands on the price aimed at.

import { abs, compare, largest, parse, percent, sum } from "../lib/decimal.js";
import { h, redraw, redrawNow } from "../lib/dom.js";
import * as format from "../lib/format.js";
import { button, panel } from "../lib/widgets.js";
import { ordersIn } from "./account.js";
import { cancel, cancelAll, reprice, trade } from "./actions.js";
import { draftOf } from "./draft.js";
import { draggable, dropPrice } from "./dragging.js";
import { SIDES } from "./markets.js";
import { improvedFlag } from "./marks.js";
import { prefer, preferences } from "./preferences.js";

const RUNG_PX = 22;
const LEAST_DIGITS = 7;
const PAGE_RUNGS = 8;
// A market with a wider spread than this starts with its empty prices hidden.
const WIDE_TICKS = 8n;
const ARROWS = { ArrowUp: 1, ArrowDown: -1 };

let rungCount = 1;
let pointedAt = false;
let wheelPx = 0;
/** `prices` are those on the screen, highest first, or null when they must be worked out anew. */
let place = { symbol: "", centre: null, scrolled: false, prices: null };
const startsHidden = new Map();

function hidesEmpty(market) {
  const [bid, offer] = SIDES.map((side) => market.best(side)?.price);
  if (!startsHidden.has(market.symbol) && bid !== undefined && offer !== undefined) {
    startsHidden.set(market.symbol, offer - bid > WIDE_TICKS * market.tick);
  }
  return (preferences.hideEmptyPrices[market.symbol] ?? startsHidden.get(market.symbol)) === true;
}

export function toggleEmpty(market) {
  prefer({ hideEmptyPrices: { ...preferences.hideEmptyPrices, [market.symbol]: !hidesEmpty(market) } });
  recentre();
}

export function recentre() {
  place = { ...place, centre: null, scrolled: false, prices: null };
}

export function scroll(market, rungs) {
  if (place.centre === null || !rungs) return;
  let centre = place.centre + BigInt(rungs) * market.tick;
  if (hidesEmpty(market)) {
    const prices = occupied(market);
    centre = prices[Math.max(0, Math.min(prices.length - 1, indexIn(prices, place.centre) - rungs))];
  }
  place = { ...place, centre, scrolled: true, prices: null };
  redraw();
}

const restingIn = (market, side) => ordersIn(market.symbol, side).filter((order) => order.price && !order.waiting);

/** The prices with something to show, highest first. */
function occupied(market) {
  const mine = SIDES.flatMap((side) => restingIn(market, side)).map((order) => parse(order.price));
  const shown = [...market.depth.buy.keys(), ...market.depth.sell.keys(), ...mine];
  const prices = new Set([...shown, market.workup ? market.touch("buy") : (shown[0] ?? place.centre)]);
  return [...prices].sort(compare).reverse();
}

/** Where `price` is, or would be, among falling prices. */
const indexIn = (prices, price) => prices.filter((each) => each > price).length;

function pricesOf(market) {
  if (place.symbol !== market.symbol) place = { symbol: market.symbol, centre: null, scrolled: false, prices: null };
  const held = pointedAt || document.querySelector(".rungs :focus-visible") !== null || dropPrice() !== null;
  if (held && place.prices) return place.prices;
  const { tick, middle, instrument } = market;
  const hiding = hidesEmpty(market);
  if (middle !== null) {
    const drifted = hiding || abs(middle - (place.centre ?? middle)) > BigInt(rungCount >> 2) * tick;
    if (place.centre === null || (drifted && !place.scrolled)) place.centre = middle - (middle % tick);
  }
  if (place.centre === null) return [];
  if (hiding) {
    const prices = occupied(market);
    const first = Math.max(0, indexIn(prices, place.centre) - (rungCount >> 1));
    return (place.prices = prices.slice(first, first + rungCount));
  }
  const all = Array.from({ length: rungCount }, (_, index) => place.centre + BigInt((rungCount >> 1) - index) * tick);
  return (place.prices = all.filter((price) => price > 0n || instrument.allow_negative_prices));
}

function measure(node) {
  pointedAt = false;
  new ResizeObserver(() => {
    rungCount = Math.max(1, Math.floor(node.clientHeight / RUNG_PX));
    place.prices = null;
    redraw();
  }).observe(node);
}

/** The arrows move the focus among the ladder's cells, and Escape leaves them. */
function moveFocus(market, event) {
  const cell = event.target;
  const column = [...cell.parentElement.children].indexOf(cell);
  const across = { ArrowLeft: "previousElementSibling", ArrowRight: "nextElementSibling" }[event.key];
  if (event.key === "Escape") cell.blur();
  if (!across && !ARROWS[event.key]) return;
  event.preventDefault();
  event.stopPropagation();
  if (across) return cell[across]?.focus();
  const neighbour = () => cell.parentElement[ARROWS[event.key] > 0 ? "previousElementSibling" : "nextElementSibling"];
  if (!neighbour()) {
    scroll(market, ARROWS[event.key]);
    redrawNow();
  }
  neighbour()?.children[column].focus();
}

export function ladder(market) {
  const handlers = {
    onwheel(event) {
      event.preventDefault();
      wheelPx -= event.deltaY;
      scroll(market, Math.trunc(wheelPx / RUNG_PX));
      wheelPx %= RUNG_PX;
    },
    onpointerenter: () => (pointedAt = true),
    onpointerleave: () => (pointedAt = false),
    onkeydown: (event) => moveFocus(market, event),
    // A click must not leave the focus on a cell, where a later Enter would send a second order.
    onmousedown(event) {
      event.preventDefault();
      document.activeElement.blur();
    },
  };
  const content = rungs(market);
  const style = { "--digits": Math.max(LEAST_DIGITS, format.price(market.instrument, place.centre).length) };
  const pager = (sign, label, rungs) => button(".small", sign, () => scroll(market, rungs), { "aria-label": label });
  return panel(
    ".ladder",
    "Ladder",
    [
      button(".small", "Hide empty", () => toggleEmpty(market), { "aria-pressed": hidesEmpty(market) }),
      button(".small", "Centre", recentre),
      button(".small", "Cancel mine", () => cancelAll(market)),
    ],
    h(
      ".rung.caption",
      { style },
      ["Mine", "Bids", "Price", "Offers", "Mine"].map((heading) => h("span", heading)),
    ),
    h(".rungs", { mounted: measure, style, ...handlers }, content),
    h(
      "footer.row",
      h("span.spacer", `Click to bid or offer ${draftOf(market).quantity}. Drag to reprice.`),
      pager("▲", "Higher prices", PAGE_RUNGS),
      pager("▼", "Lower prices", -PAGE_RUNGS),
    ),
  );
}

function rungs(market) {
  const prices = pricesOf(market);
  if (!prices.length) return h("p.empty", "No prices yet. Enter the first order.");
  const sizes = prices.flatMap((price) => SIDES.map((side) => market.depth[side].get(price)?.quantity ?? 0n));
  const most = largest([0n, ...sizes]);
  const tabStop = prices[Math.min(prices.length - 1, indexIn(prices, place.centre))];
  return prices.map((price) => {
    const [bids, offers] = SIDES.map((side) => restingIn(market, side).filter((each) => parse(each.price) === price));
    return h(
      ".rung",
      { key: `${market.symbol} ${price}`, "data-price": `${price}`, class: price === dropPrice() && "target" },
      own(market, "buy", price, bids),
      depthAt(market, "buy", price, most, bids),
      priceAt(market, price, price === tabStop),
      depthAt(market, "sell", price, most, offers),
      own(market, "sell", price, offers),
    );
  });
}

function priceAt(market, price, isTabStop) {
  const { instrument, depth, workup } = market;
  const text = format.price(instrument, price);
  const marks = [
    (depth.buy.has(price) || depth.sell.has(price)) && "shown",
    price === parse(market.state.statistics.last) && "last",
    price === parse(workup?.price) && "working",
  ];
  const props = { class: marks, title: "Put this price in the ticket", tabindex: isTabStop ? 0 : -1 };
  return button(".price", text, () => (draftOf(market).price = text), props);
}

function depthAt(market, side, price, most, mine) {
  const level = market.depth[side].get(price);
  const content = level && [format.quantity(level.quantity), level.improved && improvedFlag()];
  const queue = market.placeInQueue(mine);
  const share = (quantity) => `${percent(quantity ?? 0n, most)}%`;
  return button(`.depth.${side}`, side === "buy" ? content?.reverse() : content, () => trade(market, side, price), {
    "aria-label": `${format.words(side)} at ${format.price(market.instrument, price)}`,
    class: market.state.acquirable[side] && price === market.touch(side) && "acquirable",
    style: { "--share": share(level?.quantity), "--ahead": share(queue?.ahead), "--mine": share(queue?.mine) },
    tabindex: -1,
  });
}

function own(market, side, price, orders) {
  if (!orders.length) return h("span", { key: side, tabindex: -1 });
  const leaves = format.quantity(sum(orders.map((order) => parse(order.leaves))));
  const ahead = format.quantity(orders[0].ahead);
  const label = `Cancel ${side} ${leaves} at ${format.price(market.instrument, price)}${ahead && `, ${ahead} ahead`}`;
  const handlers = draggable(price, {
    click: () => orders.forEach(cancel),
    drop: (target) => reprice(market, orders, target),
  });
  const props = { key: side, type: "button", "aria-label": label, title: label, tabindex: -1, ...handlers };
  return h(`button.own.${side}`, props, leaves, ahead && h("small", `↑${ahead}`));
}
