// The dialog for requests for quote: the requester's half, and the frame around both halves.

import { openDialog } from "../lib/dialog.js";
import { h } from "../lib/dom.js";
import * as format from "../lib/format.js";
import { messages } from "../lib/messages.js";
import { path } from "../lib/session.js";
import { button, field, fieldOf, form, given, panel } from "../lib/widgets.js";
import { account } from "./account.js";
import { act } from "./actions.js";
import { improvedFlag } from "./marks.js";
import { SIDES, instrumentOf, markets, opposite, selected } from "./markets.js";
import { checkboxFor, preferences } from "./preferences.js";
import { heading, invitation } from "./responder.js";
import { confirmPrice } from "./warning.js";

const draft = { symbol: "", side: "", seconds: "30", min_quotes: "1", secret_side: "buy" };
let typed = {};

export const rfqSymbols = () =>
  [...markets.values()].filter(({ instrument }) => instrument.rfq).map(({ symbol }) => symbol);

let dismiss = () => {};

/** As act(), for the dialog's buttons. */
export async function actOnRfq(method, target, body) {
  // By the time of the answer, the dialog may have been closed and opened anew.
  const dismissThisOne = dismiss;
  const problem = await act(method, target, body);
  if (!problem && preferences.closeRfqOnActing) dismissThisOne();
}

/** The price and size at which a market now trades on `side`: the best quote's, or else the last trade's. */
export function goingTerms(market, side) {
  const best = side && market.best(opposite(side));
  const size = best ? best.quantity : (market.prints.at(-1)?.quantity ?? market.instrument.lot);
  return { price: format.price(market.instrument, best ? best.price : market.last), size: format.quantity(size) };
}

/** Fills in the market's price and size, but for what the trader has `typed`. */
function startFromMarket() {
  const { price, size } = goingTerms(markets.get(draft.symbol), draft.side || draft.secret_side);
  Object.assign(draft, { limit: price, quantity: size }, typed);
}

/** `terms` may give the symbol, side and quantity. */
export function openRfqs({ symbol = selected().symbol, side = draft.side, ...terms } = {}) {
  const symbols = rfqSymbols();
  if (!symbols.length) return;
  const bookless = symbols.find((symbol) => !instrumentOf(symbol).book);
  draft.symbol = [symbol, draft.symbol, bookless, symbols[0]].find((each) => symbols.includes(each));
  [draft.side, typed] = [side, terms];
  startFromMarket();
  const opened = Date.now();
  const view = () => [
    h(
      ".rfq",
      h(
        "section",
        { "aria-label": "Your requests" },
        h("h3", "Ask for quotes"),
        requestForm(),
        account.rfqs.map(ownRequest),
      ),
      h(
        "section",
        { "aria-label": "Requests from others" },
        h("h3", "Requests from others"),
        account.invitations.length ? account.invitations.map(invitation) : h("p.empty", "Nobody is asking."),
      ),
    ),
    // The dialog covers the corner in which messages show.
    h(
      "p.outcome",
      { role: "status" },
      messages
        .filter(({ time }) => time >= opened)
        .slice(0, 2)
        .reverse()
        .map(line),
    ),
    field("Close on acting", checkboxFor("closeRfqOnActing")),
  ];
  dismiss = openDialog("Requests for quote", view, { names: "broad" });
}

const line = ({ text, tone }) => h("span", { class: tone }, text);

/** What stands in the ladder's place for a market that has no book. */
export function openRequests({ symbol }) {
  const here = (rfq) => rfq.symbol === symbol;
  const cards = [...account.rfqs.filter(here).map(ownRequest), ...account.invitations.filter(here).map(invitation)];
  return panel(
    ".requests",
    "Open requests",
    null,
    cards.length ? h(".scroll", cards) : h("p.empty", "There are none."),
  );
}

