"""The results folder.

``experiment.json`` holds the settings, and each run is a file of its own under ``runs/``. Every
file appears whole or not at all, so the folder is consistent whenever the process is killed.
"""

import errno
import json
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeVar

from opfcore._support.checks import listed
from opfcore._support.errors import FileError, OpfcoreWarning
from opfcore._support.files import make_folder, read_text, write_atomically
from opfcore.experiments._decode import decode
from opfcore.experiments._records import Case, ExperimentSettings, Run, RunKey

_SETTINGS_FILE = "experiment.json"
_SETTINGS_FORMAT, _RUN_FORMAT = "opfcore-experiment", "opfcore-run"
# Version 2 adds keys, all with defaults, and lets a claim lack a best value.
_VERSIONS = {_SETTINGS_FORMAT: 2, _RUN_FORMAT: 2}
_OUTPUTS = (
    "runs",
    "runs.csv",
    "report.html",
    "plots/ranks.svg",
    *(f"tables/{name}.*" for name in ("summary", "wilcoxon", "friedman", "published")),
    "tables/indicators.*",
    "tables/*-igd-plus.*",
)

_UNWRITABLE = (errno.EACCES, errno.EPERM, errno.EROFS, errno.ENOSPC, errno.EISDIR)

_Record = TypeVar("_Record", ExperimentSettings, Run)


class Store:
    def __init__(self, folder: Path, settings: ExperimentSettings) -> None:
        self.folder = folder
        self.settings = settings

    @classmethod
    def open(cls, folder: Path) -> "Store":
        path = folder / _SETTINGS_FILE
        if not path.is_file():
            raise FileError(
                folder, f"There is no {_SETTINGS_FILE} here. Name a folder that `compare` wrote."
            )
        remedy = "Restore the file, or run the experiment again in another folder."
        return cls(folder, _read(path, _SETTINGS_FORMAT, ExperimentSettings, remedy)[0])

    @classmethod
    @contextmanager
    def for_writing(cls, folder: Path, settings: ExperimentSettings) -> Iterator["Store"]:
        """Start an experiment in a folder or take it up again, with other writers locked out."""
        with _locked(folder):
            if (folder / _SETTINGS_FILE).exists():
                stored = cls.open(folder).settings
                _require_same(folder, stored, settings)
                # The scale of fronts decides no run, so it may change.
                if [case.scale for case in stored.cases] != [case.scale for case in settings.cases]:
                    _write(folder / _SETTINGS_FILE, _SETTINGS_FORMAT, asdict(settings), indent=1)
            elif taken := [path.name for pattern in _OUTPUTS for path in folder.glob(pattern)]:
                raise FileError(
                    folder,
                    f"The folder holds {listed(taken)} but no {_SETTINGS_FILE}, so they are not "
                    "this experiment's to overwrite. Choose another folder.",
                )
            else:
                _write(folder / _SETTINGS_FILE, _SETTINGS_FORMAT, asdict(settings), indent=1)
            yield cls(folder, settings)

    def run_keys(self) -> Iterator[RunKey]:
        for index, case in enumerate(self.settings.cases):
            for method in range(len(case.methods)):
                yield from (RunKey(index, method, seed) for seed in self.settings.seeds(case))

    def save(self, key: RunKey, run: Run) -> None:
        path = self._path(key)
        make_folder(path.parent)
        _write(path, _RUN_FORMAT, {**vars(run), "settings": self._stamp(key)})

    def load(self, key: RunKey) -> Run | None:
        path = self._path(key)
        if not path.exists():
            return None
        remedy = "Run the experiment again to replace it."
        run, data = _read(path, _RUN_FORMAT, Run, remedy)
        case = self.settings.cases[key.case]
        expected = case.study, case.methods[key.method].label, key.seed, self._stamp(key)
        if (run.study, run.algorithm, run.seed, data.get("settings")) != expected:
            raise FileError(path, f"This run was made with other settings. {remedy}")
        whole = all(len(point) == len(case.terms) for point in run.front)
        if not whole or bool(run.front) != bool(case.terms and run.feasible):
            raise FileError(path, f"The file is damaged (its front is incomplete). {remedy}")
        return run

    def is_finished(self, key: RunKey) -> bool:
        """Whether the run need not be made. One that failed or whose file is damaged must be."""
        try:
            run = self.load(key)
        except FileError:
            return False
        return run is not None and run.error is None

    def _path(self, key: RunKey) -> Path:
        case = self.settings.cases[key.case]
        method = slug(key.method, case.methods[key.method].label)
        return self.folder.joinpath("runs", slug(key.case, case.study), method, f"{key.seed}.json")

    def _stamp(self, key: RunKey) -> dict[str, Any]:
        case = self.settings.cases[key.case]
        method = case.methods[key.method]
        stamp = {
            "problem": case.fingerprint,
            "algorithm": method.fingerprint,
            "evaluations": case.evaluations,
        }
        return {**stamp, "terms": list(case.terms), "points": case.points} if case.terms else stamp


