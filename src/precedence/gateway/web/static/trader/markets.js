// What is known of each market, and which one is on the screen.

import { compare, largest, parse, smallest, sum } from "../lib/decimal.js";
import { poll } from "../lib/poll.js";
import { request } from "../lib/session.js";
import { send } from "./stream.js";

export const SIDES = ["buy", "sell"];
export const opposite = (side) => (side === "buy" ? "sell" : "buy");

const MOST_LISTED = 40;
const MOST_PRINTS = 2000;

export class Market {
  /** By side, then by price. */
  depth = { buy: new Map(), sell: new Map() };
  /** Oldest first. */
  prints = [];
  /** Null until the first snapshot. */
  state = null;

  constructor(instrument) {
    this.instrument = instrument;
    this.symbol = instrument.symbol;
  }

  get tick() {
    return parse(this.instrument.tick);
  }

  get workup() {
    return this.state?.workup ?? null;
  }

  /** The last trade's price, or failing that the best guess at one. */
  get last() {
    const { last, settlement } = this.state?.statistics ?? {};
    return parse(last ?? this.state?.reference ?? settlement ?? this.instrument.reference_price);
  }

  /** Since the last settlement, else since the day's first trade. */
  get change() {
    const { last, settlement, open } = this.state?.statistics ?? {};
    return last ? parse(last) - parse(settlement ?? open) : null;
  }

  best(side) {
    return [...this.depth[side].values()]
      .sort((one, other) => compare(one.price, other.price))
      .at(side === "buy" ? -1 : 0);
  }

  /** Where a side trades now. */
  touch(side) {
    return this.workup ? parse(this.workup.price) : (this.best(side)?.price ?? null);
  }

  /** Halfway between the best bid and offer, or failing that the best guess at it. */
  get middle() {
    const [bid, offer] = SIDES.map((side) => this.touch(side));
    return bid !== null && offer !== null ? (bid + offer) / 2n : (bid ?? offer ?? this.last);
  }

  /** How the size that shows at a price divides around one's own `orders` there. Null if they have no place. */
  placeInQueue(orders) {
    const queued = orders.filter((order) => order.ahead !== null);
    const level = queued.length && this.depth[queued[0].side].get(parse(queued[0].price));
    if (!level) return null;
    const showing = ({ leaves, display }) => smallest([parse(leaves), parse(display ?? leaves)]);
    const mine = sum(queued.map(showing));
    const others = largest([0n, level.quantity - mine]);
    const ahead = smallest([others, ...queued.map((order) => parse(order.ahead))]);
    return { ahead, mine, behind: others - ahead };
  }

  apply({ type, bids, offers, trades, busted = [], state }) {
    if (type === "market") Object.assign(this, { depth: { buy: new Map(), sell: new Map() }, prints: [] });
    for (const [side, levels] of [
      ["buy", bids],
      ["sell", offers],
    ]) {
      for (const { price, quantity, improved } of levels) {
        const level = { price: parse(price), quantity: parse(quantity), improved };
        if (level.quantity) this.depth[side].set(level.price, level);
        else this.depth[side].delete(level.price);
      }
    }
    if (trades.length) this.prints = [...this.prints, ...trades].slice(-MOST_PRINTS);
    for (const { trade_id } of busted) {
      this.prints = this.prints.map((print) => (print.trade_id === trade_id ? { ...print, busted: true } : print));
    }
    this.state = state;
  }
}

export let markets = new Map();
export let search = "";
const watched = new Set();

export const instrumentOf = (symbol) => markets.get(symbol)?.instrument;

/** The address names it, so that a reload or a bookmark comes back to it. */
export const selected = () => markets.get(location.hash.slice(1)) ?? markets.values().next().value;

export function select(symbol) {
  history.replaceState(null, "", `#${symbol}`);
  watch();
}

export function searchFor(text) {
  search = text;
  watch();
}

export function listed() {
  const wanted = search.trim().toLowerCase();
  const matches = ({ symbol, instrument }) => `${symbol} ${instrument.description}`.toLowerCase().includes(wanted);
  return [...markets.values()].filter(matches).slice(0, MOST_LISTED);
}

/** Subscribes to what is on the screen, and to nothing else. */
export function watch({ afresh = false } = {}) {
  if (afresh) watched.clear();
  const wanted = new Set(markets.size ? [selected(), ...listed()].map((market) => market.symbol) : []);
  for (const symbol of watched) {
    if (!wanted.has(symbol)) {
      watched.delete(symbol);
      send({ op: "unsubscribe", channel: "market", symbol });
    }
  }
  for (const symbol of wanted) {
    if (!watched.has(symbol)) {
      watched.add(symbol);
      send({ op: "subscribe", channel: "market", symbol });
    }
  }
}

/** An operator may add or change one at any time. */
export const instruments = poll(10_000, async () => {
  const listings = await request("GET", "instruments");
  const refreshed = ({ symbol, settings }) =>
    Object.assign(markets.get(symbol) ?? new Market(settings), { instrument: settings });
  markets = new Map(listings.map((listing) => [listing.symbol, refreshed(listing)]));
  watch();
});
