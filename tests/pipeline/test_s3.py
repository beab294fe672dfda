"""A results folder on a moto server, behind a switch that can cut it off."""

import logging
import threading

import boto3
import pytest
from moto.server import DomainDispatcherApplication, create_backend_app
from werkzeug.serving import make_server

from pipeline.store import Store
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


@pytest.fixture
def outage(monkeypatch):
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    moto, down = DomainDispatcherApplication(create_backend_app), threading.Event()

    def application(environ, start_response):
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
