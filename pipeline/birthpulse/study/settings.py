"""Every setting of study.toml."""

from __future__ import annotations

import datetime
import math
from typing import Annotated, Any, Literal, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator

from birthpulse.common import limits
from birthpulse.model.stages import Stages
from birthpulse_schemas.input_columns import MAX_AGE, MAX_COUNT, MAX_YEAR
from birthpulse_schemas.inputs import ACTIONS, DRIVERS, HARVEST

Amount = Annotated[float, Field(ge=0, le=MAX_COUNT)]
Chance = Annotated[float, Field(ge=0, le=1)]
Name = Annotated[str, Field(min_length=1)]
Names = Annotated[list[Name], Field(min_length=1)]
Start = list[Amount] | dict[str, Amount]
Heading = Name | Annotated[int, Field(ge=1)]  # a column, by its header or by its place
Cell = str | int | float | bool
Source = Literal["years", "parameters", "individuals"]


def _setting(description: str, default: Any = None, **bounds: Any) -> Any:
    return Field(default, description=description, **bounds)


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True)

    @field_validator("*", mode="before")
    @classmethod
    def _whole(cls, value: Any, about: ValidationInfo) -> Any:
        """TOML takes 1e4 for a decimal number."""
        wants_whole = cls.model_fields[str(about.field_name)].annotation in (int, int | None)
        return int(value) if wants_whole and isinstance(value, float) and value.is_integer() else value


class Model(Section):
    timing: Literal["post", "pre", "flow", "births-first"] | None = _setting(
        "When the census falls: `post` (just after the births), `pre` (just before), `flow` or `births-first`. "
        "Required with counts by class or sightings; otherwise `post`."
    )
    stages: dict[Name, Annotated[float, Field(ge=0, le=MAX_AGE)]] | Names | None = _setting(
        "Each stage's first age, as `{ juvenile = 0, adult = 2 }`; or a list of names where age is unknown."
    )
    pooling: Literal["counts", "stable"] | None = _setting(
        "How adult ages are pooled: by `counts` (keeps a cohort's R0) or `stable` (keeps lambda). "
        "Default: `stable` for a cohort that was followed to its end, and otherwise `counts`."
    )
    breeding: Names | None = _setting(
        "The stages that share births that name no mother (default: the last), "
        "and that count as mature (default: every class that breeds)."
    )
    sizes: dict[Name, Amount] | None = _setting("Each size class's lower bound, for a `size` column.")
    years: Annotated[list[Annotated[int, Field(ge=0, le=MAX_YEAR)]], Field(min_length=2, max_length=2)] | None = (
        _setting("The first and last year of the study. Rows outside are set aside. Lifespans need this or `entry`.")
    )
    year_starts: int | None = _setting(
        "The month of the pulse, which starts the biological year. Required with dates or months.", ge=1, le=12
    )
    detection: Literal["estimate", "constant", "complete"] = _setting(
        "The chance of seeing a marked animal: `estimate` it by the best of several models, "
        "estimate one `constant` chance, or take detection as `complete`.",
        "estimate",
    )
    sexes: Literal["females", "both"] = _setting(
        "Whom the numbers are of: `females`, or `both`. With both, a count with no sex is of all the animals. "
        "The life table and the matrix stay those of females.",
        "females",
    )
    female_fraction: float = _setting("The share of newborns that are female.", 0.5, gt=0, le=1)
    growth_rate: float | None = _setting(
        "The growth assumed for a sample, or a census of one year. "
        "Default: that of the population's counts, if they span three years or more, and otherwise 1.",
        ge=0.1,
        le=10,
    )
    confirmed: list[str] = _setting(
        "The codes of warnings that you have looked into. They are still shown, but leave the status firm.", []
    )
    total: Name | None = _setting(
        'A name for the sum of all the populations, such as `"All herds"`. It gets a status, numbers and a forecast.'
    )
    time_unit: Name = _setting("What one unit of age is, such as `year`, `day` or `8 weeks`.", "year")

    @property
    def life_stages(self) -> Stages:
        by_size = sorted(self.sizes, key=self.sizes.__getitem__) if self.sizes else None
        return Stages.of(self.stages or by_size, self.breeding, self.timing == "pre")


