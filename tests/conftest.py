"""Fixtures that every test may use."""

import atexit
import os
import shutil
import tempfile
from pathlib import Path

import pytest
from filelock import FileLock

from creditflow.flows.memory import tune_memory
from creditflow.flows.server.address import Plan, Server, stop_server
from creditflow.tasks.ingest import arrivals
from tests.commands import cli
from tests.postgres import PASSWORD, postgres

# Tests never touch the Prefect server or profile of whoever runs them, and report no usage.
for name in [
    name for name in os.environ if name.startswith("PREFECT_") or name == "CREDITFLOW_WEBHOOK"
]:
    del os.environ[name]
os.environ.update(
    PREFECT_HOME=tempfile.mkdtemp(prefix="prefect-home-"),
    PREFECT_SERVER_ANALYTICS_ENABLED="false",
    DO_NOT_TRACK="1",
    CREDITFLOW_SERVER_IDLE_MINUTES="0",
    OMP_NUM_THREADS="1",
    OPENBLAS_NUM_THREADS="1",
    POLARS_MAX_THREADS="1",
)
atexit.register(shutil.rmtree, os.environ["PREFECT_HOME"], ignore_errors=True)
SERVER = Path(tempfile.mkdtemp(dir=os.environ["PREFECT_HOME"]))
atexit.register(stop_server, SERVER)
# Nobody opens its feed of events or sets an automation. The tests of servers start their own.
(SERVER / "prefect.toml").write_text(
    "[server.services]\nevent_persister.enabled = false\ntriggers.enabled = false\n"
)

tune_memory()
# Tests write a file whole before they load it.
arrivals.STILL_SECONDS = 0

# Real data sets and sample extracts lie beside the checkout, or where this variable says.
OUTSIDE = Path(os.environ.get("CREDITFLOW_TEST_DATA", Path(__file__).parents[2] / "shared"))


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """Two more than the cores, since the tests of servers spend much of their time waiting."""
    return (os.cpu_count() or 1) + 2


def pytest_collection_modifyitems(items):
    """The longest files go first, so that no worker is left alone with one at the end."""
    longest = ["test_demo.py", "test_repeatable.py", "test_serve.py", "test_server.py"]
    longest += ["test_survival.py", "test_reruns.py", "test_close.py", "test_docs.py"]
    longest += ["test_rollforward.py", "test_parts.py", "test_second.py", "test_released.py"]
    places = {name: place for place, name in enumerate(longest)}
    items.sort(key=lambda item: places.get(item.path.name, len(longest)))


def _outside(name):
    if not (OUTSIDE / name).is_dir():
        pytest.skip(f"{name}/ is not distributed with the project; set CREDITFLOW_TEST_DATA")
    return OUTSIDE / name


@pytest.fixture(scope="session")
def real_data():
    return _outside("data")


@pytest.fixture(scope="session")
def sample_extracts():
    return _outside("inputs")


@pytest.hookimpl(optionalhook=True)
def pytest_configure_node(node):
    node.workerinput["server"] = str(SERVER)


@pytest.fixture(scope="session")
def prefect_api(request):
    """One real Prefect server for the flows of all workers, started by the first that needs it."""
    from creditflow.flows.server.lifecycle import reporting_to

    folder = Path(getattr(request.config, "workerinput", {}).get("server", SERVER))
    server = Server(folder, Plan("kept", None, idle_seconds=1800))
    # It outlives this fixture, and Python warns of a running process that nothing refers to.
    atexit.register(server.release)
    with reporting_to(server) as url:
        yield url


@pytest.fixture(scope="session")
def _demo(tmp_path_factory, prefect_api):
    base = tmp_path_factory.getbasetemp()
    # Parallel workers have folders side by side, and share one demo above them.
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "demo"
    with FileLock(folder.with_suffix(".lock")):
        if not folder.exists():
            ended = cli("demo", "-w", folder)
            assert ended.code == 0, ended.err
    return folder


@pytest.fixture
def demo(_demo, tmp_path):
    """A copy of the demo's workspace, after its run."""
    return Path(shutil.copytree(_demo, tmp_path / "demo"))


@pytest.fixture(scope="session")
def chromium():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        pytest.skip("Chromium is not installed")
    return path


@pytest.fixture
def page(chromium):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        yield browser.new_page(viewport={"width": 1366, "height": 900})
        browser.close()


@pytest.fixture(scope="session")
def _postgres():
    with postgres() as port:
        yield port


@pytest.fixture
def database(_postgres, monkeypatch):
    """A connection to an empty database, whose `url` creditflow can open too."""
    import psycopg

    monkeypatch.setenv("CREDITFLOW_SOURCE_PASSWORD", PASSWORD)
    address = {"host": "127.0.0.1", "port": _postgres, "user": "ana", "dbname": "postgres"}
    with psycopg.connect(**address, password=PASSWORD, autocommit=True) as connection:
        connection.execute("drop schema public cascade; create schema public")
        connection.url = f"postgresql+psycopg://ana@127.0.0.1:{_postgres}/postgres"
        yield connection
