"""A scripted season of four simulated sites: python season.py [FOLDER]"""

import sys
from pathlib import Path

import fieldtrial as ft

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "season")
done = ft.batch([Path(__file__).parents[1] / "data" / "season.csv"], folder, trait="yield", checks=["V01", "V02"])
print(done[["trial", "status", "report"]])
if (done["status"] != "done").any():
    sys.exit("Some trials failed: see index.html")

combined = ft.combine(folder)  # from what the batch stored, with no fitting
print(combined.verdict)
print("Highest on average over the sites:")
print(combined.ranking[["mean", "se", "percent_of_checks", "letters"]].join(combined.site_means).head().round(2))
