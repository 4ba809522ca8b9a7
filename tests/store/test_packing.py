"""What is stored small comes back to the last bit."""

import numpy as np
import pytest

from app.store.archive import Archive, StagedFiles
from app.store.segments import SegmentReader, StagedSegments
from app.store.tables.packing import PackedJson

CENTS = (100 + np.random.default_rng(0).integers(-5, 6, 400).cumsum() / 100).round(2)


@pytest.mark.parametrize(
    "prices",
    [CENTS, CENTS / 3, -CENTS, CENTS * 1e12, np.r_[CENTS, np.nan], np.r_[CENTS, -0.0], CENTS[:0]],
)
@pytest.mark.parametrize("repeats", [1, 200])
def test_segments_read_the_same_before_and_after_their_commit(tmp_path, prices, repeats):
    archive = Archive(tmp_path)
    staged, written = StagedSegments(archive, tmp_path), {}
    for values in (CENTS, np.tile(prices, repeats), CENTS + 1):
        columns = {"time": np.arange(len(values)) * 10**9, "price": values}
        written[staged.append("rows", columns)] = columns
        staged.settle("rows")

    def as_read(reader):
        return [{k: x.tobytes() for k, x in reader.read(each).items()} for each in written]

    expected = [{k: x.tobytes() for k, x in each.items()} for each in written.values()]
    assert as_read(staged) == expected
    staged.commit({segment.key for segment in written})
    assert as_read(SegmentReader(StagedFiles(archive, tmp_path))) == expected


def test_stored_json_of_every_release_is_read():
    value = {"rows": 1000, "coefficients": {"const": 0.1, "rv_d": 1e-300}, "dropped": ["é"]}
    plain = '{"rows":1000,"coefficients":{"const":0.1,"rv_d":1e-300},"dropped":["é"]}'.encode()
    packed = bytes.fromhex("012332b60c61516598aa0b298e118e513abc5229b61600")
    written = PackedJson().process_bind_param(value, None)
    assert [PackedJson().process_result_value(x, None) for x in (plain, packed, written)] == [
        value
    ] * 3
    assert len(written) < len(plain) / 2
