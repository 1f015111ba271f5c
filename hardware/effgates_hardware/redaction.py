"""Keep account tokens out of messages, records and logs."""

import logging
import re
from urllib.parse import quote_plus

_LOGGERS = ("qiskit_ibm_runtime", "ibm_cloud_sdk_core", "ibm_platform_services")
_CREDENTIAL = re.compile(
    r"""(?ix) ( \bbearer\s+ | \bapikey\s+(?=[\w-]{20})
              | (?:api[_-]?key|token|password) ["']? \s* [=:] \s* ["']? ) [\w.~+/%-]{8,}"""
)

_tokens: set[str] = set()


def protect(token: object) -> None:
    """From now on hide ``token``, also in what Runtime and its libraries log."""
    if isinstance(token, str) and token:
        _tokens.update({token, quote_plus(token)})
    for name in list(logging.root.manager.loggerDict):
        if name.startswith(_LOGGERS):
            logging.getLogger(name).addFilter(_redact_record)


def redact(text: object) -> str:
    """``text`` without the known tokens, or anything else that is labelled as a credential."""
    result = str(text)
    for token in sorted(_tokens, key=len, reverse=True):
        result = result.replace(token, "[hidden]")
    return _CREDENTIAL.sub(r"\1[hidden]", result)


def _redact_record(record: logging.LogRecord) -> bool:
    message = record.getMessage()
    if record.exc_info:
        message += "\n" + logging.Formatter().formatException(record.exc_info)
    record.msg, record.args, record.exc_info = redact(message), None, None
    return True
