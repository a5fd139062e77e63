"""A lattice square from layout to report, with simulated yields: python lattice_square.py [FOLDER]"""

import sys
from pathlib import Path

import fieldtrial as ft

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "lattice_square")
folder.mkdir(parents=True, exist_ok=True)

# Before sowing: 25 varieties in three 5 x 5 squares, side by side.
plan = ft.design("lattice square", 5, reps=3, across=3, seed=2026)
print(ft.describe(plan))

# After harvest you would type the yields into the field book. Here they are simulated.
ft.field_book(ft.simulate(plan, seed=1)).to_csv(folder / "simulated_harvest.csv", index=False)

comparison = ft.compare(ft.read(folder / "simulated_harvest.csv"), "yield")
print(comparison.verdict)
print("Report:", ft.write_report(comparison, folder / "report"))
