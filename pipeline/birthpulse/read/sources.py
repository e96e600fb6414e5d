"""Opening a file by its format."""

from __future__ import annotations

import hashlib
from pathlib import Path

from birthpulse.common.findings import Findings, Place, refuse
from birthpulse.read import frames, text, workbook
from birthpulse.read.encoding import CodePage
from birthpulse.read.sheet import Sheet
from birthpulse.study.settings import Table


def open_file(name: str, path: Path, table: Table, code_page: CodePage, findings: Findings) -> tuple[list[Sheet], str]:
    """The file's sheets and its SHA-256. The format comes from its first bytes, since extensions often lie."""
    try:
        with path.open("rb") as file:
            magic = file.read(8)
            if not magic.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1")):
                sheet, digest = text.open_text(name, path, table, code_page, findings)
                return [sheet], digest
            file.seek(0)
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        if magic.startswith(b"PAR1"):
            return [frames.open_parquet(name, path)], digest
        return workbook.open_workbook(name, path, table, findings), digest
    except OSError as error:
        reason = error.strerror or "it is damaged"
        refuse("unreadable-file", f"cannot be read ({reason}). If another program has it open, close it.", Place(name))