def slug(position: int, label: str) -> str:
    """A file name that is safe whatever the label, and unique through the position."""
    words = re.sub("[^a-z0-9]+", "-", label.lower())[:40].strip("-")
    return f"{position + 1:02}-{words}".rstrip("-")


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """The system releases this lock when its process ends, so it cannot go stale."""
    from filelock import FileLock, Timeout

    make_folder(folder)
    # filelock's fallback is a marker file, which a killed process would leave behind.
    lock = FileLock(folder / ".lock", blocking=False, fallback_to_soft=False)
    try:
        lock.acquire()
    except Timeout:
        raise FileError(
            folder, "An experiment is running in this folder. Let it end, or choose another folder."
        ) from None
    except (OSError, NotImplementedError) as error:
        if isinstance(error, OSError) and error.errno in _UNWRITABLE:
            raise FileError(
                folder, f"The folder cannot be written ({error.strerror}). Choose another."
            ) from error
        warnings.warn(
            f"The file system of {folder} has no locks, so nothing keeps a second experiment out "
            "of this folder. Do not start one there until this one ends.",
            OpfcoreWarning,
            stacklevel=2,
        )
    try:
        yield
    finally:
        lock.release()


def _write(path: Path, kind: str, data: dict[str, Any], indent: int | None = None) -> None:
    document = {"format": kind, "version": _VERSIONS[kind], **data}
    write_atomically(path, json.dumps(document, indent=indent, allow_nan=False) + "\n")


def _read(path: Path, kind: str, record: type[_Record], remedy: str) -> tuple[_Record, Any]:
    text = read_text(path)
    try:
        data = json.loads(text)
        if not isinstance(data, dict) or data.get("format") != kind:
            raise ValueError(f"its format is not {kind!r}")
        version = decode(int, data.get("version"), "version")
        if version <= _VERSIONS[kind]:
            return decode(record, data, "the file"), data
    except (ValueError, RecursionError, OverflowError) as error:
        raise FileError(path, f"The file is damaged ({error}). {remedy}") from error
    raise FileError(
        path,
        f"Its format has version {version}, and this opfcore reads {_VERSIONS[kind]}. "
        "Upgrade opfcore.",
    )


def _require_same(folder: Path, stored: ExperimentSettings, wanted: ExperimentSettings) -> None:
    for what, there, here in _comparisons(stored, wanted):
        if there != here:
            values = "" if what.endswith("has changed") else f": {there} there, {here} now"
            raise FileError(
                folder,
                f"The folder holds an experiment with different settings ({what}{values}). Repeat "
                "those settings to resume it, or choose another folder.",
            )


def _comparisons(
    stored: ExperimentSettings, wanted: ExperimentSettings
) -> Iterator[tuple[str, object, object]]:
    """Everything that decides the runs, the most telling first."""
    yield "version of opfcore", stored.opfcore, wanted.opfcore
    yield "studies", [case.study for case in stored.cases], [case.study for case in wanted.cases]
    yield "seed", stored.seed, wanted.seed
    for there, here in zip(stored.cases, wanted.cases, strict=True):
        yield from _case_comparisons(there, here)


def _case_comparisons(there: Case, here: Case) -> Iterator[tuple[str, object, object]]:
    yield "terms", list(there.terms) or "none", list(here.terms) or "none"
    yield "points", there.points or "the default", here.points or "the default"
    yield "algorithms", there.labels, here.labels
    yield "runs", there.runs, here.runs
    yield "evaluations", there.evaluations or "the default", here.evaluations or "the default"
    yield f"the problem {here.study!r} has changed", there.fingerprint, here.fingerprint
    for old, new in zip(there.methods, here.methods, strict=True):
        yield f"the algorithm {new.label!r} has changed", old.fingerprint, new.fingerprint
