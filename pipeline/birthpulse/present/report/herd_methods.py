"""The methods and assumptions of the fit of a herd, and of its quotas."""

from __future__ import annotations

from collections.abc import Iterator

from birthpulse.common.findings import listed
from birthpulse.common.results import Results


def has_transfers(results: Results) -> bool:
    tables = results.package["birthpulse"]["settings"]["tables"]
    return len(results["herd_rates"]) > 0 and any(table["kind"] in ("harvest", "releases") for table in tables)


def method(results: Results) -> Iterator[str]:
    if (rates := results["herd_rates"]).empty:
        return
    yield (
        "Each herd's numbers and trends came from one fit to all its data, after White and Lubow (2002). "
        "A year ran: births, any releases, any hunt, and then natural deaths. Each estimate is the median of the draws."
    )
    if len(of_classes := rates[rates["metric"] != "growth"]):
        yield (
            "Survival and births linked each year's numbers, by class, to the next year's, with good and bad years and "
            "with chance in individual lives. Counts had log-normal error. Classified animals showed only ratios, and "
            "were allowed more than sampling error, since animals go in groups."
        )
        inferred = of_classes[~of_classes["is_measured"].astype(bool)]
        names = dict.fromkeys(f"{row.class_name} {row.metric}".replace("_", " ") for row in inferred.itertuples())
        if names:
            where = " in one herd or more" if rates["population"].nunique() > 1 else ""
            yield f"Wide priors stood in for the rates that nobody measured{where}: {listed(names, 30)}."
    if set(rates["population"]) > set(of_classes["population"]):
        yield "A herd known only by its totals was one class, with a growth that varied among years about its mean."
    settings = results.package["birthpulse"]["settings"]
    if losses := sorted({table["wounding"] for table in settings["tables"] if table["wounding"]}):
        wounded = listed(f"{100 * own:g}" for own in losses)
        yield f"For each 100 reported shot, {wounded} more were taken to die of wounds."
    if len(results["quota"]):
        yield (
            "A quota that aims at a number is the yearly harvest whose median future meets it. "
            "It was shared among the classes as the harvest of the last three years was."
        )


def assumptions(results: Results) -> Iterator[str]:
    if results["herd_rates"].empty:
        return
    yield "Few animals move into a herd or out of it, and its rates do not change as it grows or shrinks."
    if len(results["harvest"]):
        yield "The harvest is complete, and is on top of natural deaths: shooting some does not spare the others."
    if results["composition"]["observed"].notna().any():
        yield "A classification finds each class about as readily as any other, and males do not limit breeding."
