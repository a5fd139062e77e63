"""Who is let in, what is kept, and what is left when the work or the server stops."""

import json
import re
import signal
import socket
import stat
import subprocess
import sys

import pandas as pd
import psutil
import pytest

from fieldtrial import limits
from fieldtrial.cli import main
from tests.web.served import PATIENCE, Served, eventually, is_alive


def test_it_listens_on_this_computer_only_and_keeps_a_private_folder(served):
    sockets = psutil.Process(served.process.pid).net_connections()
    assert [tuple(each.laddr) for each in sockets if each.status == "LISTEN"] == [("127.0.0.1", served.port)]
    assert re.fullmatch(r"http://127\.0\.0\.1:\d+/[\w-]{32}/", served.address)
    (folder,) = served.temporary.glob("fieldtrial-*")
    assert stat.S_IMODE(folder.stat().st_mode) == 0o700


def test_a_request_without_the_token_is_refused(served, plots, saved):
    key = served.upload(saved(plots))
    before = served.files()
    for start in ("/", "//", served.root[:-2] + "/", served.root[:-1] + "x/", "/%C3%A9/"):
        for path, body in (("", None), ("static/main.js", None), (f"files/{key}", None), ("upload?name=a.csv", b"a")):
            response = served.request(start + path, body)
            assert response.status == 403
            assert b"whole address that fieldtrial serve printed" in response.content
    assert served.files() == before
    assert served.request(f"files/{key}").status == 200


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:PORT", "Origin": "http://localhost:PORT"}, 200),
        ({"Origin": "http://127.0.0.1:PORT"}, 200),
        ({"Host": "other.example:PORT"}, 403),
        ({"Host": "other.example:PORT", "Origin": "http://other.example:PORT"}, 403),
        ({"Host": "127.0.0.1"}, 403),
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
    ],
)
def test_a_foreign_host_or_origin_is_refused(served, headers, status):
    headers = {name: value.replace("PORT", str(served.port)) for name, value in headers.items()}
    assert served.request("", None, headers).status == status
    assert served.request("upload?name=a.csv", b"a", headers).status == status


def test_only_its_own_files_are_served(served):
    (served.temporary / "beside.txt").write_text("private")
    for key in ("../beside.txt", "%2E%2E%2Fbeside.txt", str(served.temporary / "beside.txt"), "a%00b", ""):
        assert served.request(f"files/{key}").status == 404
        assert served.ask("look", {"file": key})["fault"]["code"] == "unknown_name"
    assert served.request("static/..%2Fserver.py").status == 404


@pytest.mark.parametrize("name", ["", "..", "../up.csv", "a%00b.csv", "x" * 300])
def test_a_name_that_no_file_can_have_is_refused(served, name):
    before = served.files()
    assert served.ask(f"upload?name={name}", b"a")["fault"]["code"] in ("file", "output")
    assert served.files() == before


@pytest.mark.parametrize("body", [b"", b"[]", b"{", b'{"options": 3}'])
def test_a_malformed_request_is_refused(served, body):
    assert served.request("analyse", body).status == 400


def test_an_upload_is_stopped_at_the_limit_before_it_has_all_arrived(served):
    before, piece = served.files(), bytes(1_000_000)
    connection = served.connection()
    connection.putrequest("POST", f"{served.root}upload?name=big.csv")
    connection.putheader("Transfer-Encoding", "chunked")
    connection.endheaders()
    for _ in range(limits.FILE_BYTES // len(piece) + 1):  # and the closing piece is never sent
        connection.send(b"%x\r\n%b\r\n" % (len(piece), piece))
    response = connection.getresponse()
    assert response.status == 413
    assert "past the limit of 100 MB" in json.load(response)["fault"]["text"]
    connection.close()
    assert served.files() == before


def test_an_upload_that_breaks_off_is_not_kept(served):
    before, connection = served.files(), served.connection()
    connection.request("POST", f"{served.root}upload?name=half.csv", b"a,b\n", {"Content-Length": "1000"})
    eventually(lambda: served.files() != before)
    connection.close()
    eventually(lambda: served.files() == before)


def test_cancelling_a_season_ends_all_its_processes_and_leaves_no_file(served, long_work, saved):
    key = served.upload(saved(pd.concat([long_work.assign(site=name) for name in ("North", "South")])))
    before, response = served.files(), served.begin(key, {})
    assert json.loads(response.readline())["progress"]["stage"] == "0 of 2 trials are done"
    (worker,) = served.workers()[:1]
    helpers = eventually(lambda: len(found := worker.children(recursive=True)) > 2 and found)
    response.close()
    eventually(lambda: not any(map(is_alive, [worker, *helpers])))
    eventually(lambda: served.files() == before)


def test_a_worker_that_dies_costs_one_request(served, long_work, plots, saved):
    response = served.begin(served.upload(saved(long_work)), {})
    assert json.loads(response.readline())["progress"]["stage"] == "Trait 1 of 100: assay_0"
    for worker in served.workers():
        worker.kill()
    assert json.loads(response.read().splitlines()[-1])["fault"]["code"] == "worker"
    assert served.ask("look", {"file": served.upload(saved(plots))})["done"]["traits"] == ["yield", "rust"]


@pytest.mark.parametrize("how", ["SIGINT", "SIGTERM", "SIGHUP", "the button"])
def test_stopping_ends_the_work_and_deletes_the_files(how, long_work, saved, tmp_path):
    with Served(tmp_path) as served:
        response = served.begin(served.upload(saved(long_work)), {})
        workers = served.workers()
        assert workers
        assert served.files()
        if how == "the button":
            served.ask("stop")
        else:
            served.process.send_signal(getattr(signal, how))
        assert served.process.wait(PATIENCE) == 0
        response.close()
    assert not any(map(is_alive, workers))
    assert (list(served.temporary.iterdir()), served.errors) == ([], "")


def test_the_work_does_not_outlive_a_server_that_is_killed(long_work, saved, tmp_path):
    with Served(tmp_path) as served, served.begin(served.upload(saved(long_work)), {}) as response:
        response.readline()
        (worker,) = served.workers()
        served.process.kill()
        eventually(lambda: not is_alive(worker))


def test_the_browser_is_opened_at_the_port_that_was_asked_for(served, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    opened, browser = tmp_path / "opened", tmp_path / "browser"
    browser.write_text(f'#!/bin/sh\necho "$1" > "{opened}"\n')
    browser.chmod(0o700)
    with Served(tmp_path, "--port", str(port), env={"BROWSER": str(browser)}) as own:
        assert eventually(lambda: opened.exists() and opened.read_text()) == f"{own.address}\n"
    assert own.port == port
    assert own.root != served.root


def test_a_port_that_cannot_be_had_is_one_line(served, capsys):
    assert main(["serve", "--no-browser", "--port", str(served.port)]) == 2
    assert main(["serve", "--no-browser", "--port", "70000"]) == 2
    assert capsys.readouterr().err.splitlines() == [
        f"fieldtrial: cannot listen on port {served.port} (Address already in use); choose another, or leave out "
        "--port to get a free one",
        "fieldtrial: --port is a number from 1 to 65535, not 70000",
    ]


def test_help_does_not_wait_for_the_server_library():
    command = [sys.executable, "-X", "importtime", "-m", "fieldtrial", "serve", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--no-browser" in done.stdout
    assert "uvicorn" not in done.stderr
