"""The dashboard for `panel serve pimcdash/app.py [--args DIR...]`, which runs this script for each visitor."""

import sys

if __name__.startswith("bokeh_app"):
    import panel as pn

    from pimcdash.dashboard.hosts import refusal_under_panel_serve
    from pimcdash.dashboard.options import options_from_arguments
    from pimcdash.dashboard.page import serve_page

    # Not pn.state.headers: a websocket takes those from a token that the visitor sends.
    host = pn.state.curdoc.session_context.request.host  # type: ignore[union-attr]
    if refusal := refusal_under_panel_serve(host, sys.orig_argv):
        pn.pane.Str(refusal).servable(title="Refused")
    else:
        serve_page(options_from_arguments(sys.argv[1:]))
