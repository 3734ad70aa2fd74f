// What surrounds both pages: the login, the top bar, and the sign that the connection is lost.

import { dialogs } from "./dialog.js";
import { h, redraw, show } from "./dom.js";
import { words } from "./format.js";
import { toasts } from "./messages.js";
import { demoLogins, logIn, logInElsewhere, logOut, session } from "./session.js";
import { button, field, form } from "./widgets.js";

const brand = () => h(".brand", h("img", { src: "static/icon.svg", alt: "" }), "Precedence");

/** Calls `start` once there is a login. */
export function afterLogin(operator, start) {
  if (session) return start();
  let problem = "";
  let busy = false;
  // A second login would start the page twice.
  const attempt = (logInWith, login, next) => {
    if (busy) return;
    busy = true;
    logInWith(login)
      .then(next, (error) => (problem = words(error.message)))
      .finally(() => {
        busy = false;
        redraw();
      });
  };
  const submit = (typed) => attempt(logIn, { ...typed, name: typed.name.trim(), operator }, start);
  let offered = [];
  demoLogins().then((logins) => {
    offered = logins;
    redraw();
  });
  const offer = ({ note, ...login }) =>
    button(".offered", [h("strong", login.name), h("span.dim", note)], () =>
      login.operator === operator ? submit(login) : attempt(logInElsewhere, login),
    );
  show(() =>
    form(
      ".panel.login",
      submit,
      brand(),
      offered.length > 0 && h(".fields", { role: "group", "aria-label": "The demo's users" }, offered.map(offer)),
      field(operator ? "Operator" : "Participant", {
        name: "name",
        autocomplete: "username",
        required: true,
        mounted: (input) => queueMicrotask(() => input.focus()),
      }),
      field("Password", { name: "password", type: "password", autocomplete: "current-password" }),
      problem && h("p.problem", { role: "alert" }, problem),
      h("button.solid", { type: "submit" }, "Log in"),
      operator ? h("a", { href: "." }, "Go to the workstation") : h("a", { href: "operator" }, "Go to operations"),
    ),
  );
}

const LINKS = { connecting: "dim", live: "gain", lost: "loss" };

/** `link` is a key of LINKS, and `whileLost` says what cannot be done meanwhile. */
export function frame({ link, whileLost, figures, tools }, ...content) {
  return h(
    ".frame",
    h(
      "header.bar",
      brand(),
      h("span.link", { class: LINKS[link], role: "status" }, words(link)),
      h(".figures", figures),
      h(".row.tools", tools),
      h(".row.user", h("strong", session.name), button(".plain.dim", "Log out", logOut)),
    ),
    link === "lost" && h("p.lost", { role: "alert" }, h("strong", "Connection lost. "), `${whileLost} Reconnecting…`),
    h("main", { key: "main" }, content),
    toasts(),
    dialogs(link === "live"),
  );
}
