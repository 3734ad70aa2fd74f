// Participants and their sessions: the kill switch, resets, admission and limits.

import { ask } from "../lib/dialog.js";
import { h } from "../lib/dom.js";
import { words } from "../lib/format.js";
import { path } from "../lib/session.js";
import { button, facts, field, given, panel, table } from "../lib/widgets.js";
import { orderTable } from "./books.js";
import { changesTo, editing, otherSettings, readOthers } from "./settings.js";
import { afterReading, openOrders, operate, status } from "./venue.js";

const ROLES = ["professional", "customer", "market_maker", "market_center", "drop_copy", "replay"];
const AMOUNTS = ["max_order_quantity", "max_order_value", "max_position"];
const COUNTS = ["max_open_orders", "max_messages_per_second"];
const KEYS = ["role", "priority", ...AMOUNTS, ...COUNTS];

const COLUMNS = [
  ["Participant", ({ id, killed }) => [h("strong", id, " "), killed && h("span.badge.loss", "Killed")]],
  ["Role", ({ role }) => words(role), "dim"],
  ["FIX", ({ fix_online, fix_peer }) => (fix_online ? h("span.gain", fix_peer) : h("span.dim", "Offline"))],
  ["In / out", ({ fix_next_in, fix_next_out }) => `${fix_next_in} / ${fix_next_out}`, "number"],
  ["Owed", ({ fix_owed }) => fix_owed, "number"],
  ["Streams", ({ streams }) => streams, "number"],
  ["Orders", ({ open_orders }) => open_orders, "number"],
  ["", actions, "actions"],
];

export function participantList() {
  const tools = button(".small", "Add participant", add);
  return panel(
    "",
    "Participants and sessions",
    tools,
    table(COLUMNS, status.participants, ({ id }) => id, "There are none."),
  );
}

function actions(participant) {
  const { id, killed } = participant;
  const kill = afterReading(
    () => openOrders({ participant: id }),
    (orders) => killSwitch(id, true, () => orderTable(orders)),
  );
  return [
    killed ? button(".small.gain", "Release", () => killSwitch(id, false)) : button(".small", "Kill", kill),
    button(".small", "Reset", () => reset(participant)),
    button(
      ".small",
      "Edit",
      editing("admin/participants", (each) => each.id === id, change),
    ),
  ];
}

const killSwitch = (id, engaged, subject) =>
  ask({
    title: `${engaged ? "Engage" : "Release"} the kill switch of ${id}`,
    subject,
    note: engaged ? "All its orders are cancelled, and new ones are rejected." : "It can trade again.",
    verb: engaged ? "Kill" : "Release",
    grave: engaged,
    action: () =>
      operate(`${id} is ${engaged ? "killed" : "released"}`, "POST", path`participants/${id}/kill`, { engaged }),
  });

const reset = ({ id, fix_online, fix_peer, fix_next_in, fix_next_out, fix_owed }) =>
  ask({
    title: `Reset the FIX session of ${id}`,
    subject: () =>
      facts([
        ["Connected from", fix_online ? fix_peer : "nowhere"],
        ["Next in / out", `${fix_next_in} / ${fix_next_out}`],
        ["Messages owed to it", fix_owed],
      ]),
    note: "It is logged out, and both its sequence numbers start again at 1.",
    verb: "Reset",
    grave: true,
    action: () => operate(`The session of ${id} is reset`, "POST", path`participants/${id}/reset`),
  });

const password = (props) =>
  field("Password", { name: "password", type: "password", autocomplete: "new-password", ...props });

function fields(settings) {
  const input = (name, props) =>
    field(words(name), { name, value: `${settings[name] ?? props.options?.[0] ?? ""}`, ...props });
  return [
    input("role", { options: ROLES }),
    input("priority", { options: ["none", "vend", "acquire"] }),
    AMOUNTS.map((name) => input(name, { placeholder: "no limit" })),
    COUNTS.map((name) => input(name, { placeholder: "no limit", type: "number", min: 1 })),
    otherSettings('{"cancel_on_disconnect": true}'),
  ];
}

function read(settings, values) {
  const changes = changesTo(settings, KEYS, values);
  for (const name of COUNTS) changes[name] &&= Number(changes[name]);
  return { ...changes, ...given({ password: values.password }), ...readOthers(values.others) };
}

const add = () =>
  ask({
    title: "Add a participant",
    fields: [field("Id", { name: "id", required: true }), password({ required: true }), fields({})],
    verb: "Add",
    action: async (values) =>
      operate(`${values.id} is admitted`, "POST", "participants", { id: values.id.trim(), ...read({}, values) }),
  });

function change(settings) {
  const { id } = settings;
  ask({
    title: `Settings of ${id}`,
    fields: [password({ placeholder: "unchanged", class: "wide" }), fields(settings)],
    verb: "Change",
    action: async (values) => operate(`${id} is changed`, "PATCH", path`participants/${id}`, read(settings, values)),
  });
}
