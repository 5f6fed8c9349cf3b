#!/usr/bin/env python3
"""Draw explain.svg from the output of --explain, and chart.svg from the table in benchmarks.md."""

import math
import os
import re
import subprocess
from collections.abc import Iterator
from html import escape
from pathlib import Path
from typing import NamedTuple

DOCS = Path(__file__).resolve().parent
CELL_WIDTH, CELL_HEIGHT, MARGIN = 8, 18, 12
SHOWN_LINES = range(13, 27)


def write_svg(name: str, width: int, height: int, font: str, parts: list[str]) -> None:
    size = f'width="{width}" height="{height}"'
    start = f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="{font}" font-size="13">'
    lines = [start, f'<rect {size} fill="#fff"/>', *parts, "</svg>\n"]
    (DOCS / name).write_text("\n".join(lines), encoding="utf-8")


def terminal_colour(index: int) -> str:
    """A colour of the 6 × 6 × 6 cube that terminals number from 16."""
    steps = ((index - 16) // 36, (index - 16) // 6 % 6, (index - 16) % 6)
    return "#" + "".join(f"{step and 55 + 40 * step:02x}" for step in steps)


def draw_line(line: str, row: int) -> Iterator[str]:
    x, y = MARGIN, MARGIN + row * CELL_HEIGHT
    for codes, text in re.findall(r"((?:\x1b\[[0-9;]*m)*)([^\x1b]*)", line):
        width = len(text) * CELL_WIDTH
        if shade := re.search(r"48;5;(\d+)", codes):
            fill = terminal_colour(int(shade[1]))
            yield f'<rect x="{x}" y="{y}" width="{width}" height="{CELL_HEIGHT - 1}" fill="{fill}"/>'
        if "[4m" in codes:
            yield f'<path d="M{x} {y + CELL_HEIGHT - 2}h{width}" stroke="#000"/>'
        for word in re.finditer(r"\S+", text):
            place = f'x="{x + word.start() * CELL_WIDTH}" y="{y + 13}"'
            yield f'<text {place} textLength="{len(word[0]) * CELL_WIDTH}">{escape(word[0])}</text>'
        x += width


def draw_explain() -> None:
    command = ["cargo", "run", "--quiet", "--", "--explain", "tests/fixtures/sample.cpp"]
    settings = os.environ | {"CLICOLOR_FORCE": "1", "NO_COLOR": ""}
    lines = subprocess.check_output(command, cwd=DOCS.parent, env=settings, encoding="utf-8").splitlines()
    legend = next(row for row, line in enumerate(lines) if line.startswith("bits per byte"))
    lines = [*(lines[row] for row in SHOWN_LINES), "...", *lines[legend - 1 :]]
    columns = max(len(re.sub(r"\x1b\[[0-9;]*m", "", line)) for line in lines)
    parts = [part for row, line in enumerate(lines) for part in draw_line(line, row)]
    width, height = columns * CELL_WIDTH + 2 * MARGIN, len(lines) * CELL_HEIGHT + 2 * MARGIN
    write_svg("explain.svg", width, height, "monospace", parts)


class Result(NamedTuple):
    name: str
    size: float
    speeds: tuple[float, float]


def results() -> list[Result]:
    row = r"(?m)^\| ((?:squeeze|.*zstd|brotli|gzip)[^|]*) \| \d+ \| ([\d.]+)% \|[^|]+\| ([\d.]+) .*\| ([\d.]+) \("
    found = re.findall(row, (DOCS / "benchmarks.md").read_text(encoding="utf-8"))
    return [Result(name, float(size), (float(out), float(back))) for name, size, out, back in found]


def draw_panel(way: int, left: int, title: str, ticks: list[float]) -> Iterator[str]:
    width, top, height, sizes = 370, 20, 300, range(14, 33, 2)

    def x_of(speed: float) -> float:
        return round(left + width * math.log(speed / ticks[0]) / math.log(ticks[-1] / ticks[0]), 1)

    def y_of(size: float) -> float:
        return round(top + height * (sizes[-1] - size) / (sizes[-1] - sizes[0]), 1)

    def label(x: float, y: float, anchor: str, text: str, colour: str = "#444") -> str:
        return f'<text x="{x}" y="{y}" text-anchor="{anchor}" fill="{colour}">{text}</text>'

    for size in sizes:
        yield f'<path d="M{left} {y_of(size)}h{width}" stroke="#e4e4e4"/>'
        yield label(left - 6, y_of(size) + 4, "end", f"{size}%")
    for tick in ticks:
        yield f'<path d="M{x_of(tick)} {top}v{height}" stroke="#e4e4e4"/>'
        yield label(x_of(tick), top + height + 16, "middle", f"{tick:g}")
    yield label(left + width / 2, top + height + 38, "middle", title)
    for prefix, colour in (("squeeze", "#0b62c4"), ("default zstd", "#b3541e")):
        curve = sorted(result for result in results() if result.name.startswith(prefix))
        points = " ".join(f"{x_of(speeds[way])},{y_of(size)}" for _, size, speeds in curve)
        yield f'<polyline points="{points}" fill="none" stroke="{colour}"/>'
    for name, size, speeds in results():
        x, y, is_own = x_of(speeds[way]), y_of(size), name.startswith("squeeze")
        colour = "#0b62c4" if is_own else "#b3541e"
        yield f'<circle cx="{x}" cy="{y}" r="4" fill="{colour}"/>'
        if name.startswith("default zstd"):
            yield label(x - 8, y + 4, "end", name.removeprefix("default "), colour)
        elif not is_own:
            is_left = x < left + width / 2
            yield label(x + (8 if is_left else -8), y + 4, "start" if is_left else "end", name, colour)
        elif name == "squeeze -1":
            yield label(x + 8, y + 4, "start", "-1", colour)
        elif name == "squeeze -9":
            yield label(x, y + 20, "middle", "squeeze -9", colour)


def draw_chart() -> None:
    compress = draw_panel(0, 50, "compression, MB/s", [0.3, 1, 3, 10, 30, 100, 400])
    decompress = draw_panel(1, 490, "decompression, MB/s", [100, 200, 300, 500, 1000, 1500])
    write_svg("chart.svg", 890, 375, "sans-serif", [*compress, *decompress])


if __name__ == "__main__":
    draw_explain()
    draw_chart()
