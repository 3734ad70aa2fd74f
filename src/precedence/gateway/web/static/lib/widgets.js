// Small views that several panels use.

import { h } from "./dom.js";
import { rate, signedMoney, tone, words } from "./format.js";

export function panel(selector, title, tools, ...content) {
  const header = h("header", h("h2", title), h(".spacer"), tools);
  return h(`section.panel${selector}`, { "aria-label": title }, header, content);
}

export const button = (selector, label, onclick, props) =>
  h(`button${selector}`, { type: "button", onclick, ...props }, label);

export const figure = (label, value, tone) =>
  h(".figure", { role: "group", "aria-label": label }, h("span.caption", label), h("span", { class: tone }, value));

/** Each pair is a name and its value. */
export const facts = (pairs) =>
  h(
    "dl.facts",
    pairs.filter(Boolean).map(([name, value]) => [h("dt.dim", name), h("dd.number", value)]),
  );

/** Money, coloured as a gain or a loss. Its title has every digit. */
export const profit = (amount) => h("span", { class: tone(amount), title: rate(amount) }, signedMoney(amount));

/** An input with its label. With `options`, a list of values or of [value, label], it is a select. */
export function field(label, { options, class: names, ...props }) {
  const own = { key: props.name, class: names };
  if (props.type === "checkbox") return h("label.check", own, h("input", props), label);
  const control = options
    ? h("select", { "aria-label": label, ...props }, options.map(option))
    : h(props.rows ? "textarea" : "input", { autocomplete: "off", spellcheck: "false", ...props });
  return h("label.field", own, h("span", label), control);
}

function option(choice) {
  const [value, label] = Array.isArray(choice) ? choice : [choice, words(choice)];
  return h("option", { value }, label);
}

/** `submit` gets the form's values by name: text, or a boolean for a checkbox. */
export function form(selector, submit, ...content) {
  const onsubmit = (event) => {
    event.preventDefault();
    const controls = [...event.target.elements].filter((control) => control.name);
    submit(Object.fromEntries(controls.map((control) => [control.name, valueOf(control)])));
  };
  return h(`form${selector}`, { onsubmit }, content);
}

const valueOf = (control) => (control.type === "checkbox" ? control.checked : control.value);

/** Like field(), for fields that keep their values in `draft`. */
export const fieldOf = (draft) => (label, props) =>
  field(label, {
    [props.type === "checkbox" ? "checked" : "value"]: draft[props.name] ?? "",
    oninput: ({ target }) => (draft[props.name] = valueOf(target)),
    ...props,
  });

/** Leaves out what was left blank or unticked. */
export const given = (values) => Object.fromEntries(Object.entries(values).filter(([, value]) => value));

/** Each column is [heading, cell of a row, classes]. */
export function table(columns, rows, keyOf, whenEmpty) {
  if (!rows.length) return h("p.empty", whenEmpty);
  const head = columns.map(([heading, , names]) => h("th", { scope: "col", class: names }, heading));
  const cells = (row) => columns.map(([, cell, names]) => h("td", { class: names }, cell(row)));
  const body = rows.map((row, index) => h("tr", { key: keyOf(row, index) }, cells(row)));
  return h(".scroll", h("table", h("thead", h("tr", head)), h("tbody", body)));
}

export const phaseBadge = (phase) =>
  h("span.badge", { class: { continuous: "gain", auction: "priority" }[phase] ?? "loss" }, phase);
