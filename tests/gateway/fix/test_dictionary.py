from xml.etree import ElementTree

import pytest
import quickfix

from tests.gateway.fix.schema import STOCK, STOCK_FILES, xml
from tests.support.fix import frame
from tests.support.venue import precedence

STANDARD = STOCK / "FIX44.xml"
RELAXED = {"Symbol", "Side", "ClOrdID", "OrigClOrdID", "NoQuoteEntries"}


def outline(element):
    return [(member.tag, member.get("name"), outline(member)) for member in element]


def required(element):
    return {member.get("name") for member in element.iter() if member.get("required") == "Y"}


@pytest.mark.parametrize("name", STOCK_FILES)
def test_each_dictionary_holds_all_of_the_standard_with_its_components(name):
    ours, stock = (ElementTree.fromstring(xml(name, is_stock)) for is_stock in (False, True))
    assert ours.attrib == stock.attrib
    for part in ("header", "trailer"):
        assert outline(ours.find(part)) == outline(stock.find(part))
    for part in ("messages", "components"):
        own = {each.get("name"): each for each in ours.find(part)}
        for each in stock.find(part):
            assert own[each.get("name")].attrib == each.attrib
            assert {each[:2] for each in outline(each)} <= {each[:2] for each in outline(own[each.get("name")])}
            assert required(own[each.get("name")]) <= required(each)
            assert required(each) - required(own[each.get("name")]) <= RELAXED
    fields = {field.get("number"): field for field in ours.find("fields")}
    for field in stock.find("fields"):
        own = fields[field.get("number")]
        assert own.attrib == field.attrib
        assert len(own) == 0 or {value.get("enum") for value in field} <= {value.get("enum") for value in own}


@pytest.mark.parametrize("name", ["fixt1.1", "5.0sp2"])
def test_quickfix_loads_the_dictionaries_that_the_command_writes(name, tmp_path):
    assert precedence("dictionary", "--fix", name, tmp_path / "venue.xml").returncode == 0
    assert quickfix.DataDictionary(str(tmp_path / "venue.xml")).isField(58)


def test_plain_trading_needs_only_the_standard_dictionary(alice, bob):
    standard = quickfix.DataDictionary(str(STANDARD))
    reports = alice.buy(2, 100, id="a") + bob.sell(1, 100) + alice.ask("35=F|11=b|41=a|55=XYZ|54=1|60=<NOW>")
    assert [report[150] for report in reports] == ["0", "0", "F", "F", "4"]
    for report in reports:
        standard.validate(quickfix.Message(report.raw.decode(), standard))


def test_the_command_needs_no_settings_and_knows_our_tags(tmp_path):
    assert precedence("dictionary", "venue.xml", cwd=tmp_path).returncode == 0
    assert precedence("dictionary", cwd=tmp_path).stdout == (tmp_path / "venue.xml").read_text()
    dictionary = quickfix.DataDictionary(str(tmp_path / "venue.xml"))
    key = "35=U1|34=2|49=A|52=20260105-12:00:00|56=B|11=k|55=XYZ|54=1|60=20260105-12:00:00|20005={}|"
    dictionary.validate(quickfix.Message(frame(key.format("V")).decode(), dictionary))
    with pytest.raises(quickfix.FIXException, match="20005"):
        dictionary.validate(quickfix.Message(frame(key.format("X")).decode(), dictionary))


def test_a_file_that_cannot_be_written_is_named(tmp_path):
    result = precedence("dictionary", tmp_path / "absent" / "venue.xml")
    assert result.returncode == 2 and "cannot write" in result.stderr
