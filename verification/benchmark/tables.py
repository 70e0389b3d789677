"""Stored results as Markdown tables, and their places in a page."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from verification.benchmark.measure import Record


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = (header, ["---"] * len(header), *rows)
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def figure(value: float) -> str:
    if value >= 10:
        return f"{value:.0f}"
    if value >= 1:
        return f"{value:.1f}"
    return f"{value:.2f}"


def over(record: Record) -> str:
    """The word before a figure of a run that was stopped, since that is only a lower bound."""
    return "over " if record["stopped"] else ""


def _size(record: Record) -> list[str]:
    unknowns = record.get("unknowns")
    return [f"{unknowns:,}" if unknowns else "", record.get("solver") or ""]


def _cost(record: Record) -> list[str]:
    if record["status"] != record.get("expected_status", 0):
        return [f"failed, status {record['status']}", "", ""]
    memory = f"{record['bytes'] / 1e9:.2f}" if record["bytes"] else ""  # too brief to sample
    return [figure(record["seconds"]), figure(record["cpu_seconds"]), memory]


_COST = ("Time (s)", "CPU (s)", "Memory (GB)")


def runs(records: list[Record]) -> str:
    """Whole processes. A column that no run fills is left out."""
    header = ("Run", "Unknowns", "Solver", *_COST, "Target")
    rows = [[r["name"], *_size(r), *_cost(r), r.get("target", "")] for r in records]
    used = [i for i in range(len(header)) if any(row[i] for row in rows)]
    return table([header[i] for i in used], ([row[i] for i in used] for row in rows))


def scaling(records: list[Record]) -> str:
    first = records[0]
    last = records[-1]
    if first["status"] or last["status"]:
        return runs(records)
    size, time, memory = (last[key] / first[key] for key in ("unknowns", "seconds", "bytes"))
    return (
        f"{runs(records)}\n\nFor {size:.1f} times the unknowns, time grows {time:.1f} times "
        f"and memory {memory:.1f} times."
    )


def accuracy(records: list[Record]) -> str:
    def error(record: Record) -> str:
        if "error" not in record:
            return ""
        text = f"{100 * record['error']:.2f}"
        if record["error"] > record["tolerance"]:
            text += " (not met)"
        return text

    rows = (
        [r["name"], f"{100 * r['tolerance']:g}", r["refinement"], error(r), *_size(r), *_cost(r)]
        for r in records
    )
    return table(
        ("Pile", "Goal (%)", "Refinement", "Error (%)", "Unknowns", "Solver", *_COST), rows
    )


def same_mesh(records: list[Record]) -> str:
    """The larger mesh's times. An answer is compared on the largest mesh that was finished."""
    small = records[0]["unknowns"]
    large = records[-1]["unknowns"]
    largest = [r for r in records if r["unknowns"] == large]
    ours = largest[0]["inner"]["seconds"]
    rows = []
    for record in largest:
        both = [
            r for r in records if (r["name"], r["solver"]) == (record["name"], record["solver"])
        ]
        finished = [r for r in both if r["inner"]]
        if record["inner"]:
            seconds = record["inner"]["seconds"]
            bound = ""
        elif record["stopped"] and finished:  # less the start-up, which the small mesh shows
            start = finished[0]["seconds"] - finished[0]["inner"]["seconds"]
            seconds = record["seconds"] - start
            bound = "over "
        else:
            rows.append([record["name"], record["solver"], "failed", "", "", ""])
            continue
        last = finished[-1]
        difference = ""
        if record is not largest[0]:
            difference = f"{last['difference']:.0e}"
            if last is not record:
                difference += " on the small mesh"
        rows.append(
            [
                f"{record['name']} {last['inner']['version']}",
                record["solver"],
                bound + figure(seconds),
                bound + figure(seconds / ours),
                f"{bound}{record['bytes'] / 1e9:.2f}",
                difference,
            ]
        )
    header = ("Program", "Solver", "Time (s)", "Times ours", "Memory (GB)", "Answer differs by")
    sizes = f"The mesh has {large:,} unknowns, the small one {small:,}."
    return f"{table(header, rows)}\n\n{sizes}"


def winkler(records: list[Record]) -> str:
    ours = records[0]["inner"]["seconds"]
    growth = records[0]["growth"]
    rows = []
    for record in records:
        inner = record["inner"]
        if inner:
            times = figure(1e3 * inner["seconds"]), figure(inner["seconds"] / ours)
            rows.append(
                [
                    f"{record['name']} {inner['version']}",
                    *times,
                    f"{1e3 * inner['displacement']:.2f}",
                ]
            )
        else:
            rows.append([record["name"], "failed", "", ""])
    return (
        f"{table(('Program', 'Time (ms)', 'Times ours', 'Head displacement (mm)'), rows)}\n\n"
        f"Up to {growth['elements'][-1]:,} elements, fem_pile's time goes with their number to the "
        f"power {growth['exponent']:.2f}."
    )


def conditions(machine: Record) -> str:
    """One line on the hardware; it says so if other work was running."""
    threads = machine["threads"]
    busy = machine["busy_percent"]
    noun = "threads" if threads > 1 else "thread"
    text = (
        f"{machine['processor']}, {threads} {noun}, {machine['bytes'] / 1e9:.0f} GB, "
        f"{machine['system']}, Python {machine['python']}"
    )
    if busy > 15:
        text += f"; other work kept the machine {busy:.0f} % busy"
    return f"*{text}.*"


def placed(page: str, name: str, text: str) -> str:
    """The page with `text` between ``<!-- benchmark NAME -->`` and the next ``<!-- end -->``."""
    block = re.compile(rf"(<!-- benchmark {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    return block.sub(lambda found: f"{found[1]}{text}\n{found[2]}", page)
