// Operations on instruments: phases, listing, fees and weights.

import { ask, openDialog } from "../lib/dialog.js";
import { h } from "../lib/dom.js";
import { feesOf } from "../lib/fees.js";
import { price, quantity, rate, readPrice, words } from "../lib/format.js";
import { path } from "../lib/session.js";
import { button, facts, field, given, panel, phaseBadge, table } from "../lib/widgets.js";
import { expire, mark, withPositions } from "./funds.js";
import { changesTo, editing, otherSettings, readOthers, reasonField } from "./settings.js";
import { instruments, operate, status } from "./venue.js";

const WEIGHTS = ["volume_weight", "time_weight", "time_offset", "percent", "small_order", "min", "max"];

const priceColumn = (name) => [words(name), (market) => price(market.settings, market[name]), "number"];

const isFuture = ({ settings }) => settings.settlement === "future";

const COLUMNS = [
  ["Symbol", ({ symbol, settings }) => h("strong", { title: settings.description }, symbol)],
  ["Phase", ({ phase }) => phaseBadge(phase)],
  ...["bid", "offer", "last", "reference", "settlement"].map(priceColumn),
  ["Volume", ({ volume }) => quantity(volume), "number"],
  ["Orders", ({ open_orders }) => open_orders, "number"],
  ["Tick", ({ settings }) => price(settings, settings.tick), "number"],
  ["Maker fee", ({ settings }) => rate(settings.maker_fee), "number"],
  ["Taker fee", ({ settings }) => rate(settings.taker_fee), "number"],
  ["", actions, "actions"],
];

export function marketList() {
  const listed = status.markets.filter(({ symbol }) => instruments.has(symbol));
  const rows = listed.map((market) => ({ ...market, settings: instruments.get(market.symbol) }));
  const tools = [
    button(".small", "Halt all", () => halt(null)),
    button(".small", "Resume all", () => resume(null)),
    rows.some(isFuture) && button(".small", "Mark futures", withPositions({}, mark)),
    button(".small", "Add instrument", add),
  ];
  return panel(
    ".whole",
    "Markets",
    tools,
    table(COLUMNS, rows, ({ symbol }) => symbol, "No instrument is listed."),
  );
}

function actions(market) {
  const { symbol, phase } = market;
  return [
    phase === "halted"
      ? button(".small.gain", "Resume", () => resume(symbol))
      : button(".small", "Halt", () => halt(symbol)),
    button(".small", "Phase", () => choosePhase(market)),
    button(".small", "Prices", () => choosePrice(market)),
    button(
      ".small",
      "Fees and weights",
      editing("instruments", (each) => each.symbol === symbol, change),
    ),
  ];
}

const setPhase = (symbol, phase, done) =>
  operate(`${symbol ?? "Every market"} ${done}`, "POST", "phase", { symbol, phase });

const halt = (symbol) =>
  ask({
    title: `Halt ${symbol ?? "every market"}`,
    note: "Nothing trades until you resume. Orders stay in the book, and can be cancelled.",
    verb: "Halt",
    grave: true,
    action: () => setPhase(symbol, "halted", "is halted"),
  });

const resume = (symbol) =>
  ask({
    title: `Resume ${symbol ?? "every market"}`,
    verb: "Resume",
    action: () => setPhase(symbol, "resume", "has resumed"),
  });

const choosePhase = ({ symbol, phase, open_orders }) =>
  ask({
    title: `Set the phase of ${symbol}`,
    subject: () =>
      facts([
        ["Phase", words(phase)],
        ["Open orders", open_orders],
      ]),
    note: "It lasts until the schedule's next change. Leaving an auction uncrosses the book. Closing ends day orders.",
    fields: field("Phase", { name: "phase", options: ["continuous", "auction", "closed"], class: "wide" }),
    verb: "Set",
    action: ({ phase }) => setPhase(symbol, phase, `is now ${phase}`),
  });

