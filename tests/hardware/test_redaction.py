import io
import logging
import traceback

import pytest

from effgates.errors import EffgatesError
from effgates_hardware import redaction
from tests.support.ibm import TOKEN, flip


@pytest.fixture(autouse=True)
def _no_token_known_yet(monkeypatch):
    monkeypatch.setattr(redaction, "_tokens", set())


@pytest.mark.parametrize("step", ["backends", "batch", "request", "poll", "results", "job"])
def test_a_token_in_an_error_reaches_no_message_log_or_file(live, service, journal, caplog, step):
    if step == "job":
        service.faults["poll"] = [(503, f"sent {TOKEN}")]
        service.outcomes["job-1"] = "Failed", f"sent {TOKEN}"
    else:
        service.faults[step] = [(status, f"sent {TOKEN}") for status in (503, 400, 400)]
    with pytest.raises(EffgatesError, match=r"sent \[hidden\]") as caught:
        live().run([flip()], shots=10)
    assert "sent [hidden]" in caplog.text
    assert caught.value.__context__ is None
    files = [path.read_text() for path in journal.rglob("*.json")]
    assert TOKEN not in "".join([*traceback.format_exception(caught.value), caplog.text, *files])


def test_runtimes_own_log_is_redacted(live, monkeypatch):
    logger, text = logging.getLogger("qiskit_ibm_runtime.api.session"), io.StringIO()
    monkeypatch.setattr(logger, "handlers", [logging.StreamHandler(text)])
    live()
    logger.error("headers: %s", {"key": TOKEN}, exc_info=ValueError(TOKEN))
    assert TOKEN not in text.getvalue()
    assert text.getvalue().count("[hidden]") == 2


@pytest.mark.parametrize(
    "text",
    [
        "Authorization: Bearer eyJmade.up-token_0123",
        "{'Authorization': 'apikey made-up-key-0123-0123-0123'}",
        "grant_type=x&apikey=made-up-0123",
        '{"access_token": "made-up-0123"}',
    ],
)
def test_a_labelled_credential_is_hidden_even_if_unknown(text):
    assert "0123" not in redaction.redact(text)


def test_plain_words_about_tokens_stay():
    text = "Please check that you are using a valid API token. Provided API key could not be found."
    assert redaction.redact(text) == text