class Fertility(Section):
    from_: Names | None = Field(default=None, alias="from", description="The columns that hold births. Default: all.")
    to: Names | None = _setting("The rows that hold births. Default: all if `from` is given, else the top row.")


class Table(Section):
    kind: str | None = _setting("The kind of table. Guessed from the columns when left out.")
    files: Name | Names | None = _setting("A path, a pattern such as `counts/*.csv`, or a list; relative to the study.")
    data: Any = Field(default=None, exclude=True, description="From Python only: a DataFrame, in place of `files`.")
    sheet: Name | int | list[Name | int] | None = _setting(
        "The name of the sheet to read, or a list. Default: every visible sheet that holds such a table."
    )
    columns: dict[str, Heading | Annotated[list[Heading], Field(min_length=1)] | dict[str, float]] = _setting(
        "The file's own column: its header, its place from 1, a list (a compound id, or a sum), or a weighted sum. "
        "A header with `{year}` in it stands for one column a year, one with `{age}` for one an age, "
        "and one with `{to}` and `{from}` for one a cell of a matrix.",
        {},
    )
    where: dict[Name, Cell | Annotated[list[Cell], Field(min_length=1)]] = _setting(
        'Keeps the rows with this value, or one of a list, in a column of the file: `{ species = "heron" }`.', {}
    )
    ignore: list[Heading] = _setting("Columns that have no role, whatever they are called.", [])
    classes: dict[Name, dict[str, str | float]] = _setting(
        "A census, harvest or releases with classes across the top: what each column holds, "
        'as `{ Cows = { stage = "adult", sex = "F" } }`.',
        {},
    )
    per_females: float | None = _setting(
        "A classified sample that gives only ratios: its `classes` are numbers for each so many females, as in `100`.",
        ge=1,
        le=1000,
    )
    units: list[Name] = _setting('A census with sites across the top: their columns, as `["North", "South"]`.', [])
    counts_are: Literal["complete", "index", "sample"] | None = _setting(
        "A census: `complete` (all the animals, or an estimate of all), an `index` (a steady but unknown share), "
        "or a `sample` (classified or shot animals). Unset, they are taken as complete, with a warning. "
        "Lifespans: `complete` if every individual is listed, so that the head counts are the population's; "
        "otherwise `sample`."
    )
    taken: Literal["before-hunt", "after-hunt"] | None = _setting(
        "A census: whether it was made `before-hunt` or `after-hunt`. Required where there is a harvest."
    )
    first_year: int | None = _setting("The year of a capture history's first occasion.", ge=0, le=MAX_YEAR)
    histories_are: Literal["recaptures", "live-dead"] | None = _setting(
        "Whether a capture history has one digit a year, for `recaptures`; or two, `live-dead`, as MARK writes "
        "recoveries. Unset, it is read as the digits show, with a warning if they show live-dead pairs."
    )
    deaths_are: Literal["found-at-census", "dated"] | None = _setting(
        "Sightings: whether a death's year is that of the census at which it was found (the default), "
        "or it is `dated` by the biological year in which it happened, as ring recoveries are."
    )
    groups: dict[str, Annotated[list[str | float], Field(min_length=1)]] = _setting(
        'What the frequency columns of a MARK file stand for, as `{ sex = ["male", "female"] }`.', {}
    )
    newcomers: Literal["first-class", "recruits", "sample"] | None = _setting(
        "Sightings: those first seen after the first survey are recruits if in the `first-class` (the default), "
        "are all `recruits`, or are a newly marked `sample` that says nothing of recruitment."
    )
    ages_from: Literal["each", "first"] = _setting(
        "Whether `each` record's age counts, or only an individual's `first`, as where ages are judged in the field.",
        "each",
    )
    as_of: Annotated[datetime.date, Field(strict=False)] | None = _setting(
        "Collars with a blank end were working until this date, written as 2024-05-31."
    )
    hunted: list[Name] | None = _setting(
        'Collars: the causes of death that the harvest table holds already, as `["shot"]`. '
        "Required where there is a harvest and any collared animal died. It may be empty."
    )
    hunting: Literal["included", "excluded"] | None = _setting(
        "Rates: whether deaths in the hunt are `included` in its survival, or `excluded`. "
        "Required where there is a harvest."
    )
    wounding: float = _setting("A harvest: this many more die for each one that is reported.", 0, ge=0, le=2)
    drivers: list[Name] = _setting('Drivers across the top: their columns, as `["snow", "rain"]`.', [])
    acts_on: Literal["growth", "survival", "fecundity"] = _setting(
        "Drivers: whether they act on the `growth` to the next year, or on that year's `survival` or `fecundity`.",
        "growth",
    )
    stages: list[Name] = _setting("Drivers: the stages whose survival or fecundity they act on. Default: all.", [])
    lag: int = _setting("Drivers: the value of one year acts this many years later. It may be -1.", 0, ge=-1, le=50)
    values: dict[str, dict[str, str | float]] = _setting('Recodes, as `{ sex = { 1 = "female" } }`.', {})
    constants: dict[str, str | float] = _setting('Columns that the file lacks, as `{ stage = "adult" }`.', {})
    repeats: Literal["refuse", "sum", "last", "highest"] = _setting(
        "What to do with the same key twice: `refuse`, `sum`, keep the `last` (files go in name order), "
        "or, of a census's repeat visits, keep the `highest`.",
        "refuse",
    )
    births_are: Literal["daughters", "young"] | None = _setting(
        "Whether births are `daughters`, or `young` of both sexes. Counted births without it get a warning."
    )
    young_are: Literal["newborn", "recruits"] = _setting(
        "A cohort or rates: whether the young are counted when `newborn`, or are `recruits` that lived to age 1, "
        "as in a table that starts there.",
        "newborn",
    )
    survival_per: Literal["year", "class"] | None = _setting(
        "Rates at uneven ages: whether a survival holds for each `year` (or `time_unit`) of its class, or for the "
        "whole `class`. Required there. Deaths at ages with regular gaps: whether a row is of one `year`, or of a "
        "`class` that runs up to the next row."
    )
    absent: Literal["dead", "unknown", "dormant"] = _setting(
        "Sightings: whether an individual never seen again is `dead` (or missed), or its fate `unknown`. "
        "With `dormant`, an unseen plant may be underground, where it does not breed.",
        "dead",
    )
    year_offset: int = _setting(
        "Added to every year: -1 for a March count that belongs to the autumn before.", 0, ge=-MAX_YEAR, le=MAX_YEAR
    )
    age_offset: float = _setting("Added to every age.", 0, ge=-MAX_AGE, le=MAX_AGE)
    fertility: Fertility | None = _setting("A matrix: which cells are births. Default: the top row.")
    rows_are: Literal["to", "from"] | None = _setting(
        "A grid: whether each row is the class moved `to` (the default), or the class moved `from`."
    )
    decimal: Literal[".", ","] | None = _setting("The decimal mark, where numbers such as 1,234 leave it in doubt.")
    date_order: Literal["day-first", "month-first"] | None = _setting("How to read dates such as 03/04/2020.")
    encoding: Name | None = _setting("A text file's code page, such as `cp1250`, where the guess is wrong.")
    missing: list[str | float] = _setting("Further codes for a missing value, such as `[-999]`.", [])

    def headings(self, role: str) -> list[str | int]:
        """The columns that `columns` gives for a role."""
        mapped = self.columns.get(role, [])
        return [mapped] if isinstance(mapped, str | int) else list(mapped)

    @property
    def special(self) -> set[str]:
        """The settings in use that only some kinds of table take."""
        keys = {key for key in SPECIAL if getattr(self, key) != Table.model_fields[key].default}
        return keys | ({HIGHEST} if self.repeats == "highest" else set())


