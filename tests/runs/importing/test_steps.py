"""Restarts, repeats, joined chains and bookkeeping columns."""

import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pimcdash.runs.importing import spool
from pimcdash.runs.importing.files import read_files
from pimcdash.runs.importing.gathering import Gatherer
from pimcdash.runs.importing.options import ImportOptions

RNG = np.random.default_rng(0)
# Three independent chains of step, N_pp and energy.
A, B, C = (np.column_stack([np.arange(300) * 10, RNG.integers(3, size=300), RNG.random(300).round(6)]) for _ in "ABC")


def gathered(*tables, header="step n_pp energy"):
    """Each table is a list of the blocks of rows that one file holds. Gives the chains' energies, and the gatherer."""
    texts = ["".join(" ".join(map(str, row)) + "\n" for block in table for row in block.tolist()) for table in tables]
    files = {f"{index}.dat": f"{header}\n{text}".encode() for index, text in enumerate(texts)}
    gatherer = Gatherer(options := ImportOptions(xi_ref=1), io.BytesIO())
    gatherer.gather(read_files(files, options, 10**7))
    chains = [np.concatenate(list(gatherer.pieces(chain)))["energy"].tolist() for chain in gatherer.chains]
    return sorted(chains), gatherer


def energies(*chains):
    return sorted(np.concatenate(blocks)[:, 2].tolist() for blocks in chains)


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(spool, "PIECE_BYTES", 2000)


@pytest.mark.parametrize(
    ("files", "chains", "note"),
    [
        ([[A, A, A]], [[A]], "line 302: 300 rows repeated earlier ones"),
        ([[A[:200], A[150:]]], [[A]], "50 rows repeated"),
        ([[A[:200], A[199:]]], [[A]], "1 row repeated"),
        ([[A.repeat(2, axis=0)]], [[A]], "300 rows repeated the row above"),
        ([[A[:200], B[150:]]], [[A[:150], B[150:]]], "The 50 rows that the job had written after the checkpoint"),
        ([[A[:200], A[150:160], B[160:]]], [[A[:160], B[160:]]], "restart"),
        ([[A, B, C]], [[A], [B], [C]], "starts again with other samples"),
        ([[A, A[:1], B[1:]]], [[A], [A[:1], B[1:]]], "new chain"),
        ([[A, B, A]], [[A], [B]], "300 rows repeated"),
        ([[A, A[:100], B[100:]]], [[A], [B[100:]]], "100 rows repeated"),
        ([[A[:200]], [A[100:]]], [[A]], "100 rows repeated those of 0.dat"),
        ([[A[:100]], [A[200:]], [A[90:210]], [B]], [[A], [B]], "10 rows repeated"),
        ([[A[:200]], [B[100:]]], [[A[:200]], [B[100:]]], "each is a chain of its own"),
        ([[A], [B]], [[A], [B]], None),
        ([[A[::-1]]], [[A[::-1]]], "goes back 299 times"),
    ],
)
def test_each_configuration_counts_once(files, chains, note):
    found, gatherer = gathered(*files)
    assert found == energies(*chains)
    assert any(note in text for text in gatherer.notes) if note else len(gatherer.notes) == 1
    assert gatherer.flaws == gatherer.doubts == []


@settings(max_examples=25)
@given(st.lists(st.tuples(st.integers(1, 60), st.integers(0, 20)), min_size=1, max_size=5), st.booleans())
def test_a_chain_that_was_written_in_overlapping_parts_comes_back_whole(parts, one_file):
    blocks, end = [A[:40]], 40
    for length, overlap in parts:
        blocks.append(A[end - 1 - overlap : (end := min(300, end + length))])
    assert gathered(*([blocks] if one_file else [[block] for block in blocks]))[0] == energies([A[:end]])


def beside(rows, *columns):
    return np.column_stack([rows, *columns])


ROW = np.arange(300)


@pytest.mark.parametrize(
    ("name", "values"),
    [("block", ROW // 100), ("epoch", ROW // 20), ("left", 1e3 - ROW), ("sub", ROW % 50), ("wall(s)", ROW**1.5 // 9)],
)
def test_bookkeeping_is_left_out(name, values):
    found, gatherer = gathered([beside(A[:, 1:], values)], header=f"n_pp energy {name}")
    assert (found, list(gatherer.plan.layout.variables)) == (energies([A]), ["n_pp", "energy"])
    assert f"Column '{name}' was left out" in gatherer.notes[-1]


def test_other_counters_tell_chains_and_repeats_too():
    assert gathered([A, A], header="nmc n_pp energy")[0] == energies([A])
    assert gathered([A, B, C], header="index n_pp energy")[0] == energies([A, B, C])
    in_blocks = beside(A[:, 1:], ROW // 50, ROW % 50)
    assert gathered([in_blocks], header="n_pp energy block step")[0] == energies([A])
    walkers = np.stack([beside(A, ROW * 0), beside(B, ROW * 0 + 1)], axis=1).reshape(-1, 4)
    assert gathered([walkers, walkers], header="step n_pp energy walker")[0] == energies([A], [B])
    coarse = beside(A[:, 1:].repeat(2, axis=0), np.arange(600) // 10)  # rejected moves repeat a row, and count
    assert len(gathered([coarse], header="n_pp energy sweep")[0][0]) == 600


def test_what_cannot_be_mended_is_said():
    assert "of the rows repeat" in gathered([A[:, 1:], A[100:, 1:]], header="n_pp energy")[1].flaws[0]
    assert "order of sampling" in gathered([RNG.permutation(A)])[1].doubts[0]
    assert "setting that changes" in gathered([beside(A, 1 + ROW // 200)], header="step n_pp energy beta")[1].doubts[0]
    assert not gathered([beside(A[:, 1:2], A[:, 1])], header="n_pp energy")[1].flaws


@pytest.mark.parametrize(
    ("signs", "flaw", "doubt"),
    [
        ((-1) ** A[:, 1], "", ""),
        (ROW * 0 + 1, "", ""),
        (-((-1) ** A[:, 1]), "counted from 1", ""),
        ((-1) ** B[:, 1], "different configurations", ""),
        (B[:, 2], "", "averages over bins"),
    ],
)
def test_a_sign_column_must_fit_n_pp(signs, flaw, doubt):
    _, gatherer = gathered([beside(A, signs)], header="step n_pp energy sign")
    for expected, said in ((flaw, gatherer.flaws), (doubt, gatherer.doubts)):
        assert expected in said[0] if expected else not said
