import codecs
from fractions import Fraction
from pathlib import Path
from typing import get_args

import pytest

from precedence.exchange.base.addresses import redact
from precedence.exchange.base.errors import UserError
from precedence.exchange.base.numbers import pack
from precedence.exchange.config.load import load_config, parse_config
from precedence.exchange.config.tables import OperatorTable, ParticipantTable, VenueTable
from precedence.exchange.messages.settings import AnyStep, Instrument

XYZ = '[[instrument]]\nsymbol = "XYZ"\ntick = 0.1\n'
ALICE = '[[participant]]\nid = "ALICE"\n'
SAMPLE = f'[venue]\ncomp_id = "VENUE"\n{XYZ}description = "Société"\n{ALICE}password = "sésame"\n'


def parse(text):
    return parse_config(text, Path("/venue"))


def load(folder, data):
    (folder / "venue.toml").write_bytes(data)
    return load_config(folder / "venue.toml")


def test_a_number_is_read_exactly_and_paths_are_relative_to_the_file():
    config = parse(XYZ)
    assert config.instruments[0].tick == Fraction(1, 10)
    assert config.data_dir == Path("/venue/data")
    assert config.ledger_url == "sqlite:////venue/data/ledger.sqlite"


@pytest.mark.parametrize(
    ("path", "file"), [("books/l.db", "/venue/books/l.db"), ("../l.db", "/l.db"), ("/l.db", "/l.db")]
)
def test_a_sqlite_ledger_is_relative_to_the_file_too(path, file):
    assert parse(f'[venue]\nledger_url = "sqlite:///{path}"').ledger_url == f"sqlite:///{file}"


def test_a_treasurys_prices_may_be_in_32nds_and_no_other_instruments():
    keys = 'symbol = "UST"\ntick = "1/256"\nreference_price = "100-12+"\nmin_price = "90-00"\nmax_price = 110.5\n'
    [note] = parse(f'[[instrument]]\n{keys}price_format = "32nds"').instruments
    assert (note.reference_price, note.min_price, note.max_price) == (100.390625, 90, 110.5)
    with pytest.raises(UserError, match="`reference_price`: expected a number"):
        parse(f"[[instrument]]\n{keys}")


