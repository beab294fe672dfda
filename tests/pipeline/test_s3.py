"""A results folder on a moto server, behind a switch that can cut it off."""

import json
import logging
import os
import threading
from urllib.parse import unquote

import boto3
import pytest
from moto.server import DomainDispatcherApplication, create_backend_app
from pyarrow import fs
from werkzeug.serving import make_server

import nwfsp
from pipeline.store import Store, lock
from pipeline.store.folder import Folder
from tests.support.driver import (
    GATED_RUNS,
    assert_as_undisturbed,
    cli,
    gated_experiment,
    started,
    status_of,
    stored,
    wait_for,
)

OUT = "s3://results/first"


class Switch(threading.Event):
    """Set, it cuts the server off. ``before`` sees each request first."""

    def before(self, method, path):
        pass

    def forbids(self, path, query):
        return False


@pytest.fixture
def outage(monkeypatch):
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    moto, down = DomainDispatcherApplication(create_backend_app), Switch()

    def application(environ, start_response):
        down.before(environ["REQUEST_METHOD"], environ["PATH_INFO"])
        if down.forbids(environ["PATH_INFO"], unquote(environ["QUERY_STRING"])):
            start_response("403 Forbidden", [("Connection", "close")])
            return [b""]
        if not down.is_set():
            return moto(environ, start_response)
        start_response("503 Service Unavailable", [("Connection", "close")])
        return [b""]

    server = make_server("127.0.0.1", 0, application, threaded=True)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    endpoint = f"http://127.0.0.1:{server.server_port}"
    settings = {"ENDPOINT_URL": endpoint, "ENDPOINT_URL_S3": endpoint, "REGION": "us-east-1"}
    for name, value in (settings | {"ACCESS_KEY_ID": "dummy", "SECRET_ACCESS_KEY": "dummy"}).items():
        monkeypatch.setenv(f"AWS_{name}", value)
    boto3.client("s3", endpoint_url=endpoint, region_name="us-east-1").create_bucket(Bucket="results")
    yield down
    server.shutdown()


@pytest.mark.slow
def test_a_new_driver_resumes_a_dead_one_and_sits_out_an_outage(here, outage):
    experiment, gate = gated_experiment(here)
    run = ("run", experiment, "--out", OUT)
    assert "does not exist" in cli("status", "s3://absent/x", status=2).stderr
    with started(*run):  # and is killed on leaving
        wait_for(lambda: len(stored(OUT)) == 3 * 12)
        assert "another nwfsp run" in cli(*run, status=2).stderr

    with started(*run) as driver:
        wait_for(lambda: "36 already stored" in driver.said())
        outage.set()
        gate.unlink()
        wait_for(lambda: "Holding the results" in driver.said())
        outage.clear()
        assert "works again" in driver.finish()
    assert_as_undisturbed(OUT)
    assert status_of(OUT)["done"] == GATED_RUNS and "0 faults" in cli("verify", OUT).stdout
    assert "Table 1." in cli("report", OUT).stdout and b"<h1>" in Store(OUT).folder.read("report/index.html")


def between_head_and_get(outage, ending, action):
    """Do something once, after a reader has learnt a file's size and before it gets the content."""

    def before(method, path):
        if method == "GET" and path.endswith(ending):
            del outage.before
            action()

    outage.before = before


@pytest.mark.parametrize("longer", [False, True])
def test_a_lock_that_is_rewritten_while_it_is_read_still_holds(outage, monkeypatch, longer):
    folder = Folder("s3://results/race")

    def beat(number):
        folder.write(".lock", json.dumps({"token": "t", "holder": "a live one", "beat": number}).encode())

    def say(message):
        beat(7)

    beat(1000)
    between_head_and_get(outage, ".lock", lambda: beat(100_000 if longer else 1))
    with pytest.raises(nwfsp.InputError, match="a live one"), lock.hold(folder, say):
        pass

    monkeypatch.setattr(lock, "_SILENCE_S", 0.1)
    folder.write(".lock", b"{torn")
    said = []
    with lock.hold(folder, said.append):
        assert "waiting up to" in said[0]


def test_a_part_that_is_merged_away_while_it_is_read(outage):
    store = Store("s3://results/merging")
    for number in range(2):
        store.runs.write([{"run_id": str(number)}])
    between_head_and_get(outage, min(store.runs.sizes()), lambda: store.runs.compact(1))
    assert store.runs.read(["run_id"])["run_id"].to_pylist() == ["0", "1"] and len(store.runs.sizes()) == 1


def test_a_large_file_takes_two_requests(outage):
    folder, requests, data = Folder("s3://results/large"), [], bytes(range(250)) * 16_000
    folder.write("file", data)
    outage.before = lambda method, path: requests.append(method)
    assert folder.read("file") == data and requests == ["HEAD", "GET"]


@pytest.mark.parametrize(
    ("query", "found", "used"),
    [("", "eu-west-1", "eu-west-1"), ("", None, "us-east-1"), ("?region=ap-south-1", "eu-west-1", "ap-south-1")],
)
def test_the_buckets_own_region_wins_over_the_environments(outage, monkeypatch, query, found, used):
    def resolve(bucket):
        if found is None:
            raise OSError("no route")
        return found

    real, regions, endpoint = fs.S3FileSystem, [], os.environ["AWS_ENDPOINT_URL"]
    for name in ("AWS_ENDPOINT_URL", "AWS_ENDPOINT_URL_S3"):
        monkeypatch.delenv(name)

    def on_moto(**options):
        regions.append(options["region"])
        return real(**options | {"endpoint_override": endpoint})

    monkeypatch.setattr(fs, "resolve_s3_region", resolve)
    monkeypatch.setattr(fs, "S3FileSystem", on_moto)
    Folder(f"s3://results/x{query}")
    assert regions == [used]


def test_a_role_that_is_limited_to_a_prefix(outage):
    outage.forbids = lambda path, query: not path.startswith("/results/first/") and "prefix=first/" not in query
    with (store := Store(OUT)).locked(print):
        store.folder.write("runs/x", b"1")
    assert Folder(OUT).sizes("runs") == {"x": 1}
    with pytest.raises(nwfsp.InputError, match="cannot reach the bucket"):
        Folder("s3://results/second")
