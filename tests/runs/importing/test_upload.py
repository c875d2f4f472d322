import gzip

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from pimcdash.runs.importing import upload
from pimcdash.runs.importing.options import ImportOptions
from pimcdash.runs.importing.upload import import_upload, safe_name
from sampler.errors import UserError

TABLE = b"n_pp,energy\n0,1.5\n1,2.5\n"
OPTIONS = ImportOptions(xi_ref=1)


@settings(max_examples=200)
@given(st.text() | st.text("./\\-~a\0 ", max_size=8))
@example("．．／up")
@example("𠀀" * 300)
def test_any_name_becomes_one_plain_visible_folder_name(name):
    safe = safe_name(name)
    assert all(character.isalnum() or character in "._-" for character in safe)
    assert safe[0] not in ".-"
    assert len(safe.encode()) <= 200


def test_uploads_stay_in_the_folder_and_replace_nothing(tmp_path):
    folder = tmp_path / "deep" / "runs"
    names = ["../../a.csv", str(tmp_path / "a.csv.gz"), "..\\..\\a.CSV", "..", "<b>ξ = 1<b>.csv"]
    made = [import_upload({name: TABLE}, folder, OPTIONS).path for name in names]
    made.append(import_upload({"a.csv": TABLE}, folder, OPTIONS, name="../mine").path)
    assert made == [folder / f"{name}.zarr" for name in ("a", "a-2", "a-3", "imported", "b-ξ-1-b", "mine")]
    assert [*tmp_path.iterdir(), *folder.parent.iterdir()] == [folder.parent, folder]


def test_size_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(upload, "MAX_UPLOAD_BYTES", 1000)
    monkeypatch.setattr(upload, "MAX_UNPACKED_BYTES", 10_000)
    for files in ({"a": TABLE * 30, "b": TABLE * 30}, {"a": gzip.compress(TABLE * 1000)}):
        with pytest.raises(UserError, match="the limit of"):
            import_upload(files, tmp_path, OPTIONS)
    assert not any(tmp_path.iterdir())
