"""The example studies that ship with the package."""

from __future__ import annotations

from pathlib import Path

from birthpulse.common.findings import Place, choices, listed, quoted, refuse

_PACKAGE = Path(__file__).resolve().parents[1]


def _home() -> Path:
    """The checkout's `data` in an editable install, and otherwise the copy that the wheel put beside the package."""
    checkout = _PACKAGE.parents[1] / "data"
    return checkout if (checkout / "deer" / "study.toml").is_file() else _PACKAGE.parent / "birthpulse_examples"


def names() -> list[str]:
    return sorted(path.parent.name for path in _home().glob("*/study.toml"))


def copy(name: str, folder: Path) -> None:
    if name not in names():
        refuse("bad-setting", f"There is no example {quoted(name)}. {choices(name, names())}")
    source = _home() / name
    found = (path.relative_to(source) for path in sorted(source.rglob("*")) if path.is_file())
    shipped = (path for path in found if not {"results", "__pycache__"} & set(path.parts))
    write_new({folder / path: (source / path).read_bytes() for path in shipped}, folder)


def write_new(files: dict[Path, bytes], folder: Path) -> None:
    """Write all these files, or none if any would replace a different one."""
    try:
        if taken := [path.name for path, content in files.items() if path.exists() and path.read_bytes() != content]:
            message = f"already holds {listed(taken)}. Nothing was changed; choose a new folder."
            refuse("results-folder", message, Place(str(folder)))
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
    except OSError as error:
        refuse("results-folder", f"cannot be written ({error.strerror}). Choose another folder.", Place(str(folder)))
