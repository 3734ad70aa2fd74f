// The line under the market cell, which says what the trader can do now.

import { h } from "../lib/dom.js";
import { rate } from "../lib/format.js";
import { account, holdOf } from "./account.js";
import { SIDES } from "./markets.js";
import { ruleText } from "./rules.js";
import { secondsUntil } from "./stream.js";

const say = (text, tone = "dim") => h("p.advice", { class: tone }, text);

export function advice(market) {
  const { phase } = market.state;
  if (account.killed) return say("An operator has engaged your kill switch: you can enter no orders.", "loss");
  if (market.state.auction_ends) {
    const seconds = Math.ceil(secondsUntil(market.state.auction_ends));
    return say(`A large move has paused trading. Orders wait, and trade at one price in ${seconds} s.`, "priority");
  }
  if (phase === "auction") return say("Orders wait, and trade at one price when the auction ends.");
  if (phase !== "continuous") return say(`${market.symbol} is ${phase}. You can only cancel.`, "loss");
  return market.workup ? inWorkup(market) : say(ruleText(market.instrument));
}

function inWorkup({ symbol, instrument, state }) {
  const [fee, rebate] = [instrument.acquirer_fee, instrument.vendor_rebate].map(rate);
  const hold = SIDES.map((side) => holdOf(symbol, side)).find(Boolean);
  const forSale = SIDES.find((side) => state.acquirable[side]);
  if (hold?.vending) return say("Your priority is for sale. It passes to the first acquirer on your side.", "priority");
  if (hold) {
    const vend = instrument.vending ? `, VEND it for up to ${rebate} on each unit that you traded,` : "";
    return say(`You hold the ${hold.side} side. Trade more${vend} or say DONE.`, "gain");
  }
  const cost = instrument.acquirer_pays === "improvement" ? "for an improved price" : `at ${fee} a unit`;
  if (forSale) return say(`Priority to ${forSale} is for sale, ${cost}.`, "priority");
  return say("On a held side, other orders wait. Clearing posts priority fees and rebates when the workup ends.");
}