function requestForm() {
  const oninput = ({ target: { name, value, type, checked } }) => {
    draft[name] = type === "checkbox" ? checked : value;
    if (name === "symbol") delete typed.limit;
    if (name === "quantity" || name === "limit") typed[name] = value;
    startFromMarket();
  };
  const input = (label, props) => fieldOf(draft)(label, { oninput, ...props });
  const firm = draft.auto_execute || draft.guaranteed;
  return form(
    ".fields.four",
    sendOnce,
    input("Market", { name: "symbol", options: rfqSymbols().map((symbol) => [symbol, symbol]) }),
    input("Side", { name: "side", options: [["", "Two-way"], ...SIDES] }),
    input("Quantity", { name: "quantity", required: true }),
    input("Seconds", { name: "seconds", type: "number", min: 1, required: true }),
    input("Min. size", { name: "min_size", placeholder: "any" }),
    input("Min. quotes", { name: "min_quotes", type: "number", min: 1, required: true }),
    input("Max. spread", { name: "max_spread", placeholder: "any" }),
    input("Limit", { name: "limit", disabled: !firm, required: Boolean(draft.auto_execute) }),
    input("Auto-execute at the limit", { name: "auto_execute", type: "checkbox", class: "half" }),
    input("Guarantee to trade", { name: "guaranteed", type: "checkbox", class: "half" }),
    input("All or none", { name: "all_or_none", type: "checkbox", class: "wide" }),
    firm && !draft.side && input("Your side, kept secret", { name: "secret_side", options: SIDES, class: "wide" }),
    h("button.solid.wide", { key: "send", type: "submit", onclick: ignoreSecondClick }, "Send request"),
  );
}

// A press that is repeated by a slip must not make two requests, each of which may trade.
let sending = false;

function ignoreSecondClick(event) {
  if (event.detail > 1) event.preventDefault();
}

function sendOnce(values) {
  if (sending) return;
  sending = true;
  send(values).finally(() => (sending = false));
}

async function send(values) {
  const { symbol, side, quantity, seconds, min_size, min_quotes, max_spread, limit, secret_side, ...flags } = values;
  const instrument = instrumentOf(symbol);
  const optional = given({
    ...{ side, secret_side, ...flags },
    min_size: format.readNumber(min_size),
    max_spread: format.readPrice(instrument, max_spread),
    limit: (flags.auto_execute || flags.guaranteed) && format.readPrice(instrument, limit),
  });
  const counts = { seconds: Number(seconds), min_quotes: Number(min_quotes) };
  if (!(await confirmPrice(markets.get(symbol), side || secret_side, { price: optional.limit }))) return;
  const body = { symbol, quantity: format.readNumber(quantity), ...counts, ...optional };
  // A request that executes by itself needs no more of its requester. Any other waits here for its quotes.
  await (flags.auto_execute ? actOnRfq : act)("POST", "rfqs", body);
}

function ownRequest(rfq) {
  const pass = () => actOnRfq("POST", path`rfqs/${rfq.rfq_id}/pass`, {});
  return h(
    "article.card",
    { key: rfq.rfq_id },
    heading(rfq),
    rfq.quotes.length ? h(".fields", quotes(rfq, "sell"), quotes(rfq, "buy")) : h("p.dim", "Waiting for quotes…"),
    !rfq.guaranteed && button("", "Pass", pass),
  );
}

/** The quotes with which the requester could trade on `side`, best first. */
function quotes(rfq, side) {
  const name = side === "buy" ? "offer" : "bid";
  const ranked = rfq[`${name}s`].map((id) => rfq.quotes.find(({ quote_id }) => quote_id === id));
  const row = (quote, rank) => {
    const price = quote[`${name}_price`];
    const text = format.price(instrumentOf(rfq.symbol), price);
    const accept = () => actOnRfq("POST", path`rfqs/${rfq.rfq_id}/accept`, { side, price });
    return h(
      ".row",
      { key: quote.quote_id },
      h("span.spacer", format.quantity(quote[`${name}_size`]), quote[`${name}_improved`] && improvedFlag()),
      button(`.${side}${rank ? ".sided" : ".solid"}`, `${format.words(side)} at ${text}`, accept, {
        disabled: ![null, side].includes(rfq.side),
      }),
    );
  };
  return h(".quotes", ranked.length > 0 && h("h3", `${name}s`), ranked.map(row));
}
