// The workstation: puts the panels together, and feeds them from the venue.

import { parse, sum } from "../lib/decimal.js";
import { h, redraw, show } from "../lib/dom.js";
import { money, timeOfDay, tone } from "../lib/format.js";
import { afterLogin, frame } from "../lib/frame.js";
import { tell } from "../lib/messages.js";
import { button, figure } from "../lib/widgets.js";
import { account, accountPoll, ordersIn, takeEvents } from "./account.js";
import { blotter } from "./blotter.js";
import { cell } from "./cell.js";
import { candlePoll } from "./candles.js";
import { chart } from "./chart.js";
import { clearingPoll, statement } from "./clearing.js";
import { openHelp } from "./help.js";
import { historyPoll } from "./history.js";
import { ladder } from "./ladder.js";
import { marketList, tape } from "./lists.js";
import { SIDES, instruments, markets, selected, watch } from "./markets.js";
import { fundsPoll, marginCall, profitPoll, standing } from "./positions.js";
import { loadPreferences } from "./preferences.js";
import { openRequests, openRfqs, rfqSymbols } from "./rfq.js";
import { contract } from "./rules.js";
import { openSettings } from "./settings.js";
import { onKey } from "./shortcuts.js";
import { connect, link, now, send } from "./stream.js";
import { ticket } from "./ticket.js";

const COUNTDOWN_MS = 100;

function takeMarketData(message) {
  const market = markets.get(message.symbol);
  market?.apply(message);
  if (message.busted?.length) candlePoll.hurry();
  // Other people's orders change the quantity ahead and who holds, and no event tells of that.
  const involved = market?.workup || SIDES.some((side) => ordersIn(message.symbol, side).length);
  if (market === selected() && involved) accountPoll.hurry();
}

const HANDLERS = {
  welcome() {
    send({ op: "subscribe", channel: "account" });
    watch({ afresh: true });
    instruments.hurry();
  },
  account: () => accountPoll.hurry(),
  // If it is the token that has lapsed, a request renews it.
  lost: () => accountPoll.hurry(),
  events(message) {
    takeEvents(message);
    for (const poller of [profitPoll, fundsPoll, historyPoll]) poller.hurry();
  },
  market: takeMarketData,
  update: takeMarketData,
  error: ({ text }) => link === "live" && tell(text, "loss"),
};

function figures() {
  if (!statement) return standing();
  const total = (...names) => sum(names.map((name) => parse(statement[name])));
  const earned = total("maker_rebates", "vendor_rebates", "improvement_rebates", "swap_credits");
  return [
    standing(),
    figure("Fees", money(total("brokerage", "acquirer_fees", "swap_fees"))),
    figure("Earned", money(earned), tone(earned)),
  ];
}

function tools() {
  const asking = account.invitations.length;
  return [
    h("span.dim.clock", { title: "The venue's clock, in your time zone" }, timeOfDay(now())),
    rfqSymbols().length > 0 &&
      button("", ["RFQ ", asking > 0 && h("span.badge.priority", `${asking} open`)], () => openRfqs()),
    button("", "Settings", openSettings, { disabled: !account.settings }),
    button("", "Help", openHelp),
  ];
}

function panels() {
  const market = selected();
  if (!market)
    return h("p.empty", link === "live" && instruments.loaded ? "This venue lists no instrument yet." : "Loading…");
  return h(
    ".workstation",
    h(".lists", marketList(market), tape(market)),
    market.state &&
      h(
        "fieldset",
        { disabled: link !== "live" },
        cell(market),
        (market.instrument.book ? ladder : openRequests)(market),
        h(".entry", ticket(market), contract(market)),
      ),
    chart(market),
    blotter(),
  );
}

afterLogin(false, () => {
  const whileLost = "Trading is off and these prices are stale. Your orders are not cancelled.";
  loadPreferences();
  show(() => frame({ link, whileLost, figures: figures(), tools: tools() }, marginCall(), panels()));
  connect(HANDLERS);
  const pollers = [instruments, accountPoll, clearingPoll, profitPoll, fundsPoll, historyPoll, candlePoll];
  for (const poller of pollers) poller.start();
  document.addEventListener("keydown", onKey);
  window.addEventListener("hashchange", () => watch());
  setInterval(redraw, 1000);
  setInterval(() => selected()?.workup && redraw(), COUNTDOWN_MS);
});