SPECIAL = (
    "classes",
    "per_females",
    "units",
    "counts_are",
    "taken",
    "wounding",
    "hunted",
    "hunting",
    "drivers",
    "acts_on",
    "stages",
    "lag",
    "first_year",
    "histories_are",
    "deaths_are",
    "groups",
    "newcomers",
    "ages_from",
    "as_of",
    "rows_are",
    "young_are",
    "survival_per",
)
HIGHEST = 'repeats = "highest"'
EACH_YEAR = "{year}"
# A header in `columns` may be a pattern. These are its placeholders, each with the role that it gives a value.
PLACEHOLDERS = {EACH_YEAR: "year", "{age}": "age", "{from}": "from_class", "{to}": "to_class"}


def placeholders_in(heading: str | int) -> list[str]:
    return [placeholder for placeholder in PLACEHOLDERS if placeholder in str(heading)]


class Projection(Section):
    steps: int = _setting("How many steps to project.", 25, ge=0, le=limits.STEPS)
    start: Start | None = _setting(
        "A number for each class, or by name, as `{ adult = 120 }`. Default: the latest counts, "
        "else 1,000 females at the stable distribution."
    )
    hindcasts: int = _setting(
        "For the `track_record`: the forecast is made again as of each of this many years before the last.",
        0,
        ge=0,
        le=limits.HINDCASTS,
    )
    carrying_capacity: float | None = _setting("Adds the logistic curve to `totals`.", gt=0, le=MAX_COUNT)


