"""Month after month with nobody watching: half-copied files, notices, and servers that die."""

import email
import email.policy
import http.server
import json
import os
import shutil
import socketserver
import tempfile
import threading
import time
from contextlib import contextmanager

import pytest
from prefect import tags

from creditflow.flows import find_run, run_cutoff
from creditflow.flows.monthly import monthly
from creditflow.schemas.errors import InputError
from creditflow.schemas.settings import QualitySettings
from creditflow.tasks.ingest import transaction
from creditflow.tasks.quality.stages import require_whole_months
from creditflow.tasks.runtime.attempt import Attempt, note_attempt
from creditflow.tasks.runtime.published import published_runs
from creditflow.tasks.runtime.workspace import exclusive
from tests.books import make_workspace, run_of
from tests.commands import cli
from tests.extracts import deliver, ingested, refused, shown, understood
from tests.small_bank import extracts, small_bank

LINES = ["id,month,dpd,exposure\n", *(f"{i},2024-01,0,7333{i}.93\n" for i in range(10))]
WHOLE = "".join(LINES)
ONLY_QUALITY = (
    "[analyses]\ncurves = false\nmigration = false\nprojection = false\npd_model = false\nmacro = "
    "false\n"
)


def test_a_file_that_is_being_copied_is_waited_for(tmp_path):
    path = deliver(make_workspace(tmp_path, settings="[engine]\nstill_seconds = 1.5"), LINES[0])

    def copy():
        for line in LINES[1:]:
            time.sleep(0.1)
            with path.open("a") as file:
                file.write(line)

    threading.Thread(target=copy).start()
    assert "still being written" in cli("ingest", "-w", tmp_path).err
    assert len(shown(tmp_path)) == 10
    assert "Nothing new" in cli("ingest", "-w", tmp_path).out


def test_a_file_that_grows_after_it_was_hashed_is_not_loaded(tmp_path, monkeypatch):
    def grown(path, *others, real=transaction.stage_file):
        path.write_text(WHOLE)
        return real(path, *others)

    monkeypatch.setattr(transaction, "stage_file", grown)
    assert "changed while it was read" in refused(tmp_path, "".join(LINES[:8]))


def test_what_is_no_extract_is_left_alone(tmp_path):
    for name in ("next.csv.filepart", "readme.txt", "LEIAME.TXT"):
        deliver(tmp_path, WHOLE[:50], name)
    assert len(understood(tmp_path, WHOLE)) == 10


def test_a_cut_in_the_last_number_is_refused(tmp_path):
    assert "its last number is shorter" in refused(tmp_path / "a", WHOLE[:-7])
    assert len(understood(tmp_path / "b", WHOLE[:-1])) == 10
    for month in ("01", "02"):
        understood(tmp_path / "c", f"id,month,dpd\n1,2024-{month},0\n", f"{month}.csv")
    assert "earlier files" in ingested(tmp_path / "c", "id,month,dpd\n1,2024-03,1", "03.csv").err


@pytest.mark.parametrize(
    ("control", "words"),
    [
        ("rows = 10\nexposure = 733.354,30\n", ""),
        ("10\n", ""),
        ("Registos: 12\n", "says 12 rows, and loans.csv has 10"),
        ("exposure = 900000.00", "has 733,354.30"),
        ("done", "has no control total"),
    ],
)
def test_control_totals_are_checked(tmp_path, control, words):
    deliver(tmp_path, control, "loans.ctl")
    ended = ingested(tmp_path, WHOLE)
    assert words in ended.err and ended.code == bool(words)


