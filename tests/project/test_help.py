"""What `ttdc` says of itself."""

import os
import sys

from support import run

from ttdcompiler.cli import app


def test_help_has_each_commands_whole_summary(ttdc):
    shown = " ".join(ttdc("--help").out.split())
    for command in app.registered_commands:
        assert " ".join(command.callback.__doc__.split("\n\n")[0].split()) in shown


def test_the_shell_completes_a_flag():
    asked = {
        "_TTDC_COMPLETE": "complete_bash",
        "COMP_WORDS": "ttdc measure --re",
        "COMP_CWORD": "2",
    }
    offered = run(sys.executable, "-m", "ttdcompiler", env=os.environ | asked)
    assert offered.split() == ["--resource", "--reader"]


def test_a_unit_split_off_by_a_space_is_named(ttdc):
    command = "measure image --probe 0 --reader x -o out --settle 5 ms"
    assert "--settle 5ms" in ttdc(*command.split(), status=2).err
