"""One run, whichever release stored it."""

from __future__ import annotations

from pathlib import Path

from birthpulse.common.findings import Place, refuse
from birthpulse.common.results import Results
from birthpulse.store.folder import Store
from birthpulse.store.manifest import MANIFEST, Manifest, Package, read_package
from birthpulse.store.parquet import Tables, read_parquet
from birthpulse.store.upgrade import in_todays_format
from birthpulse_schemas.outputs import FORMAT_VERSION

_RESTORE = "Restore it from a backup, or run the study again."


class Run(Results):
    """The public `Results`, with what the rest of birthpulse needs. Earlier formats are upgraded once, in `read`.

    It has every table and column of today's format. One that a run lacked is empty or null, unless it can be worked
    out. In `findings`, an earlier run's message that opens by naming a setting is all `remedy`, and its `seen` is "".

    `package` stays as it was stored, and is for users only. Inside birthpulse, `manifest` replaces it:

        package["title"], ["created"]     manifest.title, .created
        ["run"]                           manifest.id
        ["settings"]                      manifest.settings: a dict with every key of today's, at every depth
        ["years"], ["software"]           manifest.years (or .all_years), .software
        ["inputs"]                        manifest.inputs: each SHA-256, by path
        ["copies"]                        manifest.copies: each with .path, .sha256 and .is_kept
        ["previous"], ["compared_with"]   manifest.baseline: None, or .id, .mark and .is_last_run
        ["format_version"]                manifest.forecast_fades; .format_version is only for printing

    `with_tables` replaces `Results(tables, package)`, and `copies.read_copies(run)` gives the inputs that it kept.
    """

    def __init__(self, tables: Tables, package: Package, folder: Path | None = None) -> None:
        super().__init__(tables, package, folder)
        self.manifest = Manifest.of(package)

    @classmethod
    def read(cls, folder: Path) -> Run:
        if (package := read_package(folder)) is None:
            refuse("results-folder", f"has no readable {MANIFEST}. {_RESTORE}", Place(str(folder)))
        if (version := package["birthpulse"]["format_version"]) > FORMAT_VERSION:
            message = f"was written in format {version} by a newer birthpulse. Upgrade to open it."
            refuse("results-folder", message, Place(str(folder)))
        tables = {}
        for resource in package["resources"]:
            path = folder / resource["path"]
            try:
                tables[resource["name"]] = read_parquet(path)
            except (OSError, ValueError):
                refuse("results-folder", f"is missing or damaged. {_RESTORE}", Place(str(path)))
        return cls(in_todays_format(tables, version), package, folder)

    @classmethod
    def find(cls, path: Path, name: str | None = None) -> Run:
        """The newest run of a study or a results folder, or the one with this id, number or mark.

        The path may also be that of one run.
        """
        is_a_run = name is None and read_package(path)
        return cls.read(path if is_a_run else Store.at(path).find("latest" if name is None else name))

    def with_tables(self, tables: Tables) -> Run:
        """The same run, with these in place of its tables of the same names."""
        return Run({**self, **tables}, self.package, self.folder)
