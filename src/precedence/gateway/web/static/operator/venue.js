// What the operator's page knows of the venue, and how it changes it.

import { tell } from "../lib/messages.js";
import { poll } from "../lib/poll.js";
import { firstItems, request } from "../lib/session.js";
import { given } from "../lib/widgets.js";

const MOST_ROWS = 100;

export let status = null;
/** Settings, by symbol. */
export let instruments = new Map();
/** The participant to whom the lists are narrowed, or "". */
export let chosen = "";

const statusPoll = poll(1000, async () => {
  status = await request("GET", "admin/status");
});

const instrumentPoll = poll(5000, async () => {
  instruments = new Map((await request("GET", "instruments")).map(({ symbol, settings }) => [symbol, settings]));
});

/** A poller with the `value` that `load` last gave. */
function watched(periodMs, value, load) {
  const poller = poll(periodMs, async () => (poller.value = await load()));
  return Object.assign(poller, { value });
}

const get = (target) => request("GET", `admin/${target}`);
const narrowed = (rows) => rows.filter(({ participant }) => !chosen || participant === chosen);
const query = (filter) => new URLSearchParams(given(filter));

/** A page of open orders. `filter` may have a participant and a symbol. */
export const openOrders = (filter) => get(`orders?${query({ ...filter, limit: MOST_ROWS })}`);

export const breaks = watched(1000, [], () => get("breaks"));
export const clock = watched(2000, null, () => get("clock"));
export const orders = watched(2000, { items: [] }, () => openOrders({ participant: chosen }));
export const trades = watched(1000, [], () => firstItems(`admin/trades?${query({ participant: chosen })}`, MOST_ROWS));
export const positions = watched(2000, [], () => get(`positions?${query({ participant: chosen })}`));
export const balances = watched(2000, [], async () => narrowed(await get("balances")));

export const pollers = [statusPoll, instrumentPoll, breaks, clock, orders, trades, positions, balances];

/** Without the instruments, a form would leave out the futures, and read no price in 32nds. */
export const isLoaded = () => statusPoll.loaded && instrumentPoll.loaded;

export const link = () => (statusPoll.problem ? "lost" : isLoaded() ? "live" : "connecting");

const refresh = () => pollers.forEach((poller) => poller.hurry());

export function choose(participant) {
  chosen = participant;
  refresh();
}

let latestReading = null;

/**
 * A button's handler that looks something up and then opens a form, which must not start from what is stale. Of clicks
 * that wait together, only the last opens one.
 */
export const afterReading = (read, openForm) => () => {
  const reading = (latestReading = read());
  reading.then(
    (found) => reading === latestReading && openForm(found),
    (error) => tell(error.message, "loss"),
  );
};

/** `done` says what has then happened. */
export async function operate(done, method, target, body = {}) {
  await request(method, `admin/${target}`, body);
  tell(done, "gain");
  refresh();
}
