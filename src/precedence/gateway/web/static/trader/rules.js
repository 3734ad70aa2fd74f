// An instrument's priority rules and terms, in words.

import { h } from "../lib/dom.js";
import { feesOf } from "../lib/fees.js";
import { price, quantity, rate, words } from "../lib/format.js";
import { facts, panel } from "../lib/widgets.js";

const STEPS = {
  customer: "to customers",
  top: "to the top order",
  lead: "to the lead maker",
  specialist: "to the specialist",
  time: "by time",
  pro_rata: "pro rata",
  leveling: "a lot each to those with none",
  volume_time: "by volume and time",
  custom: "by a rule of this venue's own",
};

export function ruleName(instrument) {
  const { book, batch_seconds, workup_seconds, swaps, routing, allocation, vending, improvement_levels } = instrument;
  const has = (name) => allocation.some(({ step }) => step === name);
  const names = [
    [!book, "RFQ"],
    [batch_seconds, "Batches"],
    [workup_seconds, "Workups"],
    [swaps, "Swaps"],
    [routing, "Routing"],
    [has("custom"), "Custom"],
    [has("specialist"), "Specialist"],
    [has("volume_time"), "Volume/time"],
    [has("pro_rata"), "Pro rata"],
    [vending, "Vending"],
    [improvement_levels, "Improvement"],
  ];
  return names.find(([applies]) => applies)?.[1] ?? "Price-time";
}

export function ruleText(instrument) {
  const { batch_seconds, workup_seconds, swaps, routing, allocation, vending, vendor_rebate } = instrument;
  if (batch_seconds) return `New orders wait unseen, and trade at one price every ${batch_seconds} s.`;
  if (workup_seconds) return "Hit or take all that shows at the best price to start a workup and hold your side of it.";
  if (swaps) return "A swap bid buys a place nearer the front of the queue. A swap ask offers yours for sale.";
  if (routing) return "Local orders fill first. The rest is routed, first to the centres that disclose their reserve.";
  const order = allocation.length ? allocation.map(({ step }) => STEPS[step]).join(", then ") : "by time";
  const handOver = vending ? ` A vendor hands its fill to an acquirer, and earns ${vendor_rebate} on each unit.` : "";
  return `At each price, fills go ${order}.${handOver}`;
}

export function contract({ instrument }) {
  const terms = [
    ["Tick", price(instrument, instrument.tick)],
    ["Lot", quantity(instrument.lot)],
    ["Multiplier", quantity(instrument.multiplier)],
    instrument.band_ticks && ["Price band", `${quantity(`${instrument.band_ticks}`)} ticks`],
    ...feesOf(instrument).map((name) => [words(name), rate(instrument[name])]),
  ];
  return panel(".contract", "Contract", null, h(".scroll", facts(terms)));
}
