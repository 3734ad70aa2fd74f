// A view is a function that describes elements with h(). Drawing changes only what differs, so focus, selection and
// a click in progress survive. A string always becomes a text node: nothing here can parse markup.

const SVG = "http://www.w3.org/2000/svg";
const REDRAW_MS = 60;
const PRESS_MS = 300;
const drawn = new WeakMap();
const NOT_ATTRIBUTES = ["key", "mounted", "foreign"];

/**
 * `selector` is "tag.class.class". Besides attributes, `props` may hold `key`, `style`, `onEVENT`, `mounted`, and
 * `foreign` for an element whose content a library draws.
 */
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const props = children[0]?.constructor === Object && !children[0].tag ? children.shift() : {};
  const names = [...classes, props.class].flat().filter(Boolean).join(" ");
  return { tag: tag || "div", props: { ...props, class: names || null }, children };
}

function draw(parent, children) {
  const wanted = children.flat(Infinity).map((child, index) => [child?.props?.key ?? `#${index}`, child]);
  const shown = new Map(wanted.filter(([, child]) => child !== null && child !== undefined && child !== false));
  const kept = new Map();
  for (const node of [...parent.childNodes]) {
    const { key, tag } = drawn.get(node);
    if (shown.has(key) && shown.get(key).tag === tag) kept.set(key, node);
    else node.remove();
  }
  let next = parent.firstChild;
  for (const [key, child] of shown) {
    const node = kept.get(key) ?? create(parent, child.tag);
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
    update(node, key, child);
    if (!kept.has(key)) child.props?.mounted?.(node);
  }
}

function create(parent, tag) {
  if (!tag) return document.createTextNode("");
  return document.createElementNS(tag === "svg" ? SVG : parent.namespaceURI, tag);
}

function update(node, key, child) {
  const old = drawn.get(node)?.props ?? {};
  drawn.set(node, { key, tag: child.tag, props: child.props });
  if (!child.tag) {
    if (node.data !== String(child)) node.data = child;
    return;
  }
  // A select can take its value only once it has its options.
  if (!child.props.foreign) draw(node, child.children);
  for (const name in { ...old, ...child.props }) {
    if (child.props[name] !== old[name] && !NOT_ATTRIBUTES.includes(name)) set(node, name, child.props[name]);
  }
}

function set(node, name, value) {
  if (name.startsWith("on") || name === "checked") node[name] = value;
  else if (name === "value") node.value = value ?? "";
  else if (name === "style") for (const property in value) node.style.setProperty(property, value[property]);
  else if (value === null || value === undefined || (value === false && !name.startsWith("aria-"))) {
    node.removeAttribute(name);
  } else node.setAttribute(name, value === true && !name.startsWith("aria-") ? "" : value);
}

let view = () => null;
let timer = 0;

export function show(newView) {
  view = newView;
  redrawNow();
}

/** For news from the venue, which may come faster than anyone can read. */
export function redraw() {
  timer ||= setTimeout(redrawNow, REDRAW_MS);
}

export function redrawNow() {
  clearTimeout(timer);
  timer = 0;
  draw(document.getElementById("app"), [view()]);
}

// News waits for a click to end. If it moved the button from under the pointer, the click would be lost.
window.addEventListener("pointerdown", () => {
  clearTimeout(timer);
  timer = setTimeout(redrawNow, PRESS_MS);
});

// Whatever a person does is drawn at once, after its handlers have run.
for (const event of ["click", "input", "keydown", "submit"]) window.addEventListener(event, redrawNow);
