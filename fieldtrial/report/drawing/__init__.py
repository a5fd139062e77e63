"""Charts as plain values, and two ways to paint them: as SVG, which is quick, and with matplotlib.

A figure is a `chart.Chart`. Put it on a `chart.Sheet`, and `Picture.of` gives its files and its image for a page.
"""
