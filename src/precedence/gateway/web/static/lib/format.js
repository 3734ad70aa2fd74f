// Figures as people read and type them. Each function takes a BigInt or the venue's decimal text.

import { ONE, abs, parse, placesOf, rounded, toText } from "./decimal.js";

const STEP = ONE / 256n;
const CENT = ONE / 100n;
const THIRTY_SECONDS = /^(-?)(\d{1,9})-([0-2]\d|3[01])([0-7+]?)$/;

const exact = (figure) => (typeof figure === "bigint" ? figure : parse(figure));
const grouped = (text) => text.replace(/\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ","));

/** In 32nds, 100.390625 is 100-12+ and 100.3828125 is 100-122. A price between 256ths stays decimal. */
export function price(instrument, figure) {
  const number = exact(figure);
  if (number === null) return "";
  if (instrument?.price_format !== "32nds" || number % STEP)
    return toText(number, placesOf(parse(instrument?.tick) ?? 0n));
  const steps = abs(number) / STEP;
  const thirtySeconds = String((steps % 256n) / 8n).padStart(2, "0");
  return `${number < 0n ? "-" : ""}${steps / 256n}-${thirtySeconds}${" 123+567"[steps % 8n].trim()}`;
}

/** A price between ticks: to the nearest 256th in 32nds, and otherwise to two more places than the tick has. */
export function averagePrice(instrument, figure) {
  if (exact(figure) === null) return "";
  const places = BigInt(placesOf(parse(instrument?.tick) ?? 0n) + 2);
  return price(instrument, rounded(exact(figure), instrument?.price_format === "32nds" ? STEP : ONE / 10n ** places));
}

/** Decimal text for the venue. What is not in 32nds goes as typed, for the venue to judge. */
export function readPrice(instrument, typed) {
  const found = instrument?.price_format === "32nds" && THIRTY_SECONDS.exec(typed.trim());
  if (!found) return readNumber(typed);
  const [, sign, points, thirtySeconds, eighths] = found;
  return sign + toText((BigInt(points) * 256n + BigInt(thirtySeconds) * 8n + BigInt(eighths.replace("+", "4"))) * STEP);
}

/** Takes commas only where the screen would show them: "1,5" could be one and a half, so it is left to be refused. */
export function readNumber(typed) {
  const text = typed.trim();
  return /^-?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$/.test(text) ? text.replaceAll(",", "") : text;
}

export const quantity = (figure) => (exact(figure) === null ? "" : grouped(toText(exact(figure))));
export const money = (figure) => (exact(figure) === null ? "" : rate(rounded(exact(figure), CENT)));
export const signedMoney = (figure) => ((exact(figure) ?? 0n) * 2n >= CENT ? "+" : "") + money(figure);

/** Money for each unit, which is often less than a cent, and so is never rounded. */
export const rate = (figure) => (exact(figure) === null ? "" : grouped(toText(exact(figure), 2)));

/** The class that colours a gain or a loss. */
export const tone = (figure) => ({ 1: "gain", "-1": "loss" })[(exact(figure) > 0n) - (exact(figure) < 0n)];

/** "stop_limit" becomes "Stop limit". */
export const words = (name) => name.charAt(0).toUpperCase() + name.slice(1).replaceAll("_", " ");

export const timeOfDay = (time) => new Date(time).toTimeString().slice(0, 8);
