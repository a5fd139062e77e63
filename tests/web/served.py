"""A real `fieldtrial serve`, and plain requests to it."""

import http.client
import json
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path
from urllib.parse import quote, urlsplit

import psutil

PATIENCE = 120  # seconds; only a failing test waits so long


def eventually(condition):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, "it did not happen"
        time.sleep(0.03)
    return found


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


class Served:
    """The server keeps its files under `folder`, so that a test can see what it leaves."""

    def __init__(self, folder, *flags, command=(sys.executable, "-m", "fieldtrial"), env=None, cwd=None):
        self.temporary, self._errors = Path(folder) / "temporary", Path(folder) / "errors.txt"
        self.temporary.mkdir()
        with self._errors.open("w") as errors:
            self.process = subprocess.Popen(
                [*command, "serve", *(flags or ["--no-browser"])],
                stdout=subprocess.PIPE,
                stderr=errors,
                text=True,
                cwd=cwd,
                env=os.environ | {"TMPDIR": str(self.temporary)} | (env or {}),
            )
        found = re.search(r"http://\S+", self.process.stdout.readline())
        assert found, self.errors
        self.address = found[0]
        self.port, self.root = urlsplit(self.address).port, urlsplit(self.address).path

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.send_signal(signal.SIGTERM)
        self.process.communicate(timeout=PATIENCE)

    @property
    def errors(self):
        return self._errors.read_text()

    def files(self):
        # Unlike rglob, walk passes over a folder that the server deletes meanwhile.
        return {Path(folder, name) for folder, _, names in os.walk(self.temporary) for name in names}

    def workers(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def connection(self):
        return http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE)

    def request(self, path, body=None, headers=None):
        """A path is within the page's address unless it starts with a slash. The response has its `content`."""
        connection = self.connection()
        whole = path if path.startswith("/") else self.root + path
        connection.request("GET" if body is None else "POST", whole, body, headers or {})
        response = connection.getresponse()
        response.content = response.read()
        connection.close()
        return response

    def ask(self, path, body=b""):
        """The outcome, after any progress."""
        body = json.dumps(body).encode() if isinstance(body, dict) else body
        return json.loads(self.request(path, body).content.splitlines()[-1])

    def upload(self, path):
        return self.ask(f"upload?name={quote(path.name)}", path.read_bytes())["done"]["file"]

    def begin(self, file, options):
        """Start an analysis, and give its response, whose lines can be read as they come."""
        connection = self.connection()
        body = json.dumps({"file": file, "options": options})
        connection.request("POST", f"{self.root}analyse", body, {"Connection": "close"})
        return connection.getresponse()
