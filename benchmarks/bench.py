"""Every benchmark in one table. Name modules to run only those. Fails if a target is missed."""

import importlib
import sys

from rich.console import Console
from rich.table import Table

MODULES = (
    "simulator_speed",
    "latency",
    "training_speed",
    "board_costs",
    "reading_speed",
    "log_speed",
)


def main() -> None:
    rows = [row for name in sys.argv[1:] or MODULES for row in importlib.import_module(name).rows()]
    table = Table("What", "Figure", "Result", "Target", "", box=None)
    for row in rows:
        verdict = ("met" if row.is_met else "MISSED") if row.target else ""
        table.add_row(row.what, row.label, f"{row.value:.1f} {row.unit}", row.target, verdict)
    Console(width=120, markup=False).print(table)
    sys.exit(not all(row.is_met for row in rows))


if __name__ == "__main__":
    main()
