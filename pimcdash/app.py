"""The dashboard for `panel serve pimcdash/app.py [--args DIR...]`, which runs this script for each visitor."""

import sys

if __name__.startswith("bokeh_app"):
    from pimcdash.dashboard.options import options_from_arguments
    from pimcdash.dashboard.page import serve_page

    serve_page(options_from_arguments(sys.argv[1:]))
