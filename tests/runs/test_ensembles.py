from pimcdash.runs import ensembles
from pimcdash.runs.ensembles import ensemble_of
from tests.synthetic import synthetic_run


def growing(sweeps):
    """One run at some length. With few sweeps it is flawed."""
    return synthetic_run(4, sweeps=sweeps, seed=1, run_id="growing")


def test_a_compared_run_that_turns_from_flawed_to_sound_joins_the_result():
    sound = synthetic_run(4, sweeps=4000)
    assert len(ensemble_of([sound, growing(6)]).runs) == 1
    assert len(ensemble_of([sound, growing(4000)]).runs) == 2


def test_a_result_is_kept_when_the_flawed_run_comes_first():
    runs = [growing(6), synthetic_run(4, sweeps=4000)]
    assert len(ensemble_of(runs).runs) == 1
    assert ensemble_of(runs) is ensemble_of(runs)


def test_the_cache_stays_within_its_bound():
    run = synthetic_run(4, sweeps=500, chains=1)
    first = ensemble_of(run, 0)
    for cut in range(1, ensembles.CACHE_BYTES // ensembles.RESULT_BYTES + 2):
        ensemble_of(run, cut)
    assert ensembles.ENSEMBLES.currsize <= ensembles.CACHE_BYTES
    assert ensemble_of(run, 0) is not first
