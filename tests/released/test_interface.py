"""A program written against any release keeps working. Add to interface.json, and never change what it holds."""

import json
import subprocess
import sys

import pytest

from tests.released.surface import DOCUMENTED_PATHS, RECORD, commands, describe, describe_flag, find

HELD = json.loads(RECORD.read_text())
COMMANDS = [name for name in HELD if name.startswith("jaxfi ")]


def accepts_every_call(old, new):
    """Whether each old argument keeps its place and default, and each new one may be left out."""

    def positional(words):
        return words[: next((at for at, word in enumerate(words) if word.startswith("*")), len(words))]

    return (
        positional(new)[: len(positional(old))] == positional(old)
        and set(old) - {"*"} <= set(new)
        and all("=" in word or word.startswith("*") for word in set(new) - set(old))
    )


@pytest.mark.parametrize(
    ("new", "compatible"),
    [
        ("y p=0 q=0 * m=None n=1", True),
        ("y p=0 m=None", True),
        ("x p=0 * m=None", False),
        ("y p=1 * m=None", False),
        ("y * p=0 m=None", False),
        ("y q=0 p=0 * m=None", False),
        ("y p=0", False),
        ("y p=0 * m=None n", False),
    ],
)
def test_the_rule_tells_an_addition_from_a_break(new, compatible):
    assert accepts_every_call(["y", "p=0", "*", "m=None"], new.split()) == compatible


@pytest.mark.parametrize("path", [name for name in HELD if name not in COMMANDS])
def test_a_name_keeps_its_members_and_their_arguments(path):
    if ".integrations." in path:
        pytest.importorskip(path.split(".")[2])
    now = describe(path)
    assert set(HELD[path]) <= set(now)
    for member, held in HELD[path].items():
        assert now[member] is None if held is None else accepts_every_call(held, now[member]), member


def test_a_tuple_unpacks_into_as_many_values():
    things = {path: find(path) for path in HELD if path.count(".") == 1}
    fields = {path: list(thing._fields) for path, thing in things.items() if hasattr(thing, "_fields")}
    assert "jaxfi.Estimate" in fields
    assert fields == {path: [word.partition("=")[0] for word in HELD[path]["()"]] for path in fields}


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_keeps_its_flags(command):
    actions = commands()[command.split()[1]]
    assert set(HELD[command]) <= set(actions)
    for flag, held in HELD[command].items():
        now = describe_flag(actions[flag])
        assert (now["values"], now["default"]) == (held["values"], held["default"]), flag
        assert actions[flag].choices is None or set(held["choices"]) <= set(now["choices"]), flag


@pytest.mark.parametrize("path", [path for path in DOCUMENTED_PATHS if ".model." in path])
def test_a_documented_path_works_as_a_programs_first_import(path):
    module, _, name = path.rpartition(".")
    code = f"from {module} import {name}; import {module}; assert {path} is {name}"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
