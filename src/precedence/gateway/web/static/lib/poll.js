import { redraw } from "./dom.js";
import { Refused } from "./session.js";

const SHORTEST_GAP_MS = 100;

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/**
 * Runs `load` for ever, one run at a time and at least every `periodMs`. `hurry()` asks for a run soon, and `problem`
 * is why the last run failed. `fresh()` hurries too, and resolves once a run that began after it has ended. The slower
 * the venue answers, the longer it is left in peace.
 */
export function poll(periodMs, load) {
  const poller = { loaded: false, problem: null, hurry() {}, fresh, start };
  const waiting = [];

  function fresh() {
    poller.hurry();
    return new Promise((resolve) => waiting.push(resolve));
  }

  async function start() {
    for (;;) {
      const hurried = new Promise((resolve) => (poller.hurry = resolve));
      const served = waiting.splice(0);
      const began = performance.now();
      try {
        await load();
        Object.assign(poller, { loaded: true, problem: null });
      } catch (error) {
        if (!(error instanceof Refused)) reportError(error);
        poller.problem = error;
      }
      for (const resolve of served) resolve();
      redraw();
      await sleep(Math.min(periodMs, SHORTEST_GAP_MS + performance.now() - began));
      await Promise.race([hurried, sleep(periodMs)]);
    }
  }

  return poller;
}
