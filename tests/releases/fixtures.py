"""What a release wrote and answered, kept in a folder named after its version.

``store.tar.xz`` is its data folder, and ``backup.tar.xz`` its backup of that with one key added.
``answers.json.xz`` holds what it answered from them, ``openapi.json.xz`` its OpenAPI document and
``program.json.xz`` its commands and settings. All the market data are simulated.
"""

import json
import lzma
import tarfile
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).parent


@dataclass(frozen=True)
class Release:
    version: str

    @property
    def folder(self):
        return HERE / self.version

    def read(self, name):
        return json.loads(lzma.decompress((self.folder / f"{name}.json.xz").read_bytes()))

    def write(self, name, content):
        (self.folder / f"{name}.json.xz").write_bytes(lzma.compress(json.dumps(content).encode()))

    def unpack(self, name, target):
        with tarfile.open(self.folder / f"{name}.tar.xz") as packed:
            packed.extractall(target, filter="data")
        return target

    def pack(self, name, source):
        with tarfile.open(self.folder / f"{name}.tar.xz", "w:xz") as packed:
            packed.add(source, ".", filter=_without_owner)


def _without_owner(member):
    return member.replace(uid=0, gid=0, uname="", gname="", deep=False)


RELEASES = [Release(path.parent.name) for path in sorted(HERE.glob("*/store.tar.xz"))]
