"""Writers of small synthetic files, for the formats that no library here writes."""

import io
import math
import struct
import subprocess
import zipfile

import pandas as pd


def run_r(script, folder):
    subprocess.run(["Rscript", "-"], input=script, text=True, cwd=folder, check=True)


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def write_stata(frame, path, labels=None, **options):
    frame.to_stata(path, write_index=False, value_labels=labels, **options)
    return path


def write_spss(
    frame, path, labels=None, missing=None, encoding="utf-8", code_page=None, response_set=()
):
    """Text takes 8 bytes. `missing` gives a list of values, or a (low, high) range.

    `response_set` names the 0/1 columns of a question that allows several answers.
    """

    def cell(value):
        is_text = isinstance(value, str)
        return value.encode(encoding).ljust(8)[:8] if is_text else struct.pack("<d", value)

    names = list(frame.columns)
    parts = [b"$FL2", b"@(#) SPSS DATA FILE".ljust(60)]
    parts += [struct.pack("<5id", 2, len(names), 0, 0, len(frame), 100.0)]
    parts += [b"01 Jan 2000:00:00".ljust(81), bytes(3)]
    for name in names:
        declared = (missing or {}).get(name, [])
        kind = -2 if isinstance(declared, tuple) else len(declared)
        width, shown = (8, 0x10800) if isinstance(frame[name].iloc[0], str) else (0, 0x50802)
        parts.append(struct.pack("<6i", 2, width, 0, kind, shown, shown))
        parts += [cell(name.upper()), *map(cell, declared)]
    for name, of_code in (labels or {}).items():
        parts.append(struct.pack("<2i", 3, len(of_code)))
        for code, label in of_code.items():
            text = bytes([len(label.encode(encoding))]) + label.encode(encoding)
            parts += [cell(code), text + b" " * (-len(text) % 8)]
        parts.append(struct.pack("<3i", 4, 1, names.index(name) + 1))
    if code_page:
        parts.append(struct.pack("<12i", 7, 3, 4, 8, 20, 0, 0, -1, 1, 1, 2, code_page))
    if response_set:
        text = f"$set=D1 1 0  {' '.join(response_set).lower()}\n".encode(encoding)
        parts += [struct.pack("<4i", 7, 7, 1, len(text)), text]
    parts.append(struct.pack("<2i", 999, 0))
    parts += [cell(value) for row in frame.itertuples(index=False) for value in row]
    path.write_bytes(b"".join(parts))
    return path


def write_rds(frame, path, labels=None, missing=None):
    """With the attributes that R's haven gives to labelled columns."""
    frame.to_csv(path.with_suffix(".source"), index=False, float_format="%.17g")
    lines = [f"data <- read.csv('{path.stem}.source')"]
    for name, of_code in (labels or {}).items():
        pairs = ", ".join(f'"{label}" = {code}' for code, label in of_code.items())
        lines.append(f"attr(data${name}, 'labels') <- c({pairs})")
    for name, declared in (missing or {}).items():
        attribute = "na_range" if isinstance(declared, tuple) else "na_values"
        lines.append(f"attr(data${name}, '{attribute}') <- c({', '.join(map(str, declared))})")
    run_r("\n".join([*lines, f"saveRDS(data, '{path.name}')"]), path.parent)
    return path


def _as_ibm(value):
    if pd.isna(value):
        return b"." + bytes(7)
    if value == 0:
        return bytes(8)
    power = -(-math.frexp(abs(value))[1] // 4)
    fraction = int(abs(value) / 16.0**power * 2**56)
    return bytes([128 * (value < 0) + 64 + power]) + fraction.to_bytes(7, "big")


def write_sas_transport(frame, path):
    """Version 5. Text takes 16 bytes."""

    def cards(raw):
        return raw + b" " * (-len(raw) % 80)

    def header(kind, digits="0" * 30):
        return cards(f"HEADER RECORD*******{kind:<8}HEADER RECORD!!!!!!!{digits}".encode())

    def stamped(name, kind):
        first = f"SAS     {name:<8}{kind:<8}9.4     Linux".ljust(64) + "01JAN20:00:00:00"
        return first.encode() + cards(b"01JAN20:00:00:00")

    def cell(value):
        return value.encode().ljust(16) if isinstance(value, str) else _as_ibm(value)

    described, position = b"", 0
    for number, name in enumerate(frame.columns, 1):
        is_text = isinstance(frame[name].iloc[0], str)
        entry = struct.pack(">4h", 1 + is_text, 0, 8 + 8 * is_text, number) + name.encode().ljust(
            56
        )
        described += (entry + bytes(8) + b" " * 8 + struct.pack(">2hi", 0, 0, position)).ljust(140)
        position += 8 + 8 * is_text
    rows = b"".join(cell(value) for row in frame.itertuples(index=False) for value in row)
    parts = [header("LIBRARY"), stamped("SAS", "SASLIB")]
    parts += [header("MEMBER", "000000000000000001600000000140"), header("DSCRPTR")]
    parts += [stamped("DATA", "SASDATA"), header("NAMESTR", f"{frame.shape[1]:010d}" + "0" * 20)]
    path.write_bytes(b"".join([*parts, cards(described), header("OBS"), cards(rows)]))
    return path
