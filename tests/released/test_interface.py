"""A program written against a release keeps working."""

import json
import pkgutil
from pathlib import Path

import numpy as np
import pytest

from tlals_app.cli.main import tlals
from tlals_core import complete_entries, inpaint

from examples import PAGES, blocks, commands, make_example_files, run_commands, run_python
from released.interface import described, flags

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.json"))
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def pinned(section):
    return [
        pytest.param(name, record, id=f"{release.name}-{name}")
        for release in RELEASES
        for name, record in json.loads((release / "interface.json").read_text())[section].items()
    ]


def breaks(old, new):
    """The parameters for which a call that suited `old` would now fail, or mean something else."""
    places = [[name for name in found if found[name][0] in POSITIONAL] for found in (old, new)]
    moved = [name for at, name in enumerate(places[0]) if places[1][at : at + 1] != [name]]
    lost = [name for name in old if name not in new]
    changed = [name for name in old if name in new and old[name][1:] not in ([], new[name][1:])]
    required = [name for name in new if name not in old and len(new[name]) == 1]
    return moved + lost + changed + [name for name in required if "VAR" not in new[name][0]]


@pytest.mark.parametrize(("name", "old"), pinned("names"))
def test_a_name_keeps_its_place_members_and_arguments(name, old):
    new = described(pkgutil.resolve_name(name))
    assert breaks(old.get("parameters", {}), new.get("parameters", {})) == []
    assert set(old.get("bases", ())) <= set(new.get("bases", ()))
    assert old.get("values", {}).items() <= new.get("values", {}).items()
    for member, arguments in old.get("members", {}).items():
        assert breaks(arguments or {}, new["members"][member] or {}) == [], member


@pytest.mark.parametrize(("name", "old"), pinned("commands"))
def test_a_command_keeps_its_flags(name, old):
    new = flags(tlals.commands[name])
    for flag, takes in old.items():
        assert set(takes) <= set(new[flag]) if isinstance(takes, list) else takes == new[flag], flag


@pytest.mark.parametrize(
    ("changed", "broken"),
    [
        (lambda a, b=1, new=0, *, c=2, d=3: None, []),
        (lambda b=1, a=0, *, c=2: None, ["a", "b"]),
        (lambda a, b=1: None, ["c"]),
        (lambda a, b=1, *, c=3: None, ["c"]),
        (lambda a, b=1, *, c=2, d: None, ["d"]),
    ],
)
def test_the_comparison_notices_breaks(changed, broken):
    old, new = described(lambda a, b=1, *, c=2: None), described(changed)
    assert breaks(old["parameters"], new["parameters"]) == broken


def test_inpaint_keeps_its_solver_options():
    image = np.random.default_rng(0).random((8, 8))
    options = {"ranks": 2, "kappa": 1e3, "ridge": 1.0, "holdout": 0.0, "factor_solve": "lsqr"}
    options |= {"tol": 0.0, "max_iterations": 2, "start": "paper"}
    assert len(inpaint(image, image > 0.8, layout="reshape", **options).residuals) == 2


def test_the_result_of_complete_entries_keeps_its_members():
    indices = np.argwhere(np.ones((4, 3)))[1:]
    result = complete_entries(indices, np.prod(indices + 1.0, axis=1), (4, 3), ranks=1)
    members = "converged expected_error held_out_errors message model notes ranks residuals"
    assert [name for name in [*members.split(), "stop_reason"] if not hasattr(result, name)] == []


def examples_left_to_run():
    """Those that neither today's manual nor an earlier page here has, word for word."""
    seen = {text for page in PAGES for text in (*blocks(page, "python"), *commands(page))}
    for page in sorted(Path(__file__).parent.glob("*/examples/*.md")):
        code, lines = blocks(page, "python"), commands(page)
        assert code or lines, page
        while code and code[-1] in seen:  # A block may need those before it.
            code.pop()
        lines = [line for line in lines if line not in seen]
        seen |= {*code, *lines}
        if code or lines:
            yield pytest.param(code, lines, id=f"{page.parents[1].name}-{page.stem}")


@pytest.mark.parametrize(("code", "lines"), list(examples_left_to_run()))
def test_the_examples_of_a_release_still_run(code, lines, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    make_example_files()
    run_python(code, "example")
    run_commands(lines)
