"""A simulated split plot, with varieties on main plots and nitrogen on subplots: python split_plot.py [FOLDER]"""

import sys

import fieldtrial as ft

trial = ft.example("split_plot")  # for a file of your own: ft.read(path, treatment=[...], strata=[...])
print(ft.describe(trial))

yields = ft.compare(trial, "yield")
fit = yields.recommended
print(fit.terms)
print(fit.margin("nitrogen"))
print(fit.response("nitrogen"))

# The spread of counts grows with their mean, so they are analysed on another scale.
aphids = ft.compare(trial, "aphids", scale="log", shift=1)
print(aphids.recommended.margin("variety").back_transformed)

print("Report:", ft.write_report([yields, aphids], sys.argv[1] if len(sys.argv) > 1 else "split_plot"))
