"""The page of `fieldtrial serve`: a thin front end to `workflow`, on the user's own computer.

The server (server, guard, routes, store, workers) loads no numerical library. Reading and analysis happen in
worker processes (worker, looking, running), so that they can be stopped, and so that a crash costs one request.
The page (static/) holds the user's choices as the options of `fieldtrial analyse`, and sends them with each request.
"""
