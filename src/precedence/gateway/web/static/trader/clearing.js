// What clearing has posted for the participant. No fee or rebate is worked out here.

import { money, words } from "../lib/format.js";
import { tell } from "../lib/messages.js";
import { poll } from "../lib/poll.js";
import { firstItems, request } from "../lib/session.js";

const NEWEST = 200;
const EARNINGS = ["vendor_rebate", "improvement_rebate", "swap_credit"];

export let statement = null;
export let postings = [];
let trades = [];
let justFilled = [];

export const keyOfFill = (fill) => `${fill.trade_id} ${fill.side}`;

/** Newest first. A fill shows at once, and clearing's record of it takes its place. */
export function fills() {
  const recorded = new Set(trades.map(keyOfFill));
  return [...justFilled.filter((fill) => !recorded.has(keyOfFill(fill))), ...trades];
}

export function noteFill(fill) {
  justFilled = [{ ...fill, status: "matched" }, ...justFilled].slice(0, NEWEST);
}

export const clearingPoll = poll(1000, async () => {
  const latest = await request("GET", "statement");
  const uncleared = fills().some(({ status }) => status === "matched");
  if (!uncleared && JSON.stringify(latest) === JSON.stringify(statement)) return;
  const earlier = new Set(justFilled);
  const [posted, traded] = await Promise.all(["postings", "trades"].map(newest));
  if (statement) announce(posted);
  [statement, postings, trades] = [latest, posted, traded];
  justFilled = justFilled.filter((fill) => !earlier.has(fill));
});

const newest = (kind) => firstItems(`${kind}?newest_first=true`, NEWEST);

function announce(posted) {
  const known = new Set(postings.map((posting) => JSON.stringify(posting)));
  for (const posting of posted) {
    if (EARNINGS.includes(posting.kind) && posting.cause !== "bust" && !known.has(JSON.stringify(posting))) {
      tell(`${words(posting.kind)} of ${money(posting.amount)} cleared, in ${posting.symbol}`, "gain");
    }
  }
}
