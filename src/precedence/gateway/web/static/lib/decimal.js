// Prices, quantities and money are BigInts with a fixed number of decimal places.

// The venue's figures have up to 18, and an amount of money is the product of up to three of them.
const PLACES = 54;
export const ONE = 10n ** BigInt(PLACES);

/** Null unless the text is a plain decimal. */
export function parse(text) {
  const found = /^(-?)(\d*)(?:\.(\d{0,54}))?$/.exec(text ?? "");
  if (!found || !(found[2] || found[3])) return null;
  return BigInt(found[1] + found[2] + (found[3] ?? "").padEnd(PLACES, "0"));
}

/** Exact, with at least `places` decimal places. */
export function toText(number, places = 0) {
  const digits = String(abs(number)).padStart(PLACES + 1, "0");
  const fraction = digits.slice(-PLACES).replace(/0+$/, "").padEnd(places, "0");
  return (number < 0n ? "-" : "") + digits.slice(0, -PLACES) + (fraction && `.${fraction}`);
}

/** The nearest multiple of `step`. A half goes away from zero. */
export const rounded = (number, step) => ((number + (number < 0n ? -step : step) / 2n) / step) * step;

export const abs = (number) => (number < 0n ? -number : number);
export const sum = (numbers) => numbers.reduce((total, number) => total + number, 0n);
export const largest = (numbers) => numbers.reduce((most, number) => (number > most ? number : most));
export const smallest = (numbers) => numbers.reduce((least, number) => (number < least ? number : least));
export const compare = (one, other) => (one > other) - (one < other);
export const placesOf = (number) => toText(number).split(".")[1]?.length ?? 0;

/** How far `part` is along `whole`, for drawing. */
export const percent = (part, whole) => (whole ? Number((part * 10_000n) / whole) / 100 : 0);
