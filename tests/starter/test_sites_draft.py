"""Drafts of counts at sites."""

import re
import tomllib

import pytest
from pytest import approx

import birthpulse
from birthpulse.workflow.drafting import draft


class Answering:
    """Takes one option where the question is of sites, and leaves the rest open."""

    def __init__(self, option):
        self.option = option

    def turn_to(self, subject):
        pass

    def choose(self, question, options):
        return self.option if "parts of one population" in question else None

    def enter(self, question, example, read):
        return None


def drafted(tmp_path, header, line, places=5, asker=None):
    """Counts that fall by a tenth a year, at places of which the larger are counted later."""
    lines = [
        line.format(year=year, place=place, count=round(100 * place * 0.9 ** (year - 2010)))
        for year in range(2010, 2018)
        for place in range(1, places + 1)
        if year >= 2012 or place < 4
    ]
    (tmp_path / "a.csv").write_text("\n".join([header, *lines]))
    return draft([tmp_path / "a.csv"], tmp_path / "study", asker), tmp_path / "study" / "study.toml"


def table_of(study):
    return tomllib.loads(study.read_text())["tables"][0]


@pytest.mark.parametrize(
    ("header", "line", "places", "unit"),
    [
        ("Year,site,Count", "{year},S{place},{count}", 5, "site"),
        ("Year,Colony,Nests", "{year},Isle {place},{count}", 5, "Colony"),
        ("year,lek_id,males", "{year},{place},{count}", 60, "lek_id"),
        ("year,PatchID,Voles", "{year},P{place},{count}", 60, "PatchID"),
        ("Year,Route,Visit,Birds", "{year},{place},1,{count}\n{year},{place},2,1", 5, "Route"),
        ("Year,Site code,Site name,Count", "{year},{place},Moor {place},{count}", 5, "Site name"),
        ("Year,Site,Plot,Count", "{year},S{place},1,{count}\n{year},S{place},2,{count}", 5, ["Site", "Plot"]),
        ("Year,Gridref,Count", "{year},TL{place}04,{count}", 60, "Gridref"),
    ],
)
@pytest.mark.slow
def test_a_column_of_sites_is_asked_about_and_is_neither_an_id_nor_a_count(tmp_path, header, line, places, unit):
    found, study = drafted(tmp_path, header, line, places)
    assert (table_of(study)["kind"], table_of(study)["columns"]["unit"]) == ("census", unit)
    assert "parts of one population, or separate ones?" in " ".join(question.text for _, question in found.questions)
    study.write_text(re.sub(r'# (repeats = "highest")', r"\1", study.read_text()))
    status = birthpulse.run(study, report=False).status
    assert (status["estimate"].item(), status["is_provisional"].item()) == (approx(0.9, abs=0.005), True)


@pytest.mark.parametrize(
    ("option", "columns", "populations"),
    [
        (0, {"population": "Region", "unit": "Colony"}, 2),
        (1, {"population": ["Region", "Colony"]}, 10),
        (2, {"unit": ["Region", "Colony"]}, 1),
    ],
)
def test_sites_within_regions_may_be_read_in_three_ways(tmp_path, option, columns, populations):
    lines = "{year},North,S{place},{count}\n{year},South,S{place},{count}"
    _, study = drafted(tmp_path, "Year,Region,Colony,Count", lines, asker=Answering(option))
    assert table_of(study)["columns"] == columns
    assert len(birthpulse.run(study, report=False).status) == populations


def test_visits_on_two_dates_of_a_year_are_asked_about(tmp_path):
    found, _ = drafted(tmp_path, "Date,Lek,Males", "{year}-04-14,{place},{count}\n{year}-04-28,{place},3")
    assert [question.topic for _, question in found.questions if question.topic in ("repeats", "fault")] == ["repeats"]


def test_a_number_of_routes_is_no_name(tmp_path):
    _, study = drafted(tmp_path, "Year,Routes,Colony size", "{year},12,{count}", places=1)
    assert table_of(study)["columns"] == {"count": "Colony size"}


@pytest.mark.parametrize("totals", [("", "", "", ""), (",Total", ",500", ",980", ",810")])
def test_names_across_the_top_are_taken_for_sites(tmp_path, totals):
    text = "Year,North,South,East{}\n2010,300,200,{}\n2011,290,210,480{}\n2012,310,,500{}\n"
    (tmp_path / "a.csv").write_text(text.format(*totals))
    found = draft([tmp_path / "a.csv"], tmp_path / "study")
    assert table_of(tmp_path / "study" / "study.toml")["units"] == ["North", "South", "East"]
    assert "Taken for now: They are sites" in found.questions[0][1].text
