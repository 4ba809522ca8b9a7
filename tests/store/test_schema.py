import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import text

from app.store import schema
from app.store.tables import metadata
from app.store.tables.measures import daily_measures
from volcast.errors import ConflictError
from volcast.quant.measuring import COLUMNS


def test_the_migrations_give_the_tables_as_defined(database):
    with database.read() as connection:
        context = MigrationContext.configure(connection, opts={"compare_type": True})
        assert compare_metadata(context, metadata) == []


def test_a_schema_from_a_later_version_is_refused(database):
    with database.write() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = 'later'"))

    with pytest.raises(ConflictError, match="later Volcast"):
        schema.migrate(database)
    assert not schema.is_current(database)


def test_every_measure_has_a_column_of_its_type():
    for measure in COLUMNS:
        assert daily_measures.c[measure.name].type.python_type is measure.type
