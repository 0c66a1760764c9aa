"""Telling people of a run, by email or webhook, through Prefect's notification blocks."""

import html
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlencode

from pydantic import SecretStr

from ...schemas.settings import NoticeSettings, Settings
from ...schemas.text import Text, joined
from ...tasks.report.outcome import notes
from ...tasks.runtime.progress import log
from ...tasks.runtime.published import PublishedRun

_FAILED = Text("the run failed", "a execução falhou")
_LATE = Text("the extract of {month} has not arrived", "o extrato de {month} não chegou")
_NOTHING_RUN = Text("The scheduled run published nothing.", "A execução agendada nada publicou.")
_DONE = Text("{month} is published", "{month} foi publicado")
_ACTIONS = Text("Findings that need action: {count}", "Resultados que requerem ação: {count}")
_MOST_LINES = 10


def send_failure(settings: Settings, workspace: Path, cause: str) -> None:
    _send(settings, "failure", workspace, _FAILED, Text(cause, cause))


def send_lateness(settings: Settings, workspace: Path, month: str) -> None:
    _send(settings, "lateness", workspace, _LATE.format(month=month), _NOTHING_RUN)


def send_completion(settings: Settings, run: PublishedRun) -> None:
    actions = [note.text for note in notes(run.manifest, level="action")]
    body = joined(
        [_ACTIONS.format(count=len(actions)), *actions[:_MOST_LINES], str(run.report)], "\n"
    )
    _send(settings, "completion", run.folder.parents[2], _DONE.format(month=run.month), body)


def _send(settings: Settings, event: str, workspace: Path, subject: Text, body: Text) -> None:
    """A notice that cannot be sent is a warning, and never changes how the run ends."""
    notices, language = settings.notices, settings.language
    if event not in notices.on:
        return
    book = " ".join((settings.title or workspace.resolve().name).split())
    title = f"creditflow, {book}: {subject.say(language)}"
    for means, block, text in _blocks(notices, title, body.say(language)):
        try:
            with block.raise_on_failure():
                block.notify(text, title, _sync=True)
        except Exception as error:
            # The error's own words may hold the webhook's secret.
            log.warning("The %s was not sent (%s). Check [notices]", means, type(error).__name__)


def _blocks(notices: NoticeSettings, title: str, body: str) -> Iterator[tuple[str, Any, str]]:
    webhook = notices.webhook or os.environ.get("CREDITFLOW_WEBHOOK")
    if not notices.email and not webhook:
        return
    from prefect.blocks import notifications

    if notices.email:
        yield (
            "email",
            notifications.AppriseNotificationBlock(url=SecretStr(_mail_url(notices))),
            body,
        )
    if webhook:
        teams, text = notices.webhook_style == "teams", f"{title}\n{body}"
        # Neither form reads markup in the text, so a user's text cannot make a link or a mention.
        card = {
            "type": "AdaptiveCard",
            "version": "1.2",
            "body": [
                {"type": "RichTextBlock", "inlines": [{"type": "TextRun", "text": "{{body}}"}]}
            ],
        }
        attached = {"contentType": "application/vnd.microsoft.card.adaptive", "content": card}
        message = (
            {"type": "message", "attachments": [attached]}
            if teams
            else {"text": "{{body}}", "mrkdwn": False}
        )
        block = notifications.CustomWebhookNotificationBlock(
            name="creditflow", url=webhook, json_data=message, headers=None, cookies=None
        )
        yield "webhook's message", block, text if teams else html.escape(text, quote=False)


def _mail_url(notices: NoticeSettings) -> str:
    password = os.environ.get("CREDITFLOW_SMTP_PASSWORD", "")
    login = f"{quote(notices.smtp_user, '')}:{quote(password, '')}@" if notices.smtp_user else ""
    plain = notices.smtp_security == "none"
    query = {
        "smtp": notices.smtp_host,
        "from": notices.sender or notices.email[0],
        "to": ",".join(notices.email),
        "mode": "insecure" if plain else notices.smtp_security,
        "format": "text",
    }
    scheme = "mailto" if plain else "mailtos"
    server = f"{login}{notices.smtp_host}:{notices.smtp_port}"
    return f"{scheme}://{server}?{urlencode(query, quote_via=quote)}"
