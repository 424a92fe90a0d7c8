"""Draws the editor's forms in this process, which is far quicker than a browser."""

from types import SimpleNamespace

from streamlit.testing.v1 import AppTest

from gridwright_dashboard._editor import draft as drafts
from gridwright_dashboard._ui import server as link


def editor():
    from unittest.mock import patch

    from gridwright_dashboard._pages import scenario
    from gridwright_dashboard._ui import navigation

    with patch.object(navigation, "link"):  # There is no menu here.
        scenario.show()


def every_form(server, draft):
    """Draws each section with all its folds open, and gives the `labels` and `errors` that stand there."""
    link.use(server.address)
    app = AppTest.from_function(editor, default_timeout=90)
    app.query_params["draft"], shown = drafts.keep(draft), SimpleNamespace(labels=[], errors=[])
    for key in [own.key for own in app.run().button if own.key and own.key.startswith("section ")]:
        app.session_state[f"{draft.id} section"] = key.removeprefix("section ")
        app.run()
        while closed := [name for name, own in app.session_state.items() if name.endswith(" more") and not own]:
            for name in closed:
                app.session_state[name] = True
            app.run()
        assert not app.exception, (key, app.exception[0].value)
        shown.labels += [own.label for own in app.text_input]
        shown.errors += [own.value for own in app.error]
    return shown
