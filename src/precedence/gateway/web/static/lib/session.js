// The login, and requests to the API. The token survives a reload. The password stays in this module's memory
// alone, so that the page can log in again by itself when the venue has restarted.

const keyOf = (page) => `precedence:${page.pathname}`;
const KEY = keyOf(location);
const TIMEOUT_MS = 15_000;
const MOST_PAGES = 5;

/** A `status` of 0 means that there was no answer, so the request may or may not have been carried out. */
export class Refused extends Error {
  constructor(status, text) {
    super(text);
    this.status = status;
  }
}

export let session = JSON.parse(sessionStorage.getItem(KEY));
let credentials = null;
let renewal = null;

export async function logIn(typed) {
  const response = await exchange("POST", "login", typed);
  session = await response.json();
  credentials = typed;
  sessionStorage.setItem(KEY, JSON.stringify(session));
}

/** The logins that `precedence demo` offers. Any other venue offers none. */
export const demoLogins = () =>
  fetch("static/demo-logins.json")
    .then((response) => response.json())
    .catch(() => []);

/** Logs in for the other page, and goes there. */
export async function logInElsewhere(typed) {
  const page = new URL(typed.operator ? "operator" : ".", location.href);
  sessionStorage.setItem(keyOf(page), await (await exchange("POST", "login", typed)).text());
  location.assign(page);
}

/** No renewal may follow it: a request that is refused because the token has ended would log in again. */
export async function logOut() {
  await renewal?.catch(() => {});
  credentials = null;
  await exchange("POST", "logout", {}).then(forget, forget);
}

function forget() {
  sessionStorage.removeItem(KEY);
  location.reload();
}

/** Gets a new token, or goes back to the login. Requests that fail together share one attempt. */
function renew() {
  renewal ??= (credentials ? logIn(credentials) : Promise.reject(new Refused(401, "log in again")))
    .catch((error) => {
      if (error.status === 401) forget();
      throw error;
    })
    .finally(() => (renewal = null));
  return renewal;
}

/** A venue that stops may have sent the headers and not the body, which is no answer either. */
async function fetchWhole(url, options) {
  const response = await fetch(url, options);
  await response.clone().arrayBuffer();
  return response;
}

async function exchange(method, path, body) {
  const headers = { "Content-Type": "application/json", ...(session && { Authorization: `Bearer ${session.token}` }) };
  const options = { method, headers, body: JSON.stringify(body), signal: AbortSignal.timeout(TIMEOUT_MS) };
  const response = await fetchWhole(`v1/${path}`, options).catch(() => {
    throw new Refused(0, "the venue did not answer");
  });
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({ text: `the venue answered ${response.status}` }));
  throw new Refused(response.status, problem.text);
}

async function authorised(method, path, body) {
  try {
    return await exchange(method, path, body);
  } catch (error) {
    if (error.status !== 401) throw error;
    await renew();
    return exchange(method, path, body);
  }
}

export const request = async (method, path, body) => (await authorised(method, path, body)).json();

/** The first `count` items of a list that comes in pages, any of which may be short. `target` has its `?`. */
export async function firstItems(target, count) {
  const items = [];
  let after = "";
  for (let pages = 0; pages < MOST_PAGES && items.length < count && after !== null; pages++) {
    const page = await request("GET", `${target}&limit=${count - items.length}${after && path`&after=${after}`}`);
    items.push(...page.items);
    after = page.next;
  }
  return items;
}

/** A template tag for paths, which escapes what is put into them. */
export const path = (parts, ...values) => String.raw(parts, ...values.map(encodeURIComponent));

/** A browser reads "." and ".." as steps along a path, however they are escaped, so those ids go in hex. */
export const orderPath = ({ client_id }) =>
  path`orders/${/^\.\.?$/.test(client_id) ? `hex:${"2e".repeat(client_id.length)}` : client_id}`;

export async function download(source, name) {
  const file = await (await authorised("GET", source)).blob();
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(file), download: name });
  link.click();
  URL.revokeObjectURL(link.href);
}
