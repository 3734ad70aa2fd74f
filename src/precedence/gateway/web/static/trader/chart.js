// The price chart, drawn by TradingView's Lightweight Charts. Only what is drawn is floating point.

import { ONE, parse, placesOf, toText } from "../lib/decimal.js";
import { h, redraw } from "../lib/dom.js";
import * as format from "../lib/format.js";
import { button, panel } from "../lib/widgets.js";
import { ordersIn } from "./account.js";
import { INTERVALS, candlesOf, startOf } from "./candles.js";
import { fills } from "./clearing.js";
import { SIDES } from "./markets.js";
import { prefer, preferences } from "./preferences.js";

const { CandlestickSeries, CrosshairMode, HistogramSeries, LineStyle, TickMarkType } = LightweightCharts;
const { createChart, createSeriesMarkers } = LightweightCharts;

const ZOOM = 1.5;
const USUAL_CANDLE_PX = 12;
// Leaves room for the labels of orders.
const SPARE_CANDLES = 5;
const LEAST_TICKS = 6;
const MOST_ORDER_LINES = 20;

const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
const dayOf = (seconds) => new Date(seconds * 1000).toLocaleDateString(undefined, { day: "numeric", month: "short" });

function axisTime(seconds, kind) {
  if (kind < TickMarkType.Time) return dayOf(seconds);
  return format.timeOfDay(seconds * 1000).slice(0, kind === TickMarkType.Time ? 5 : 8);
}

/** The axis is labelled in round multiples of `minMove`, which the library needs to divide one. */
function priceFormat({ instrument, tick }) {
  const step = ONE % tick ? ONE / 10n ** BigInt(placesOf(tick)) : tick;
  const minMove = Number(toText(step));
  const formatter = (price) => format.price(instrument, BigInt(Math.round(price / minMove)) * step);
  return { type: "custom", minMove, formatter };
}

/** A quiet market would otherwise have one tick fill the whole height. */
const widened = (market) => (usual) => {
  const found = usual();
  if (!found?.priceRange) return found;
  const { minValue, maxValue } = found.priceRange;
  const spare = Math.max(0, LEAST_TICKS * Number(toText(market.tick)) - (maxValue - minValue)) / 2;
  return { ...found, priceRange: { minValue: minValue - spare, maxValue: maxValue + spare } };
};

class Plot {
  /** The candle under the crosshair. */
  pointedAt = null;
  #drawn = {};
  #lines = [];

  constructor(node) {
    const [line, dim] = [colour("line"), colour("dim")];
    const crosshair = { color: dim, labelBackgroundColor: colour("edge") };
    this.chart = createChart(node, {
      autoSize: true,
      // The library's own logo is markup, which the page's policy forbids, so the panel's header has the credit.
      layout: { background: { color: colour("panel") }, textColor: dim, fontSize: 11, attributionLogo: false },
      grid: { vertLines: { visible: false }, horzLines: { color: line } },
      crosshair: { mode: CrosshairMode.Normal, vertLine: crosshair, horzLine: crosshair },
      handleScroll: { vertTouchDrag: false },
      rightPriceScale: { borderColor: line, entireTextOnly: true, scaleMargins: { top: 0.14, bottom: 0.2 } },
      timeScale: { borderColor: line, timeVisible: true, tickMarkFormatter: axisTime },
      localization: { locale: "en", timeFormatter: (time) => `${dayOf(time)} ${format.timeOfDay(time * 1000)}` },
    });
    const [up, down] = [colour("gain"), colour("sell")];
    const colours = { upColor: up, wickUpColor: up, downColor: down, wickDownColor: down, borderVisible: false };
    const quiet = { lastValueVisible: false, priceLineVisible: false };
    this.volumes = this.chart.addSeries(HistogramSeries, { color: colour("edge"), priceScaleId: "", ...quiet });
    this.volumes.priceScale().applyOptions({ scaleMargins: { top: 0.86, bottom: 0 } });
    this.candles = this.chart.addSeries(CandlestickSeries, { ...colours, priceLineVisible: false });
    this.markers = createSeriesMarkers(this.candles);
    this.chart.subscribeCrosshairMove(({ time }) => {
      if (this.pointedAt !== (time ?? null)) redraw();
      this.pointedAt = time ?? null;
    });
  }

