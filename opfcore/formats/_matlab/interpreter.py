"""Run a parsed file, and remember where each variable and each of its rows was written."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from opfcore._support.errors import FileError
from opfcore._support.files import read_bytes
from opfcore.formats._matlab import indexing, syntax
from opfcore.formats._matlab.binary import read_variables
from opfcore.formats._matlab.commands import HARMLESS, SET_ANYTHING, TEXTBOOK_PROGRAMS
from opfcore.formats._matlab.evaluator import ENTRY_WORK, Evaluator, Library
from opfcore.formats._matlab.folder import Folder, MFile
from opfcore.formats._matlab.syntax import (
    Effects,
    Expression,
    FatalError,
    MatlabError,
    Statement,
    VariablePath,
)
from opfcore.formats._matlab.values import Unknown, Value, as_array, as_logical, as_number, scalar

_JUMPS = frozenset({"return", "break", "continue"})
#: The least that a pass of a loop counts for, in tokens.
_LEAST_PASS = 10
_VERSION_1_FIELDS = ("baseMVA", "bus", "gen", "branch")


class Origin(NamedTuple):
    """Where a variable was set, and where each row stands if it was written out."""

    file: MFile
    at: int
    rows: Sequence[int]
    #: Whether it is a copy of the variable that was written there.
    is_copy: bool = False


class MissingArgumentError(MatlabError):
    """A value depends on an argument that the function was not given."""


class _Jump(Exception):
    """``return``, ``break`` or ``continue``. With a ``doubt``, it may or may not happen."""

    def __init__(self, name: str, doubt: MatlabError | None = None) -> None:
        self.name, self.doubt = name, doubt


class Interpreter(Evaluator):
    def __init__(self, file: MFile, folder: Folder, library: Library, depth: int = 0) -> None:
        super().__init__(library, folder.allowance)
        self.origins: dict[VariablePath, Origin] = {}
        self._file, self._folder, self._depth = file, folder, depth
        self._globals: set[str] = set()
        #: A statement that has failed once is not tried again in the next pass of a loop.
        self._failed: dict[Statement, MatlabError] = {}

    def call(self, arguments: Sequence[Value] = ()) -> None:
        """Run the file. Its variables are left in ``variables``."""
        program = self._file.program
        if len(arguments) > len(program.inputs):
            raise MatlabError(f"{self._file.path.name} takes {len(program.inputs)} arguments.")
        for name in program.inputs:
            error = MissingArgumentError(f"The data depend on the function's argument {name}.")
            self.variables[name] = Unknown(self._placed(error, 0))
        for name, value in zip(program.inputs, arguments, strict=False):
            self.variables[name] = self._copy(value, 1)
        if program.is_function:
            self.variables["nargin"] = scalar(len(arguments))
        with np.errstate(all="ignore"):
            self._run_file()

    def _run_file(self) -> None:
        body = self._file.program.body
        for position, statement in enumerate(body):
            try:
                self._run([statement])
            except _Jump as jump:
                if jump.doubt:
                    for later in body[position:]:
                        self._forget(later.effects, jump.doubt)
                return

    def _run(self, block: list[Statement]) -> None:
        for statement in block:
            error = self._failed.get(statement)
            if error is None:
                try:
                    self._execute(statement)
                    continue
                except FatalError as fatal:
                    raise self._placed(fatal, statement.at) from None
                except MatlabError as caught:
                    error = self._failed[statement] = self._placed(caught, statement.at)
                    # It may have gone through an array before it failed.
                    self._allowance.spend(self._allowance.largest // 20)
            self._folder.passed_over[self._file.path, statement.at] = error
            self._forget(statement.effects, error)
            if jumps := statement.effects.commands & _JUMPS:
                raise _Jump(max(jumps), error)

    def _placed(self, error: MatlabError, at: int) -> MatlabError:
        if error.file is None:
            error.file = self._file.path, self._file.text
            error.at = at if error.at is None else error.at
        return error

    def _forget(self, effects: Effects, error: MatlabError) -> None:
        """Make unknown whatever a statement that is not evaluated might set."""
        helpers = self._file.program.helpers
        calls_helper = any(name in helpers for name in effects.names)
        reach = [effects, *(helpers.values() if calls_helper else ())]
        paths = {path for part in reach for path in part.targets}
        if any(map(self._sets_anything, reach)):
            paths = {(name,) for name in self.variables} | {path[:1] for path in paths}
        elif any(name not in self.variables for name in effects.names - HARMLESS):
            paths |= {(name,) for name in self._globals}
        self._allowance.spend(len(paths) + len(reach))
        for path in paths:
            owner = self.variables
            while len(path) > 1 and isinstance(owner.setdefault(path[0], {}), dict):
                owner, path = owner[path[0]], path[1:]
            if not isinstance(owner.get(path[0]), Unknown):
                owner[path[0]] = Unknown(error)

    def _sets_anything(self, effects: Effects) -> bool:
        names = {name for name in effects.commands - _JUMPS if not self._is_no_script(name)}
        names |= effects.names & SET_ANYTHING
        if "load" in effects.names and not effects.targets:
            names.add("load")
        return any(name not in self.variables for name in names)

    def _is_no_script(self, name: str) -> bool:
        return name in HARMLESS or name in TEXTBOOK_PROGRAMS or name in self._file.program.helpers

    def _execute(self, statement: Statement) -> None:
        match statement.action:
            case syntax.Assignment(target, value):
                self._assign(target, value, statement.at)
            case syntax.Unpacking(names, call):
                values = self._outputs(call)
                if len(names) > len(values):
                    raise MatlabError(
                        f"{call.path[0]} has {len(values)} outputs, not {len(names)}."
                    )
                self.variables |= dict(zip(names, values, strict=False))
            case syntax.Conditional(branches):
                for condition, body in branches:
                    truth = as_logical(self._evaluate(condition))
                    self._allowance.spend(truth.size)
                    if truth.size and truth.all():
                        return self._run(body)
            case syntax.Switch(subject, cases):
                chosen = self._evaluate(subject)
                for label, body in cases:
                    if label is None or _matches(chosen, self._evaluate(label)):
                        return self._run(body)
            case syntax.Loop() as loop:
                self._loop(loop)
            case syntax.Command(name, words) if name not in self.variables:
                self._command(name, words, statement)
            case syntax.Unreadable(error):
                raise error
            case _:
                self._pass_over(statement)
        return None

    def _pass_over(self, statement: Statement) -> None:
        """A statement that keeps no value can still act through what it calls."""
        effects = statement.effects
        if "error" in effects.names and "error" not in self.variables:
            raise FatalError("The file stops here, with a call of error.")
        error = MatlabError(
            "This statement is not evaluated, and it could change the network. Remove it, or run "
            "the file in MATLAB or Octave and write the result with savecase."
        )
        self._forget(Effects(names=effects.names), self._placed(error, statement.at))
        self._folder.passed_over[self._file.path, statement.at] = None

    def _command(self, name: str, words: list[str], statement: Statement) -> None:
        if name in _JUMPS:
            raise _Jump(name)
        if name == "define_constants":
            for constants in self._library.outputs.values():
                self._allowance.spend(ENTRY_WORK * len(constants))
                self.variables |= {key: scalar(value) for key, value in constants.items()}
        elif name == "global":
            self._globals.update(words)
        elif name in ("clear", "clearvars") and all(word.isidentifier() for word in words):
            everything = words in ([], ["all"], ["variables"])
            for word in list(self.variables) if everything else words:
                self.variables.pop(word, None)
        elif name in SET_ANYTHING or name == "load":
            raise MatlabError(
                f"{name} is not evaluated, and it could change the network. Remove it, or run the "
                "file in MATLAB or Octave and write the result with savecase."
            )
        elif words or self._is_no_script(name):
            self._pass_over(statement)
        else:
            self._script(name, statement)

    def _script(self, name: str, statement: Statement) -> None:
        path = self._folder.find(f"{name}.m")
        if path is None:
            raise MatlabError(
                f"{name} could be a script that changes the network, but the folder has no "
                f"{name}.m. Copy it there, or remove this statement."
            )
        self._folder.count_call(self._depth + 1)
        script = self._folder.parsed(path)
        if script.program.is_function:
            self._pass_over(statement)
            return
        caller, self._file, self._depth = self._file, script, self._depth + 1
        try:
            self._run_file()
        finally:
            self._file, self._depth = caller, self._depth - 1

    def _loop(self, loop: syntax.Loop) -> None:
        columns = as_array(self._evaluate(loop.values)).T
        self._allowance.spend_on_loop(len(columns) * max(loop.tokens, _LEAST_PASS))
        self._allowance.spend(columns.size)
        before = self._allowance.loop_tokens_left
        for done, column in enumerate(columns.copy()):
            if done == 1:  # Inner loops will take about as much in each further pass.
                inner = before - self._allowance.loop_tokens_left
                self._allowance.spend_on_loop(0, foreseen=inner * (len(columns) - 1) // 2)
            self.variables[loop.name] = column[:, np.newaxis]
            try:
                self._run(loop.body)
            except _Jump as jump:
                if jump.name == "return":
                    raise
                if jump.doubt:
                    raise jump.doubt from None
                if jump.name == "break":
                    return

    def _assign(self, target: syntax.Reference, source: Expression, at: int) -> None:
        name = target.path[-1]
        rows: Sequence[int] = ()
        value: Value
        # A matrix that is written out may be transposed or scaled at once.
        if isinstance(source.first if isinstance(source, syntax.Chain) else source, syntax.Matrix):
            rows = [at]
            if target.arguments is None:
                self.origins[target.path] = Origin(self._file, at, rows)  # Even if it then fails.
        if target.arguments is not None:
            before = as_array(self._owner(target.path).get(name, np.zeros((0, 0))))
            subscripts = self._subscripts(before, target.arguments)
            if source == syntax.Matrix([]):
                value = indexing.delete(before, subscripts, self._allowance)
            else:
                part = as_array(self._evaluate(source))
                value = indexing.assign(before, subscripts, part, self._allowance)
        elif isinstance(source, syntax.Matrix):
            value, rows = self._matrix(source)
        else:
            value = self._copy(self._evaluate(source), len(target.path))
        self._owner(target.path)[name] = value
        if target.arguments is None or target.path not in self.origins:
            self.origins[target.path] = Origin(self._file, at, rows)
        match target.arguments, source:
            case None, syntax.Reference(path, None) if path in self.origins:
                self.origins[target.path] = self.origins[path]._replace(is_copy=True)

    def _owner(self, path: VariablePath) -> dict[str, Any]:
        """The struct that holds the last name of a path, made if it does not exist."""
        if path[0] in ("Inf", "inf", "NaN", "nan"):
            raise FatalError(f"{path[0]} is a number, so it cannot name a variable.")
        owner = self.variables
        for name in path[:-1]:
            if name not in owner or (isinstance(owner[name], np.ndarray) and not owner[name].size):
                owner[name] = {}
            if isinstance(owner := owner[name], Unknown):
                raise owner.error.with_traceback(None)
            if not isinstance(owner, dict):
                raise MatlabError(f"{name} is not a struct, so it has no fields.")
        return owner

    def _outputs(self, call: syntax.Reference) -> list[Any]:
        name, arguments = ".".join(call.path), call.arguments or []
        if name in self._library.outputs:
            return [scalar(value) for value in self._library.outputs[name].values()]
        if name == "size" and len(arguments) == 1:
            return [scalar(extent) for extent in as_array(self._evaluate(arguments[0])).shape]
        path = self._folder.find(f"{name}.m")
        if path is None or name in self.variables:
            raise MatlabError(
                f"{name[:60]} is not a function that is known to give several outputs. Run the "
                "file in MATLAB or Octave, and write the result with savecase."
            )
        return self._function(path, [*map(self._evaluate, arguments)])

    def _call_file(self, node: syntax.Reference) -> Value | None:
        name, arguments = ".".join(node.path), node.arguments or []
        if name in self._file.program.helpers:
            return None
        if name == "loadcase" and len(arguments) == 1:
            case = self._evaluate(arguments[0])
            return self._load_case(case) if isinstance(case, str) else case
        path = self._folder.find(f"{name}.m")
        return _known(self._function(path, [*map(self._evaluate, arguments)])[0]) if path else None

    def _function(self, path: Path, arguments: list[Value]) -> list[Any]:
        self._folder.count_call(self._depth + 1)
        file = self._folder.parsed(path)
        if not file.program.outputs:
            raise MatlabError(f"{path.name} is not a function that returns a value.")
        if self._globals:
            raise MatlabError(f"{path.name} could change the global variables. Do without them.")
        callee = Interpreter(file, self._folder, self._library, self._depth + 1)
        callee.call(arguments)
        unset = Unknown(MatlabError(f"{path.name} does not set what it returns."))
        return [callee.variables.get(name, unset) for name in file.program.outputs]

    def _load_case(self, name: str) -> Value:
        endings = ("",) if name.endswith((".m", ".mat")) else (".mat", ".m")  # MATPOWER's order.
        path = next(filter(None, (self._folder.find(name + end) for end in endings)), None)
        if path is None:
            raise MatlabError(
                f"loadcase finds no case {name[:60]!r} in this file's folder, which is the only "
                "place where opfcore looks. Copy it there, and give its name alone."
            )
        if path.suffix == ".m":
            values = self._function(path, [])
            if len(values) == 1:
                return _known(values[0])
            costs = {"gencost": values[-1]} if len(values) == 6 else {}
            return dict(zip(_VERSION_1_FIELDS, values, strict=False)) | costs
        self._folder.count_call(self._depth + 1)
        try:
            data = read_bytes(path)
            self._allowance.add_file(len(data))
            variables = read_variables(data)
        except (FileError, MatlabError) as error:
            raise MatlabError(f"{path.name} cannot be loaded. {error}") from None
        case: Value = variables.get("mpc", variables)
        return case


def _known(value: Value | Unknown) -> Value:
    if isinstance(value, Unknown):
        raise value.error.with_traceback(None)
    return value


def _matches(chosen: Value, label: Value) -> bool:
    if isinstance(label, list):
        return any(_matches(chosen, entry) for entry in label)
    if isinstance(chosen, str) or isinstance(label, str):
        return isinstance(chosen, str) and isinstance(label, str) and chosen == label
    return as_number(chosen) == as_number(label)
