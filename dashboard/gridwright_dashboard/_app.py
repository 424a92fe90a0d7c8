"""What runs at every click: the menu, and the chosen page."""

from importlib.resources import files

import streamlit as st

from gridwright_dashboard._pages import compare, history, run, scenario, start
from gridwright_dashboard._ui import navigation, server
from gridwright_dashboard._views import table

_ICON, _LOGO = (files(__package__).joinpath(name).read_text(encoding="utf-8") for name in ("icon.svg", "logo.svg"))
_CSS = """
[data-testid="stMainBlockContainer"] { max-width: 90rem; padding-inline: 2.5rem; }
.st-key-sections button { padding: 0.25rem 0.6rem; min-height: 2rem; }
.st-key-sections [data-testid="stCaptionContainer"] { padding-top: 0.6rem; }
.st-key-sections button > div { justify-content: flex-start; }
textarea { font-family: monospace !important; font-size: 0.85rem !important; }
.gw-parts { display: flex; flex-wrap: wrap; gap: 0.3rem 1.3rem; }
.gw-parts > div { border-left: 5px solid; padding-left: 0.5rem; line-height: 1.25; overflow-wrap: anywhere; }
.gw-parts b { display: block; font-size: 1.35rem; font-weight: 600; }
"""


def main() -> None:
    st.set_page_config(page_title="Gridwright", page_icon=_ICON, layout="wide")
    st.logo(_LOGO)
    st.html(f"<style>{_CSS}{table.CSS}</style>")
    page = navigation.menu(
        {
            "start": st.Page(start.show, title="Start", icon=":material/home:", default=True),
            "scenario": st.Page(scenario.show, title="Scenario", icon=":material/edit_note:", url_path="scenario"),
            "run": st.Page(run.show, title="Results", icon=":material/monitoring:", url_path="run"),
            "compare": st.Page(compare.show, title="Compare", icon=":material/compare_arrows:", url_path="compare"),
            "history": st.Page(history.show, title="History", icon=":material/history:", url_path="history"),
        }
    )
    with server.awaited():
        page.run()


def apologise(error: Exception) -> bool:
    """Streamlit has logged the traceback."""
    st.error(
        f"This page ran into a fault of the dashboard ({type(error).__name__}). Your scenarios and runs are safe. "
        "The terminal that started the dashboard has the details."
    )
    return True
