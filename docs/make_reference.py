"""Writes docs/reference.md from the declarations in the code. A test fails when the page is stale."""

import json
from pathlib import Path

from birthpulse.common import limits
from birthpulse.study.settings import SECTIONS
from birthpulse_schemas import codes, input_columns, inputs, outputs

HEADINGS = {"": "Top level", "fertility": "`fertility`, within `[[tables]]`"}
HEADINGS |= {name: f"`[[{name}]]`" for name in ("tables", "scenarios", "density")}
LIMITS = {
    "Classes in a matrix": limits.CLASSES,
    "Age": input_columns.MAX_AGE,
    "Year": input_columns.MAX_YEAR,
    "Years from first to last": limits.YEAR_SPAN,
    "Years from first to last, of counts at sites": limits.SITE_YEARS,
    "Sites × years × years": limits.SITE_CELLS,
    "Classes × years, in the fit of a herd": limits.HERD_CELLS,
    "Years of a quota": limits.QUOTA_YEARS,
    "Steps": limits.STEPS,
    "Hindcasts": limits.HINDCASTS,
    "Draws": limits.DRAWS,
    "Replicates": limits.REPLICATES,
    "Draws or replicates × classes (× classes again where moves between stages are drawn)": limits.SIMULATED_CELLS,
    "Characters in a line": limits.LINE_LENGTH,
    "Bytes in an unpacked workbook": limits.WORKBOOK_BYTES,
    "Cells spanned by an xlsx sheet": limits.WORKBOOK_CELLS,
    "Megabytes in an input file of which a run keeps a copy (of a larger one, only the hash)": limits.KEPT_MEGABYTES,
    "Faults of one kind that are listed singly (the rest are counted)": limits.LISTED_FAULTS,
}


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(str(cell).replace("|", "\\|") for cell in line) + " |" for line in lines)


def default(field):
    return (
        "required"
        if field.is_required()
        else ""
        if field.default in (None, [], {})
        else f"`{json.dumps(field.default)}`"
    )


def sections():
    yield "# Reference"
    yield "Generated from the code by `python docs/make_reference.py`."
    yield " · ".join(
        f"[{name}](#{name.lower().replace(' ', '-')})"
        for name in ("Settings", "Input columns", "Result tables", "Metrics", "Finding codes", "Limits")
    )
    yield "## Settings"
    for name, section in SECTIONS.items():
        fields = [(field.alias or key, field) for key, field in section.model_fields.items() if field.description]
        yield "### " + HEADINGS.get(name, f"`[{name}]`")
        yield table(
            ["Setting", "Default", "Meaning"],
            [[f"`{key}`", default(field), field.description] for key, field in fields],
        )
    yield "## Input columns"
    yield (
        "Headers match in any case, spacing or plural. "
        "Those in brackets count only when no other column fills the role."
    )
    for kind in inputs.KINDS.values():
        needs = "; ".join(" or ".join(f"`{name}`" for name in group) for group in kind.needs)
        rows = [
            [f"`{c.name}`", c.description, ", ".join([*c.synonyms, *(f"({word})" for word in c.fallbacks)])]
            for c in kind.columns
        ]
        yield from (
            f"### Kind `{kind.name}`",
            f"One row is {kind.grain}. It needs {needs}.",
            table(["Column", "Meaning", "Other headers"], rows),
        )
    yield "## Result tables"
    yield "The key is in bold."
    for result in outputs.TABLES.values():
        rows = [
            [f"**`{c.name}`**" if c.name in result.key else f"`{c.name}`", c.type, c.unit, c.description]
            for c in result.columns
        ]
        yield from (
            f"### `{result.name}`",
            f"One row is {result.grain}.",
            table(["Column", "Type", "Unit", "Meaning"], rows),
        )
    yield from (
        "## Metrics",
        table(["Metric", "Meaning"], [[f"`{name}`", meaning] for name, meaning in outputs.METRICS.items()]),
    )
    meanings = codes.ERRORS | codes.WARNINGS | codes.NOTES
    yield from (
        "## Finding codes",
        "A warning marked provisional makes the status so, until it is mended or listed in `confirmed`.",
        table(
            ["Code", "Usual severity", "Meaning"],
            [
                [
                    f"`{code}`",
                    codes.SEVERITY[code] + (", provisional" if code in codes.QUESTIONS else ""),
                    meanings[code],
                ]
                for code in meanings
            ],
        ),
    )
    yield from ("## Limits", table(["What", "At most"], [[name, f"{most:,}"] for name, most in LIMITS.items()]))


PAGE = "\n\n".join(sections()) + "\n"

if __name__ == "__main__":
    Path(__file__).with_name("reference.md").write_text(PAGE, encoding="utf-8")