def test_exits_far_beyond_the_books_history_stop_the_run(tmp_path, prefect_api):
    small_bank(tmp_path, ONLY_QUALITY, months=slice(-1))
    last = extracts()[-1]
    last.head(len(last) * 4 // 5).write_csv(tmp_path / "inbox/last.csv")
    assert "more than this book has ever lost in a month" in cli("run", "-w", tmp_path).err
    make_workspace(tmp_path, settings=ONLY_QUALITY + '[quality]\naccept_exits = ["2022-06"]')
    assert cli("run", "-w", tmp_path).code == 0


def test_no_month_of_the_card_book_would_have_stopped_a_run(tmp_path, real_data):
    make_workspace(tmp_path, settings=(real_data / "cards/creditflow.toml").read_text())
    shutil.copy(real_data / "cards/history.csv.gz", tmp_path / "inbox")
    book = run_of(tmp_path).book
    require_whole_months(book.totals, QualitySettings(), unread=book.months)
    with pytest.raises(InputError):
        require_whole_months(book.totals, QualitySettings(max_exit_share=0.001))


@contextmanager
def listening():
    """A mail server and a webhook on 127.0.0.1, their settings, and what each is sent."""
    mails, posts = [], []

    class Mail(socketserver.StreamRequestHandler):
        def handle(self):
            self.wfile.write(b"220 here\r\n")
            while (line := self.rfile.readline().upper()) and not line.startswith(b"QUIT"):
                if line.startswith(b"DATA"):
                    self.wfile.write(b"354 go on\r\n")
                    content = b"".join(iter(self.rfile.readline, b".\r\n"))
                    mails.append(email.message_from_bytes(content, policy=email.policy.default))
                self.wfile.write(b"250 ok\r\n")
            self.wfile.write(b"221 bye\r\n")

    class Hook(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            posts.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(200)
            self.end_headers()

    with (
        socketserver.TCPServer(("127.0.0.1", 0), Mail) as mail,
        http.server.HTTPServer(("127.0.0.1", 0), Hook) as hook,
    ):
        for server in (mail, hook):
            threading.Thread(target=server.serve_forever, daemon=True).start()
        settings = f"""[notices]
email = "risk@bank.example"
smtp_host = "127.0.0.1"
smtp_port = {mail.server_address[1]}
smtp_security = "none"
webhook = "http://127.0.0.1:{hook.server_port}/hook"
"""
        yield settings, mails, posts
        for server in (mail, hook):
            server.shutdown()


def test_completion_lateness_and_failure_are_each_told_once(tmp_path, prefect_api):
    with listening() as (settings, mails, posts):
        small_bank(tmp_path, f'title = "<!channel> Banco"\n{ONLY_QUALITY}{settings}')
        run_cutoff(tmp_path)
        with tags("auto-scheduled"):
            state = monthly(workspace=str(tmp_path), return_state=True)
        assert state.name == "Overdue" and state.is_failed() and len(published_runs(tmp_path)) == 1
        assert "published nothing" not in cli("status", "-w", tmp_path).out
        make_workspace(
            tmp_path, settings=f'language = "pt"\n{ONLY_QUALITY}{settings}webhook_style = "teams"'
        )
        deliver(tmp_path, "id,month,state\n1,2022-07,lost\n", "bad.csv")
        assert cli("run", "-w", tmp_path).code == 1
    assert [mail["Subject"].rpartition(": ")[2] for mail in mails] == [
        "2022-06 is published",
        "the extract of 2022-07 has not arrived",
        "a execução falhou",
    ]
    assert mails[0]["To"] == "risk@bank.example" and "'lost'" in mails[2].get_content()
    assert posts[0]["text"].startswith("creditflow, &lt;!channel&gt; Banco: 2022-06 is published")
    assert len(posts) == 3 and "bad.csv" in json.dumps(posts[2]["attachments"])
    assert "hook" not in json.dumps(find_run(tmp_path).manifest["settings"])

    (tmp_path / "inbox/bad.csv").unlink()
    ended = cli("run", "-w", tmp_path)
    assert ended.code == 0 and ended.err.count("was not sent") == 2


def test_status_tells_a_live_run_from_a_stopped_one(tmp_path):
    understood(tmp_path, WHOLE)
    note_attempt(tmp_path, Attempt("2024-01"))
    with exclusive(tmp_path, "a cut-off run", 0):
        assert (
            f"Under way: a cut-off run (process {os.getpid()}" in cli("status", "-w", tmp_path).out
        )
    assert "It was stopped" in cli("status", "-w", tmp_path).out


@pytest.mark.skipif(os.name == "nt", reason="takes /dev/shm for the other disk")
def test_runs_may_lie_on_another_disk(tmp_path, prefect_api):
    if not os.path.isdir("/dev/shm") or os.stat("/dev/shm").st_dev == tmp_path.stat().st_dev:  # noqa: PTH112, PTH116
        pytest.skip("there is no second disk")
    with tempfile.TemporaryDirectory(dir="/dev/shm") as other:
        (small_bank(tmp_path, ONLY_QUALITY) / "runs").symlink_to(other)
        assert run_cutoff(tmp_path).report.resolve().is_relative_to(other)
