// Finished orders. The venue keeps them, so they outlast a reload.

import { h } from "../lib/dom.js";
import * as format from "../lib/format.js";
import { poll } from "../lib/poll.js";
import { firstItems } from "../lib/session.js";
import { table } from "../lib/widgets.js";
import { instrumentOf } from "./markets.js";
import { DEAL_COLUMNS, terms } from "./orders.js";

const NEWEST = 200;

let finished = [];

/** It reads the journal, so it runs only while its tab shows. */
export const historyPoll = poll(30_000, async () => {
  if (!document.querySelector("[role=tabpanel][aria-label=History]")) return;
  finished = await firstItems("finished-orders?", NEWEST);
});

const COLUMNS = [
  ["Time", ({ time }) => format.timeOfDay(time), "dim"],
  ...DEAL_COLUMNS,
  ["Filled", ({ filled }) => format.quantity(filled), "number"],
  ["Average", ({ symbol, average_price }) => format.averagePrice(instrumentOf(symbol), average_price), "number"],
  ["Status", ({ status }) => format.words(status)],
  ["Terms", (order) => [terms(order), order.text && h("span.dim", ` · ${order.text}`)], "prose"],
  ["Client id", ({ client_id }) => h("span", { title: client_id }, client_id), "text dim"],
];

export const historyList = () =>
  table(COLUMNS, finished, (order) => order.order_id, historyPoll.problem?.message ?? "No order has finished.");
