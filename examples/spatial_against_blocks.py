"""What each method claims, against how wrong it is: python spatial_against_blocks.py

The yields are simulated with no treatment effects, so every difference that a method finds is error.
"""

import pandas as pd

import fieldtrial as ft

lines = []
for seed in range(12):
    plan = ft.design("lattice square", 5, reps=3, across=3, seed=seed)
    comparison = ft.compare(ft.simulate(plan, seed=seed, treatment_sd=0))
    for method, fit in {**comparison.fits, "recommended": comparison.recommended}.items():
        pairs = fit.pairs()
        lines.append((method, fit.average_sed**2, (pairs["difference"] ** 2).mean(), (pairs["p"] < 0.05).mean()))

table = pd.DataFrame(lines, columns=["method", "claimed_variance", "real_variance", "false_positives"])
print(table.groupby("method").mean().sort_values("real_variance").round(3))
