"""Seconds and peak memory of one job on one file, in a process of its own: python fit_once.py JOB FILE [OPTIONS]

OPTIONS is JSON. The trial is read afresh for every run, and reading is not timed.
"""

import json
import statistics
import sys
import time

import fieldtrial as ft

ADJACENT = {"neighbours": "adjacent", "within": "field", "common_rho": True, "reps": "fixed"}


def seconds(job, path, options):
    trial, method = ft.read(path), getattr(ft, job)
    options = (ADJACENT if job == "sar" else {}) | options
    start = time.perf_counter()
    fit = method(trial, "y", **options)
    if fit.means["se"].count() < 2 or not fit.converged:
        raise SystemExit(f"{job} gave no result on {path}")
    return time.perf_counter() - start


def peak_megabytes():
    if sys.platform == "win32":
        return None
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


if __name__ == "__main__":
    arguments = sys.argv[1], sys.argv[2], json.loads(sys.argv[3] if len(sys.argv) > 3 else "{}")
    first = seconds(*arguments)
    times = [seconds(*arguments) for _ in range(7 if first < 0.5 else 3)] if first < 5 else [first]
    print(json.dumps({"seconds": statistics.median(times), "megabytes": peak_megabytes()}))