def test_a_password_is_in_nothing_that_is_journalled_or_printed():
    config = parse(SAMPLE)
    assert config.passwords.participants["ALICE"].plain() == "sésame"
    assert "sésame".encode() not in pack(config.participants)
    assert "sésame" not in repr(config)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            '[venue]\ndurabilty = "os"',
            "[venue]: unknown key `durabilty` (did you mean `durability`?); allowed: comp_id,",
        ),
        (
            '[venue]\ndurability = "fsinc"',
            "`durability`: unknown value `fsinc` (did you mean `fsync`?); allowed: fsync, os",
        ),
        ('[venue]\nfix_listen = "9878"', '`fix_listen` is a host and a port from 1 to 65535, such as "127.0.0.1:9878"'),
        ("[venue]\nfix_listen = 9878", "`fix_listen`: expected text in quotes, got a whole number"),
        ('[venue]\nfix_tls_key = "key.pem"', "`fix_tls_certificate` and `fix_tls_key` go together"),
        ('[venue]\nallowed_origins = ["https://a.example"]', "`allowed_origins` needs `http_listen`"),
        ('[venue]\ntime_zone = "New York"', "`time_zone` is an IANA name"),
        ('comp_id = "X"', "`comp_id` belongs under [venue]"),
        ("[[instruments]]", "unknown table `instruments` (did you mean `instrument`?)"),
        ('[instrument]\nsymbol = "XYZ"', "under [[instrument]], with double brackets"),
        ('[[instrument]]\nsymbol = "XYZ"', "[[instrument]] 'XYZ': the key `tick` is missing"),
        ("[[instrument]]\ntick = 1", "[[instrument]] number 1: the key `symbol` is missing"),
        (XYZ + 'lot = "1,5"', "[[instrument]] 'XYZ': `lot`: expected a number such as"),
        (XYZ + "lot = nan", "`lot`: expected a number such as"),
        (
            XYZ + 'allocation = [{step = "prorata"}]',
            "`allocation[0].step`: unknown value `prorata` (did you mean `pro_rata`?)",
        ),
        (XYZ + 'allocation = [{step = "top", mx = 1}]', "unknown key `mx` (did you mean `max`?); allowed: min, max"),
        (XYZ + "swaps = true\nrouting = true", "`routing` cannot be combined with `swaps`"),
        (XYZ + 'segment = "rates"', "there is no `segment` 'rates'"),
        (XYZ + XYZ, "[[instrument]] 'XYZ': an earlier table has the same `symbol`"),
        (ALICE + 'pasword = "x"', "[[participant]] 'ALICE': unknown key `pasword` (did you mean `password`?)"),
        (ALICE + 'password = "x"\npassword_env = "X"', "give only one of"),
        (ALICE + 'password_hash = "x"', "`password_hash` is not a hash that `precedence passwd` made"),
        ('[venue]\nfix_listen = "0.0.0.0:9878"\n' + ALICE, "'ALICE': needs `password_hash`, `password_env` or"),
        ('[venue]\nhttp_listen = "[::]:8080"\n' + ALICE, "because [::]:8080 is not a loopback address"),
        ('[[operator]]\nid = "OPS"', "[[operator]] 'OPS': an operator needs"),
        ("[venue]\ncomp_id = \u201cX\u201d", "line 2: U+201C is a typographic quote"),
        ('[venue]\ncomp_id\u00a0= "X"', "line 2: U+00A0 is a no-break"),
        ("[venue\n", "not valid TOML"),
        ("```toml\n[venue]", "line 1: ``` is a Markdown code fence"),
        ("# nothing\n", "there are no settings in it"),
    ],
)
def test_a_mistake_is_named_in_one_line(text, message):
    with pytest.raises(UserError) as caught:
        parse(text)
    assert message in str(caught.value)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    "saved",
    [
        codecs.BOM_UTF8 + SAMPLE.encode(),
        SAMPLE.replace("\n", "\r\n").encode(),
        SAMPLE.replace("\n", "\r").encode(),
        SAMPLE.replace("\n", "\r\n").encode("utf-16"),
        codecs.BOM_UTF16_BE + SAMPLE.encode("utf-16-be"),
        SAMPLE.encode("utf-16-le"),
        SAMPLE.encode("utf-32"),
    ],
    ids=["bom", "crlf", "cr", "utf16", "utf16be", "utf16-no-mark", "utf32"],
)
def test_a_file_as_people_save_it_gives_the_same_settings(tmp_path, saved):
    assert load(tmp_path, saved) == load(tmp_path, SAMPLE.encode())


def test_a_legacy_code_page_is_named_and_not_guessed(tmp_path):
    with pytest.raises(UserError, match="line 6: this is not UTF-8 but probably a legacy code page"):
        load(tmp_path, SAMPLE.encode("cp1252"))


def test_a_url_may_come_from_the_environment_and_is_needed_only_when_used(monkeypatch):
    config = parse('[venue]\nqueue_url_env = "VENUE_QUEUE"')
    with pytest.raises(UserError, match="VENUE_QUEUE, named by `queue_url_env`, is not set"):
        config.find_queue()
    monkeypatch.setenv("VENUE_QUEUE", "nats://me:secret@127.0.0.1:4222")
    assert config.find_queue() == "nats://me:secret@127.0.0.1:4222"


def test_the_ledgers_url_may_come_from_the_environment_too(monkeypatch):
    monkeypatch.setenv("VENUE_LEDGER", "postgresql://me:secret@127.0.0.1/books")
    assert parse('[venue]\nledger_url_env = "VENUE_LEDGER"').ledger_url == "postgresql://me:secret@127.0.0.1/books"


def test_replication_takes_its_lease_and_the_size_of_its_stream():
    keys = 'durability = "replicated"\nqueue_url = "nats://127.0.0.1:4222"\nlease_seconds = 1.5\nstream_mb = 64'
    assert parse(f"[venue]\n{keys}").replication == (1.5, 64 << 20)


def test_credentials_are_taken_out_of_a_url_before_it_is_shown():
    assert redact("cannot reach nats://me:p@ss@host:4222 now") == "cannot reach nats://***@host:4222 now"
    assert redact("postgresql://host/db?password=secret&x=1") == "postgresql://host/db?password=***&x=1"


def test_the_manual_names_every_key():
    manual = (Path(__file__).parents[2] / "docs/settings.md").read_text()
    tables = (VenueTable, Instrument, ParticipantTable, OperatorTable, *get_args(AnyStep))
    keys = {key for table in tables for key in table.__struct_fields__}
    assert {key for key in keys if f"`{key}`" not in manual} <= {"segment"}
