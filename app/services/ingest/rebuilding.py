"""Recomputing a ticker's sessions from the archive."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date

from app.jobs.context import portion
from app.services.ingest.assembling import Assembler
from app.services.ingest.opening import open_upload
from app.services.ingest.staging import stage
from app.services.workspace import Workspace
from app.store import uploads
from app.store.uploads import InForce, Upload
from volcast.errors import InputError
from volcast.market.source import Source


def rebuild_sessions(workspace: Workspace, days: Iterable[date] | None = None) -> None:
    """Merge and clean the given sessions, or all, from the pieces of the uploads in force."""
    assembler = Assembler(workspace)
    if days is None:
        assembler.rebuild_the_rest()
    else:
        assembler.rebuild(days)
    assembler.close()
    note_series_changes(workspace, date.min)


def note_series_changes(workspace: Workspace, start: date) -> None:
    with workspace.database.lookup() as connection:
        before = uploads.series_since(connection, InForce(workspace.ticker.id), start)
    after = workspace.series(start)
    for name in before.keys() | after.keys():
        if changed := before.get(name, {}).items() ^ after.get(name, {}).items():
            workspace.mark_changed(min(changed)[0])


def read_again(workspace: Workspace, then: tuple[Upload, Source] | None = None) -> None:
    """Read every file in force under the ticker's present calendar, and ``then`` a new one."""
    with workspace.database.lookup() as connection:
        in_force = uploads.in_force(connection, workspace.in_force)
    workspace.in_force = replace(workspace.in_force, none=True)
    everything = [*in_force, then[0]] if then else in_force
    workspace.first_sure_bars = next((each for each in everything if each.stamp), None)
    assembler = Assembler(workspace)
    for index, upload in enumerate(in_force):
        share = 0.8 / len(in_force)
        progress = portion(workspace.context.progress, index * share, (index + 1) * share)
        try:
            source = open_upload(workspace.context, upload, workspace.ticker.symbol)
            stage(workspace, assembler, upload, source, progress)
        except InputError as error:
            raise _does_not_fit(upload, workspace.ticker.calendar, error) from None
    if then:
        stage(workspace, assembler, *then, workspace.context.progress)
    assembler.rebuild_the_rest()
    assembler.close()
    workspace.mark_changed(date.min)


def _does_not_fit(upload: Upload, calendar: str, error: InputError) -> InputError:
    detail = (
        f"Upload {upload.id} cannot be read under the calendar {calendar}, so nothing was changed. "
        f"Withdraw it first, or keep the calendar. {error.detail}"
    )
    return InputError(error.code, detail, upload_id=upload.id)
