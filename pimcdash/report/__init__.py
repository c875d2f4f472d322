"""The results of runs as strict JSON, and the same as text."""

from pimcdash.report.content import DEFAULT_XI, build_report, build_time_step_report, report_of
from pimcdash.report.text import render_report, render_time_step_report

__all__ = [
    "DEFAULT_XI",
    "build_report",
    "build_time_step_report",
    "render_report",
    "render_time_step_report",
    "report_of",
]
