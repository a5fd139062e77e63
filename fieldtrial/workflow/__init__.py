"""A request, run for one trial or many: output folders and workers.

A front end needs three steps, and is told how far they are through a `progress.Progress`:

    request = request.Request.of(options)               the options are listed in option_table.py
    file = trial_file.read_file(path, request)          each trial, or its fault
    outcome = whole_file.analyse_file(file, out, progress)
"""
