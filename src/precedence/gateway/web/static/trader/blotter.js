// The participant's own lists, as tabs.

import { ask } from "../lib/dialog.js";
import { h, redrawNow } from "../lib/dom.js";
import * as format from "../lib/format.js";
import { messages } from "../lib/messages.js";
import { download, path, session } from "../lib/session.js";
import { button, field, profit, table } from "../lib/widgets.js";
import { account } from "./account.js";
import { cancelAll } from "./actions.js";
import { clearingPoll, fills, keyOfFill, postings, statement } from "./clearing.js";
import { historyList, historyPoll } from "./history.js";
import { DEAL_COLUMNS, orders } from "./orders.js";
import { figuresOf, positionList } from "./positions.js";
import { link } from "./stream.js";

const TIME = ["Time", ({ time }) => format.timeOfDay(time), "dim"];
const TOTALS = [
  "brokerage",
  "acquirer_fees",
  "swap_fees",
  "maker_rebates",
  "vendor_rebates",
  "improvement_rebates",
  "swap_credits",
  "rebates_carried",
];
const NOT_FEES = ["consideration", "notional", "settlement", "delivery", "deposit", "withdrawal", "holding", "expiry"];

function fillList() {
  const columns = [
    TIME,
    ...DEAL_COLUMNS,
    ["As", ({ maker }) => (maker ? "Maker" : "Taker")],
    [
      "Status",
      ({ status }) => h("span", { class: { matched: "dim", busted: "loss" }[status] }, format.words(status)),
      "prose",
    ],
    ["Trade", ({ trade_id }) => trade_id, "number dim"],
    ["Order", ({ order_id }) => order_id, "number dim"],
  ];
  return table(columns, fills(), keyOfFill, "You have no fills.");
}

function feeList() {
  const columns = [
    TIME,
    ["Market", ({ symbol }) => symbol],
    ["Kind", ({ kind }) => format.words(kind)],
    ["Amount", ({ amount }) => profit(amount), "number"],
    ["Why", ({ explanation }) => explanation, "prose dim"],
  ];
  const rows = postings.filter(({ kind }) => !NOT_FEES.includes(kind));
  const list = table(columns, rows, (_, index) => index, "Clearing has posted no fee or rebate.");
  return [h(".totals", figuresOf(statement, TOTALS)), list];
}

const messageList = () =>
  table(
    [TIME, ["Message", ({ text, tone }) => h("span", { class: tone }, text), "prose whole"]],
    messages,
    ({ id }) => id,
    "No messages.",
  );

export const TABS = {
  Orders: orders,
  Fills: fillList,
  Positions: positionList,
  "Fees and rebates": feeList,
  Messages: messageList,
  History: historyList,
};
let current = "Orders";

export function showTab(name) {
  current = name;
  redrawNow();
  historyPoll.hurry();
}

export function blotter() {
  const count = (name) => name === "Orders" && account.orders.length > 0 && h("span.badge", account.orders.length);
  const tab = (name) =>
    button("", [name, count(name)], () => showTab(name), { role: "tab", "aria-selected": name === current });
  const props = { disabled: link !== "live" };
  return h(
    "section.panel.blotter",
    h(
      "header",
      h(".tabs", { role: "tablist" }, Object.keys(TABS).map(tab)),
      h(".spacer"),
      link === "live" &&
        clearingPoll.problem &&
        h("span.loss", { title: clearingPoll.problem.message }, "Clearing is not answering"),
      button(".small", "Statement", askForStatement, props),
      button(".small", "Cancel all", () => cancelAll(), props),
    ),
    h(".panel.spacer", { key: current, role: "tabpanel", "aria-label": current }, TABS[current]()),
  );
}

function askForStatement() {
  ask({
    title: "Download a statement",
    note: "A CSV file. Without a date, it covers everything so far.",
    fields: [
      field("Content", {
        name: "kind",
        options: [
          ["postings", "Each posting"],
          ["statement", "Totals"],
        ],
      }),
      field("Date", { name: "date", type: "date" }),
    ],
    verb: "Download",
    action: ({ kind, date }) =>
      download(`${kind}?format=csv${date && path`&date=${date}`}`, `${session.name}-${kind}${date && `-${date}`}.csv`),
  });
}
