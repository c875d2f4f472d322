from sampler.runner import display


def test_a_log_gets_a_line_once_however_long_it_holds(monkeypatch, capsys):
    monkeypatch.setattr(display, "_LOG_SECONDS", (0, 0))
    with display.Display(shown=True).bar("run.zarr") as show:
        for _ in range(6):
            show(None, "loading the sampler")
        show(0.5, "10 sweeps")
    assert capsys.readouterr().err == "run.zarr: loading the sampler\nrun.zarr: 50%, 10 sweeps\n"
