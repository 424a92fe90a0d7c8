"""Serves the dashboard on loopback."""

import logging
import socket
import threading
import time
import webbrowser
from contextlib import suppress

import streamlit as st
from streamlit import net_util
from streamlit.runtime.backend_operation_handler import DeferredFileHandler

from gridwright.client import GridwrightError
from gridwright_dashboard import _app
from gridwright_dashboard._ui import server
from gridwright_dashboard._views.style import ACCENT

_HOST, _USUAL_PORT = "127.0.0.1", 8501
# These win over the user's own settings for Streamlit.
_SETTINGS = {
    "server.address": _HOST,
    "server.allowedHosts": [_HOST, "localhost"],
    "server.baseUrlPath": "",
    "server.enableAgentApi": False,
    "server.enableCORS": True,
    "server.enableXsrfProtection": True,
    "server.fileWatcherType": "none",
    "server.headless": True,
    "server.maxUploadSize": 256,
    "browser.gatherUsageStats": False,
    "client.disableDataExport": True,  # A table's own CSV would let a spreadsheet take a name for a formula.
    "client.showErrorDetails": "none",
    "client.showErrorLinks": False,
    "client.toolbarMode": "viewer",
    "global.disableWidgetStateDuplicationWarning": True,
    "logger.enableRich": False,
    "logger.hideWelcomeMessage": True,
    "logger.level": "warning",
    "runner.postScriptGC": False,
    "theme.baseFontSize": 15,
    "theme.headingFontSizes": ["1.9rem", "1.4rem", "1.15rem"],
    "theme.metricValueFontSize": "1.7rem",
    "theme.paddingTop": "1rem",
    "theme.paddingBottom": "3rem",
    "theme.light.primaryColor": "#6A48C8",
    "theme.dark.primaryColor": ACCENT,
}


class PortUnavailable(Exception):
    pass


def launch(address: str | None, port: int | None, *, open_browser: bool) -> None:
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    logging.getLogger(DeferredFileHandler.__module__).addFilter(_without_traceback)
    server.use(address)
    # Asked by a page from elsewhere, Streamlit would look up this machine's public address on the internet.
    net_util.get_external_ip = net_util.get_internal_ip = lambda: None  # type: ignore[assignment]
    port = _free_port(port)
    threading.Thread(target=_announce, args=(port, open_browser), daemon=True).start()
    threading.Thread(target=_warm_up, daemon=True).start()
    with suppress(KeyboardInterrupt):
        st.App(_app.main, on_script_error=_app.apologise).run(config=_SETTINGS | {"server.port": port})


def _without_traceback(record: logging.LogRecord) -> bool:
    """A download is made at the click, when its run or the server may be gone. That is no fault of the dashboard."""
    error = record.exc_info[1] if record.exc_info else None
    if error and isinstance(error.__cause__, GridwrightError):
        record.msg, record.args, record.exc_info = "A download could not be made: %s", (error.__cause__,), None
    return True


def _free_port(wanted: int | None) -> int:
    try:
        with socket.create_server((_HOST, _USUAL_PORT if wanted is None else wanted)) as probe:
            return int(probe.getsockname()[1])
    except OSError as error:
        if wanted is None:
            return _free_port(0)
        raise PortUnavailable(
            f"the dashboard cannot listen on {_HOST}:{wanted}, which may be in use. Choose another."
        ) from error


def _announce(port: int, open_browser: bool) -> None:
    while True:
        with suppress(OSError), socket.create_connection((_HOST, port)):
            break
        time.sleep(0.05)
    print(f"The dashboard is at http://{_HOST}:{port}. Ctrl-C stops it.", flush=True)
    if open_browser:
        webbrowser.open(f"http://{_HOST}:{port}")


def _warm_up() -> None:
    """While the page loads, the server makes its slow imports and starts a worker."""
    with suppress(GridwrightError):
        client = server.client()
        client.check_scenario(client.examples()[0].name)
