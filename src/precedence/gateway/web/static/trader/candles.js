// The selected market's candles: the venue's history, brought up to date from the trades on the stream.

import { poll } from "../lib/poll.js";
import { path, request } from "../lib/session.js";
import { selected } from "./markets.js";
import { preferences } from "./preferences.js";

export const INTERVALS = new Map([
  [1, "1s"],
  [5, "5s"],
  [60, "1m"],
  [300, "5m"],
  [900, "15m"],
  [3600, "1h"],
  [86_400, "1d"],
]);

let history = { symbol: "", seconds: 0, candles: [] };
let asked = "";
let latest = { sources: [], candles: [] };

/** The start, in seconds, of the candle that holds a time. */
export function startOf(time) {
  const seconds = preferences.candleSeconds;
  return Math.floor(Date.parse(time) / 1000 / seconds) * seconds;
}

export const candlePoll = poll(15_000, async () => {
  const [symbol, seconds] = [selected()?.symbol, preferences.candleSeconds];
  if (!symbol) return;
  const found = await request("GET", path`markets/${symbol}/candles?interval=${INTERVALS.get(seconds)}`);
  const candles = found.map(({ time, open, high, low, close, volume }) => ({
    time: Date.parse(time) / 1000,
    ...{ open: Number(open), high: Number(high), low: Number(low), close: Number(close), volume: Number(volume) },
  }));
  history = { symbol, seconds, candles };
});

/** Oldest first. It is the same array until something changes. */
export function candlesOf({ symbol, prints }) {
  const seconds = preferences.candleSeconds;
  if (asked !== `${symbol} ${seconds}`) candlePoll.hurry();
  asked = `${symbol} ${seconds}`;
  const sources = [prints, history, seconds];
  if (sources.some((source, index) => source !== latest.sources[index])) {
    const kept = history.symbol === symbol && history.seconds === seconds ? history.candles : [];
    latest = { sources, candles: merged(kept, fromPrints(prints)) };
  }
  return latest.candles;
}

function fromPrints(prints) {
  const candles = new Map();
  for (const print of prints.filter(({ busted }) => !busted)) {
    const [time, price] = [startOf(print.time), Number(print.price)];
    const { open = price, high = price, low = price, volume = 0 } = candles.get(time) ?? {};
    const range = { high: Math.max(high, price), low: Math.min(low, price) };
    candles.set(time, { time, open, ...range, close: price, volume: volume + Number(print.quantity) });
  }
  return [...candles.values()];
}

/** The venue's candles stand, but for its last, which the stream may have carried further. */
function merged(kept, live) {
  const last = kept.at(-1);
  const later = live.filter(({ time }) => time > (last?.time ?? -Infinity)).sort((one, other) => one.time - other.time);
  const same = live.find(({ time }) => time === last?.time);
  if (!same) return [...kept, ...later];
  const [high, volume] = ["high", "volume"].map((name) => Math.max(last[name], same[name]));
  const carried = { ...last, high, low: Math.min(last.low, same.low), close: same.close, volume };
  return [...kept.slice(0, -1), carried, ...later];
}
