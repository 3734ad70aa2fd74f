// Prefunded participants' balances, and the operations that move money.

import { parse } from "../lib/decimal.js";
import { ask } from "../lib/dialog.js";
import { h } from "../lib/dom.js";
import * as format from "../lib/format.js";
import { path, request } from "../lib/session.js";
import { button, facts, field, given, panel, table } from "../lib/widgets.js";
import { PARTICIPANT, positionTable } from "./books.js";
import { afterReading, balances, instruments, operate } from "./venue.js";

const MOVES = [
  ["deposits", "Deposit"],
  ["withdrawals", "Withdrawal"],
  ["adjustments", "Adjustment"],
];

const amount = (name) => [format.words(name), (row) => format.money(row[name]), "number"];

function call({ margin_call, liquidating }) {
  if (liquidating) return h("span.badge.loss", "Liquidating");
  return parse(margin_call) > 0n ? h("span.loss", format.money(margin_call)) : h("span.dim", "None");
}

export function fundsList() {
  const actions = (row) => [
    button(".small", "Move", () => move(row)),
    button(".small", "Liquidate", withPositions({ participant: row.participant }, liquidate), {
      disabled: !parse(row.margin_call),
    }),
  ];
  const columns = [
    PARTICIPANT,
    ...["cash", "held", "margin", "available"].map(amount),
    ["Call", call, "number"],
    ["", actions, "actions"],
  ];
  const list = table(columns, balances.value, ({ participant }) => participant, "Nobody is prefunded.");
  return panel("", "Funds", null, list);
}

/** A button's handler that opens a form with a view of the positions that it will act on. */
export const withPositions = (filter, openForm) =>
  afterReading(
    async () => (await request("GET", `admin/positions?${new URLSearchParams(filter)}`)).filter(isInFuture),
    (rows) => openForm(filter, () => positionTable(rows)),
  );

const isInFuture = ({ symbol }) => instruments.get(symbol)?.settlement === "future";

function move({ participant, cash, available, holdings }) {
  // With one reference for the life of the form, sending it again after a lost answer moves nothing twice.
  const reference = crypto.getRandomValues(new Uint32Array(3)).join("");
  const assets = [...instruments.values()].filter((each) => !isInFuture(each)).map(({ symbol }) => [symbol, symbol]);
  ask({
    title: `Move the funds of ${participant}`,
    subject: () =>
      facts([
        ["Cash", format.money(cash)],
        ["Available", format.money(available)],
        ...Object.entries(holdings).map(([symbol, { quantity }]) => [symbol, format.quantity(quantity)]),
      ]),
    note: "Only an adjustment may be negative, and it needs a reason.",
    fields: [
      field("Kind", { name: "kind", options: MOVES }),
      field("Of", { name: "symbol", options: [["", "Cash"], ...assets] }),
      field("Amount", { name: "amount", required: true }),
      field("Reason", { name: "reason" }),
    ],
    verb: "Move",
    action({ kind, symbol, amount: typed, reason }) {
      const body = given({ amount: format.readNumber(typed), symbol, reason, reference });
      return operate(`The funds of ${participant} are moved`, "POST", path`participants/${participant}/${kind}`, body);
    },
  });
}

const liquidate = ({ participant }, subject) =>
  ask({
    title: `Liquidate ${participant}`,
    subject,
    note: "Its orders are cancelled, and these positions are closed through the book. This cannot be undone.",
    verb: "Liquidate",
    grave: true,
    action: () => operate(`${participant} is being liquidated`, "POST", path`participants/${participant}/liquidate`),
  });

export const mark = (_, subject) =>
  ask({
    title: "Mark the futures",
    subject,
    note: "Variation margin is paid on these positions now, at the reference prices. It can cause margin calls.",
    verb: "Mark",
    grave: true,
    action: () => operate("The futures are marked", "POST", "mark"),
  });

export const expire = ({ symbol }, subject) =>
  ask({
    title: `Expire ${symbol}`,
    subject,
    note: "These positions settle at the final price, and the future never trades again. This cannot be undone.",
    fields: field("Final price", { name: "typed", class: "wide", required: true }),
    verb: "Expire",
    grave: true,
    action: ({ typed }) =>
      operate(`${symbol} has expired`, "POST", "expire", {
        symbol,
        price: format.readPrice(instruments.get(symbol), typed),
      }),
  });