function choosePrice(market) {
  const choices = {
    "Set the reference price": () => setReference(market),
    "Stage the next settlement price": () => stageSettlement(market),
    ...(isFuture(market) && {
      "Correct a closed day's settlement price": () => correctSettlement(market),
      "Expire at a final price": withPositions({ symbol: market.symbol }, expire),
    }),
  };
  const choice = ([text, openForm]) =>
    button("", text, () => {
      dismiss();
      openForm();
    });
  const dismiss = openDialog(`Prices of ${market.symbol}`, () => Object.entries(choices).map(choice));
}

const correctSettlement = ({ symbol, settings }) =>
  ask({
    title: `Correct a settlement price of ${symbol}`,
    note: "The difference in variation margin is posted anew, with the reason.",
    fields: [
      field("Closed day", { name: "date", type: "date", required: true }),
      field("Price", { name: "typed", required: true }),
      reasonField(),
    ],
    verb: "Correct",
    action({ typed, ...values }) {
      const body = { symbol, price: readPrice(settings, typed), ...values };
      return operate(`${symbol} is corrected`, "POST", "settlement-correction", body);
    },
  });

const setReference = ({ symbol, settings, reference }) =>
  ask({
    title: `Set the reference price of ${symbol}`,
    note: "Price bands, auctions and risk limits measure from it, until a trade moves it.",
    fields: field("Price", { name: "typed", class: "wide", value: price(settings, reference), required: true }),
    verb: "Set",
    action: ({ typed }) =>
      operate(`${symbol} has a new reference`, "POST", "reference", { symbol, price: readPrice(settings, typed) }),
  });

const stageSettlement = ({ symbol, settings, staged_settlement: staged }) =>
  ask({
    title: `Stage the settlement price of ${symbol}`,
    note: "The next end of day uses it. A blank leaves the price to the venue.",
    fields: field("Price", { name: "typed", class: "wide", value: price(settings, staged) }),
    verb: "Stage",
    action({ typed }) {
      const body = { symbol, price: readPrice(settings, typed) || null };
      return operate(`${symbol} has ${body.price ? "a" : "no"} staged price`, "POST", "settlement-price", body);
    },
  });

const add = () =>
  ask({
    title: "Add an instrument",
    fields: [
      field("Symbol", { name: "symbol", required: true }),
      field("Description", { name: "description" }),
      field("Tick", { name: "tick", placeholder: "0.01 or 1/128", required: true }),
      field("Lot", { name: "lot", placeholder: "1" }),
      field("Maker fee", { name: "maker_fee", placeholder: "0" }),
      field("Taker fee", { name: "taker_fee", placeholder: "0" }),
      otherSettings('{"vending": true, "workup_seconds": "5"}'),
    ],
    verb: "Add",
    action: async ({ others, ...values }) =>
      operate(`${values.symbol} is listed`, "POST", "instruments", { ...given(values), ...readOthers(others) }),
  });

function change({ settings }) {
  const { symbol, allocation } = settings;
  const fees = feesOf(settings);
  const weights = allocation.flatMap((step, index) =>
    WEIGHTS.filter((key) => step[key]).map((key) => ({ step, key, name: `${index}.${key}` })),
  );
  ask({
    title: `Fees and weights of ${symbol}`,
    note: "A change applies from now on, never backwards.",
    fields: [
      fees.map((name) => field(words(name), { name, value: settings[name] })),
      weights.map(({ step, key, name }) =>
        field(words(`${step.step}: ${key}`), { name, value: step[key], required: true }),
      ),
      otherSettings('{"band_ticks": 500}'),
    ],
    verb: "Change",
    async action(values) {
      const steps = structuredClone(allocation);
      for (const { step, key, name } of weights) steps[allocation.indexOf(step)][key] = values[name];
      const changes = {
        ...changesTo(settings, fees, values),
        ...(JSON.stringify(steps) !== JSON.stringify(allocation) && { allocation: steps }),
        ...readOthers(values.others),
      };
      await operate(`${symbol} is changed`, "PATCH", path`instruments/${symbol}`, changes);
    },
  });
}
