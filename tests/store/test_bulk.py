"""Columns come back as they went in, by each of the ways in which they are written."""

import numpy as np
import pytest
from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Date,
    Double,
    Integer,
    MetaData,
    Table,
    Text,
    select,
)

from app.store.bulk import insert_columns, select_columns

TEXTS = [None, "", "a,b", 'say "x"', "two\nlines", "\\.", "\\N", "NULL", "株", " "]


@pytest.mark.parametrize("count", [10, 20_010])
def test_no_bit_or_letter_is_lost(database, count):
    kinds = {
        "at": BigInteger,
        "x": Double,
        "n": Integer,
        "flag": Boolean,
        "day": Date,
        "text": Text,
    }
    columns = (Column(name, kind) for name, kind in {**kinds, "none": Text, "owner": Text}.items())
    table, rng = Table("bulk", MetaData(), *columns), np.random.default_rng(0)
    given = {
        "at": 2**62 + np.arange(count),
        "x": rng.standard_normal(count) * 10.0 ** rng.integers(-300, 300, count),
        "n": np.resize([np.nan, 0, -3, 2e9], count),
        "flag": np.resize([0, 1, np.nan], count),
        "day": np.resize(np.array(["1962-01-02", "NaT", "2031-12-31"], "datetime64[D]"), count),
        "text": np.resize(np.array(TEXTS, object), count),
        "none": np.full(count, None),
    }
    given["x"][:2] = np.nan, np.inf

    with database.write() as connection:
        table.create(connection)
        insert_columns(connection, table, given, owner='a "b", c')
        found = select_columns(connection, select(table).order_by(table.c.at))

    given["x"][1] = np.nan
    np.testing.assert_equal(found, {**given, "owner": np.full(count, 'a "b", c', object)})