  /** Whether `value` differs from what was last drawn under `name`. */
  #changed(name, value) {
    const changed = this.#drawn[name] !== value;
    this.#drawn[name] = value;
    return changed;
  }

  show(market, candles, orders, marks) {
    if (this.#changed("market", `${market.symbol} ${market.tick} ${preferences.candleSeconds}`)) {
      this.candles.applyOptions({ priceFormat: priceFormat(market), autoscaleInfoProvider: widened(market) });
      this.reset();
    }
    if (this.#changed("candles", candles)) {
      this.candles.setData(candles.map(({ volume, ...candle }) => candle));
      this.volumes.setData(candles.map(({ time, volume }) => ({ time, value: volume })));
    }
    if (this.#changed("orders", JSON.stringify(orders))) {
      for (const line of this.#lines) this.candles.removePriceLine(line);
      this.#lines = orders.map(({ side, price, title }) =>
        this.candles.createPriceLine({ price, title, color: colour(`${side}-solid`), lineStyle: LineStyle.Dashed }),
      );
    }
    if (this.#changed("marks", JSON.stringify(marks))) {
      const looks = {
        buy: { shape: "arrowUp", position: "belowBar", color: colour("buy") },
        sell: { shape: "arrowDown", position: "aboveBar", color: colour("sell") },
      };
      this.markers.setMarkers(marks.map(({ time, side, text }) => ({ time, text, ...looks[side] })));
    }
  }

  zoom(factor) {
    const scale = this.chart.timeScale();
    const range = scale.getVisibleLogicalRange();
    if (range) scale.setVisibleLogicalRange({ from: range.to - (range.to - range.from) / factor, to: range.to });
  }

  reset() {
    this.chart.timeScale().applyOptions({ barSpacing: USUAL_CANDLE_PX, rightOffset: SPARE_CANDLES });
    this.candles.priceScale().applyOptions({ autoScale: true });
  }
}

let plot = null;

function mounted(node) {
  plot?.chart.remove();
  plot = new Plot(node);
  redraw();
}

const orderLines = ({ symbol }) =>
  SIDES.flatMap((side) => ordersIn(symbol, side))
    .filter((order) => order.price || order.waiting)
    .slice(-MOST_ORDER_LINES)
    .map(({ side, price, trigger, waiting, leaves }) => ({
      side,
      price: Number(waiting ? trigger : price),
      title: `${format.words(side)} ${format.quantity(leaves)}${waiting ? " if" : ""}`,
    }));

/** One for each candle and side in which the trader has fills, with their total size. */
function fillMarks({ symbol }, candles) {
  const times = new Set(candles.map(({ time }) => time));
  const marks = new Map();
  for (const fill of fills().filter((each) => each.symbol === symbol && each.status !== "busted")) {
    const [time, side] = [startOf(fill.time), fill.side];
    const size = (marks.get(`${time} ${side}`)?.size ?? 0n) + parse(fill.quantity);
    if (times.has(time)) marks.set(`${time} ${side}`, { time, side, size });
  }
  return [...marks.values()]
    .map(({ time, side, size }) => ({ time, side, text: format.quantity(size) }))
    .sort((one, other) => one.time - other.time);
}

function legend(market, candle) {
  const { formatter } = priceFormat(market);
  const prices = ["open", "high", "low", "close"].map((name) => [name[0].toUpperCase(), formatter(candle[name])]);
  const volume = format.quantity(parse(candle.volume.toFixed(placesOf(parse(market.instrument.lot)))));
  const figures = [...prices, ["V", volume]].map(([name, value]) => h("span", h("span.dim", `${name} `), value));
  return h(".legend", { role: "group", "aria-label": "Candle" }, figures);
}

function tools() {
  const interval = ([candleSeconds, name]) =>
    button(".small.plain", name, () => prefer({ candleSeconds }), {
      "aria-pressed": candleSeconds === preferences.candleSeconds,
    });
  return [
    h(".row.intervals", { role: "group", "aria-label": "Interval" }, [...INTERVALS].map(interval)),
    button(".small", "−", () => plot.zoom(1 / ZOOM), { "aria-label": "Zoom out" }),
    button(".small", "+", () => plot.zoom(ZOOM), { "aria-label": "Zoom in" }),
    button(".small", "Now", () => plot.reset()),
  ];
}

export function chart(market) {
  const candles = candlesOf(market);
  const [orders, marks] = [orderLines(market), fillMarks(market, candles)];
  plot?.show(market, candles, orders, marks);
  const shown = candles.find(({ time }) => time === plot?.pointedAt) ?? candles.at(-1);
  const label = `Candles: ${candles.length}. Your orders: ${orders.length}. Your fills: ${marks.length}.`;
  return panel(
    ".chart",
    "Price",
    tools(),
    h(
      ".plot",
      h(".canvas", { role: "img", "aria-label": label, foreign: true, mounted }),
      shown ? legend(market, shown) : h("p.empty", "No trades yet."),
      h("a.credit", { href: "https://www.tradingview.com/", target: "_blank", rel: "noreferrer" }, "TradingView"),
    ),
  );
}
