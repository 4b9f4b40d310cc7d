"""The benchmark's figures, as a table and a chart."""

from dataclasses import dataclass
from pathlib import Path


@dataclass
class Figure:
    what: str
    value: float
    detail: str = ""
    at_least: float | None = None
    at_most: float | None = None

    def line(self) -> str:
        target, met = "", True
        if self.at_least is not None:
            target, met = f"{self.at_least:g} or more", self.value >= self.at_least
        elif self.at_most is not None:
            target, met = f"{self.at_most:g} or less", self.value <= self.at_most
        target += "" if met else ", missed"
        return f"| {self.what} | {self.value:.3g} | {target} | {self.detail} |"


def heading(text: str) -> None:
    print(
        f"\n{text}\n\n| Work | Result | Target | Measured |\n| --- | --- | --- | --- |", flush=True
    )


def draw(ratios: dict[str, dict[str, float]], runtime: str, path: Path) -> None:
    """`ratios` has each side's share of libmodbus's rate, by kind of request."""
    import matplotlib
    from matplotlib.figure import Figure as Chart

    chart = Chart(figsize=(7.6, 3.8), layout="constrained")
    axes = chart.subplots()
    height = 0.8 / len(ratios)
    for i, ((side, shares), colour) in enumerate(
        zip(ratios.items(), ("#5cc9cf", "#0b6b73", "#9aa8b5", "#d9a441"))
    ):
        places = [row + i * height for row in range(len(shares))]
        bars = axes.barh(places, list(shares.values()), height, label=side, color=colour)
        axes.bar_label(
            bars, [f"{v:.2f}" if v else "fails" for v in shares.values()], padding=3, fontsize=8
        )
    axes.set_yticks([row + 0.4 - height / 2 for row in range(len(shares))], list(shares))
    axes.invert_yaxis()
    axes.spines[["top", "right"]].set_visible(False)
    axes.set_title(f"Loopback requests a second, libmodbus = 1\n{runtime}", fontsize=10)
    chart.legend(loc="outside lower center", ncols=4, frameon=False)
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "fieldnode"}):
        chart.savefig(path, metadata={"Date": None})