class Uncertainty(Section):
    draws: int = _setting(
        "Random draws behind the intervals, at least 100; 0 turns them off. "
        "The joint fit and the forecast take half as many, and at least 1,000.",
        2000,
        ge=0,
        le=limits.DRAWS,
    )
    level: float = _setting("The level of every interval.", 0.95, gt=0, lt=1)
    seed: int = _setting("Seeds everything random.", 1, ge=0)


class Risk(Section):
    replicates: int = _setting("How many futures to simulate.", 10_000, ge=1, le=limits.REPLICATES)
    threshold: Amount = _setting(
        "Quasi-extinction is fewer than this many in the counted stages, or no females at all.", 1
    )
    counted: Names | None = _setting("The stages held against the threshold. Default: all.")
    sources: list[Source] | None = _setting(
        "What varies: `years`, `parameters`, `individuals`. Default: all that the data support."
    )
    generation_time: float | None = _setting("Overrides the estimate, for the Red List screening.", gt=0)


class Harvest(Section):
    females_and_young: Amount | None = _setting("To be reported shot each year.")
    males: Amount | None = _setting("Likewise, of the males past the first stage.")
    total: Amount | None = _setting("In place of those two: of all classes, shared as the recent harvest was.")


class Scenario(Section):
    name: Name = Field(description="What the results call it.")
    survival_factor: dict[str, Amount] = _setting("Multiplies survival, by stage or class.", {})
    fecundity_factor: dict[str, Amount] = _setting("Multiplies fecundity, by stage or class.", {})
    survival: dict[str, Chance] = _setting("Sets survival outright, the same in every year.", {})
    fecundity: dict[str, Amount] = _setting("Sets fecundity outright, the same in every year.", {})
    remove: dict[str, Amount] = _setting(
        "The number removed after each step, on top of any hunt or other loss that the data already hold.", {}
    )
    add: dict[str, Amount] = _setting(
        "The number added after each step, by class. With totals alone, write `{ total = 50 }`.", {}
    )
    harvest: Harvest | None = _setting(
        "The yearly harvest in place of the recent one: `{ females_and_young = 300, males = 170 }`, "
        "or `{ total = 470 }`."
    )
    drivers: dict[Name, float] = _setting("Holds each driver at a value, as `{ snow = 80 }`. It needs `[risk]`.", {})
    steps: Annotated[list[Annotated[int, Field(ge=1, le=limits.STEPS)]], Field(min_length=1)] | None = _setting(
        "It acts only in the steps listed, as `[2, 3]`. Step 1 leads from the start to a year later. Default: all."
    )
    populations: Names | None = _setting("It applies only to these. Default: all.")
    start: Start | None = _setting("Another start.")

    def applies_to(self, population: str) -> bool:
        return self.populations is None or population.casefold() in map(str.casefold, self.populations)

    @property
    def changes_rates(self) -> bool:
        return bool(self.survival or self.fecundity or self.survival_factor or self.fecundity_factor)


