"""What schemathesis loads: our formats, names that the venue knows, and a check of why it refuses a sound request."""

import re
from uuid import uuid4
from zoneinfo import available_timezones

import schemathesis
from hypothesis import strategies as st

from precedence.gateway.api.problems import FLOAT_REFUSED

# Whether these are refused depends on the instrument, the participant or the time.
BY_STATE = [
    r"is not a multiple of the (tick|lot) ",
    r"(needs more than 18 digits|is larger than any price that can be typed)$",
    r"(price|price of XYZ) must be above 0$",
    r"(quantity|size) must be above 0 and at most \d+$",
    r"'-?\d+-[0-3]\d[0-7+]?' is not a number",
    r"^XYZ (does not have [a-z ]+|is not a future|has no settlement price for .*)$",
    r"^`\w+` of \w+ (cannot change once it |can change only while|has been paid in)",
    r"^ALICE (is not prefunded|has no margin call)",
    r"^there is no participant |, which is not a participant$",
    r"^the expiry time has passed$|^a request must expire within the next ",
    r"^only a dynamic order has a cap on its level$",
    r"^a post-only order may not cross the book$",
    r"^you do not hold the (buy|sell) side of a workup$",
    r"^on a two-way request, an acceptance needs a side$|^the request is for ",
    r"^No day was closed on |^the date is at most 7 days after today|^the open day has trades of ",
    r"^`after` is the `next` of the page before",
    r"^no (break \d+ is open|future has a price to be marked at|step of the clock is held back)$",
    r"^the venue's time is not ahead of the clock$",
]
# JSON Schema cannot compare one value with another.
BY_COMPARISON = [
    r"^the minimum quantity is above the quantity$",
    r"^an iceberg must display at least 1/",
    r"^the bid must be below the offer$",
    r"^`id` cannot change$",
]
# For a table of settings, the schema has no rule between keys, and no range for a number that is given as text.
BY_SETTINGS_RULE = [
    r"` (needs|cannot be combined with|may not be above|is a multiple of) `|` go together$",
    r"` (is (0.001 to|0 to|from 0 to|at most) \d+|is a fraction from 0 to 1|is between 0 and 1)$",
    r"` (must be exact in|has at most 9 significant digits|is above 0 without|lists its times in rising order)",
    r"a spread has `charge` or `credit_percent`$|and not both 0$|names each participant once$",
    r"^a drop copy cannot be `prefunded`$",
    r"_price`: expected a number .* got '-?\d+-[0-3]\d[0-7+]?'$",
]

_printable = st.text(st.characters(categories=["L", "M", "N", "P", "S"], include_characters=" "), max_size=200)
schemathesis.openapi.format("printable", _printable)
schemathesis.openapi.format(
    "printable-64-bytes", _printable.map(lambda text: text.encode()[:64].decode(errors="ignore"))
)
schemathesis.openapi.format("time-zone", st.sampled_from(sorted(available_timezones())))


@schemathesis.hook
def before_call(context, case, kwargs):
    body = case.body if isinstance(case.body, dict) else {}
    if case.meta.generation.mode.is_positive:
        if case.operation.label != "POST /v1/admin/instruments":
            _use_known_names(case, body)
    elif isinstance(body.get("client_id"), str) and re.fullmatch(r"[0-9A-Za-z]{1,64}", body["client_id"]):
        # Under a used id it would pass for a retry, whose other terms are not read.
        body["client_id"] = uuid4().hex


def _use_known_names(case, body):
    """With a random name, a request would get no further than the search for it."""
    for fields in (case.path_parameters or {}, body, *body.get("entries", ())):
        if fields.get("symbol"):
            fields["symbol"] = "XYZ"
    if "name" in (case.path_parameters or {}):
        case.path_parameters["name"] = "ALICE"


def _has_float(value):
    parts = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return isinstance(value, float) or any(map(_has_float, parts))


@schemathesis.check
def refused_only_for_a_listed_cause(context, response, case):
    if not case.meta.generation.mode.is_positive or response.status_code != 400:
        return
    text = response.json()["text"]
    # To JSON Schema 2.0 is an integer, but /v1 has always refused every float.
    if _has_float(case.body) and text.endswith(FLOAT_REFUSED):
        return
    is_table = re.fullmatch(r"/v1/admin/(instruments|participants)(/{\w+})?", case.operation.path)
    causes = BY_STATE + BY_COMPARISON + (BY_SETTINGS_RULE if is_table else [])
    assert any(re.search(cause, text) for cause in causes), f"The schema allows a request that is malformed: {text}"