class Density(Section):
    form: Literal["ricker", "beverton-holt", "linear", "ceiling", "curve"] = Field(
        description="`ricker`, `beverton-holt`, `linear`, `ceiling` or `curve`."
    )
    rate: Literal["survival", "fecundity"] | None = _setting("`survival` or `fecundity`. A ceiling needs none.")
    strength: Amount | None = _setting("b, for the first three forms.")
    limit: Amount | None = _setting("The ceiling.")
    points: list[Annotated[list[Amount], Field(min_length=2, max_length=2)]] | None = _setting(
        "The curve, as `[[N, factor], ...]`. It is level beyond its ends."
    )
    stages: Names | None = _setting("Whose rate changes. Default: all.")
    counted: Names | None = _setting("Who makes up N. Default: all.")
    reference: Amount = _setting("The N at which the study's rates hold.", 0)


def _for_population(given: Any, population: str) -> Any:
    """Of a setting that has one value for all the populations, or one for each by name."""
    if isinstance(given, dict):
        return {name.casefold(): value for name, value in given.items()}.get(population.casefold())
    return given


_QUOTA_YEARS = 3
Years = Annotated[int, Field(ge=1, le=limits.QUOTA_YEARS)]
Ratio = Annotated[float, Field(ge=1, le=1000)]


class Quota(Section):
    years: Years | dict[Name, Years] = _setting(
        "In how many hunts the objective is to be reached. It may be given for each population by name.", _QUOTA_YEARS
    )
    males_per_100_females: Ratio | dict[Name, Ratio] | None = _setting(
        "The ratio to be reached with it, for all or by name. Default: today's."
    )

    def years_of(self, population: str) -> int:
        years: int | None = _for_population(self.years, population)
        return years or _QUOTA_YEARS

    def ratio_of(self, population: str) -> float | None:
        ratio: float | None = _for_population(self.males_per_100_females, population)
        return ratio


Part = Literal[
    "effects", "sites", "quota", "evidence", "forecast", "track-record", "risk", "scenarios", "red-list", "projection",
    "life-table", "matrix", "changes",
]  # fmt: skip
Objective = Amount | Annotated[list[Amount], Field(min_length=2, max_length=2)]


class Report(Section):
    objective: Objective | dict[Name, Objective] | None = _setting(
        "The number aimed for: at least `400`, a range `[300, 500]`, or one for each population by name. "
        "It is in the unit of `abundance`, so with a model of females it is a number of females."
    )
    figures_for: Names | None = _setting(
        "The populations that get figures. Default: all, or of more than 12, the 12 with the lowest growth."
    )
    noun: Name | None = _setting(
        'What the numbers are of, in the plural, such as `"pairs"`. It changes only the words.'
    )
    leave_out: list[Part] = _setting(
        "Parts that the report does without: " + ", ".join(f"`{part}`" for part in get_args(Part)) + ".", []
    )
    red_list: bool = _setting("Whether the report gives the Red List screening of a hunted herd.", False)

    def objective_of(self, population: str) -> tuple[float, float] | None:
        """Its lowest and highest number."""
        given: float | list[float] | None = _for_population(self.objective, population)
        return None if given is None else (given[0], given[1]) if isinstance(given, list) else (given, math.inf)


class Settings(Section):
    name: str | None = _setting("The report's title. Default: the study folder's name.")
    keep_inputs: bool = _setting("Whether the results keep a copy of the study file and of each input file.", True)
    model: Model = Field(default_factory=lambda: Model())
    tables: Annotated[list[Table], Field(min_length=1)]
    projection: Projection = Field(default_factory=lambda: Projection())
    uncertainty: Uncertainty = Field(default_factory=lambda: Uncertainty())
    risk: Risk | None = None
    quota: Quota | None = None
    scenarios: list[Scenario] = []
    density: list[Density] = []
    report: Report = Field(default_factory=lambda: Report())

    @property
    def has_harvest(self) -> bool:
        return any(table.kind == HARVEST.name for table in self.tables)

    @property
    def has_covariates(self) -> bool:
        return any(table.kind in (DRIVERS.name, ACTIONS.name) for table in self.tables)


SECTIONS: dict[str, type[Section]] = {
    "": Settings,
    "model": Model,
    "tables": Table,
    "fertility": Fertility,
    "projection": Projection,
    "uncertainty": Uncertainty,
    "risk": Risk,
    "quota": Quota,
    "scenarios": Scenario,
    "harvest": Harvest,
    "density": Density,
    "report": Report,
}


def keys_of(section: str) -> list[str]:
    return [field.alias or name for name, field in SECTIONS[section].model_fields.items() if not field.exclude]
