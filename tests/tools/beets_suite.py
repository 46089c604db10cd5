"""Run the offline tests of the installed beets with the plugin forced on.

The tests come from beets' source distribution, which is downloaded for each run. A test that fails
is run again without the plugin. If it passes then, it has to be listed in `EXPECTED`.
"""

import os
import subprocess
import sys
import tarfile
import tempfile
from importlib.metadata import version
from pathlib import Path
from xml.etree import ElementTree

ROOT = Path(__file__).parents[2]
#: The tests that fail only with the plugin, by a part of their names, each with its reason.
EXPECTED = {
    "TestListeners.test_register": "It expects its own listeners to be the only ones.",
    "test_cli_config_file_loads_plugin_commands": "It counts the plugins that are loaded.",
    "CommonOptionsParserCliTest.test_version": 'It expects "no plugins loaded".',
}


def download_tests(folder):
    """Unpack beets' source into `folder`. Its tests look for their files beside its code."""
    requirement = f"beets=={version('beets')}"
    options = ["-q", "--no-deps", "--no-binary", "beets", "--dest", folder]
    subprocess.run([sys.executable, "-m", "pip", "download", *options, requirement], check=True)
    (archive_path,) = folder.glob("*.tar.gz")
    with tarfile.open(archive_path) as archive:
        for member in archive:
            parts = Path(member.name).parts[1:]
            if member.isfile() and ".." not in parts:
                target = folder.joinpath(*parts)
                target.parent.mkdir(parents=True, exist_ok=True)
                target.write_bytes(archive.extractfile(member).read())


def run(folder, files, *, forced_on):
    """Run the test files. Return the outcome of each test, by its file and its name."""
    report = folder / "report.xml"
    environment = os.environ | {"LYRICS3_FORCED_ON": str(int(forced_on)), "PYTHONPATH": str(ROOT)}
    options = ["-n", "auto", "-p", "tests.tools.forced_on", "--continue-on-collection-errors"]
    options += ["-o", "junit_family=xunit1", f"--junitxml={report}"]
    command = [sys.executable, "-m", "pytest", *options, *files]
    result = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if result.returncode not in (0, 1):
        sys.exit(result.stdout + result.stderr)
    outcomes = {}
    for case in ElementTree.parse(report).iter("testcase"):
        name = case.get("file"), f"{case.get('classname')}.{case.get('name')}"
        for outcome in case:
            if outcome.tag in ("failure", "error"):
                outcomes[name] = f"failed: {outcome.get('message')}"
            elif outcome.tag == "skipped":
                outcomes[name] = "skipped"
        outcomes.setdefault(name, "passed")
    return outcomes


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        download_tests(folder)
        with_plugin = run(folder, ["test"], forced_on=True)
        failed = [test for test, outcome in with_plugin.items() if outcome.startswith("failed")]
        files = sorted({file for file, _ in failed})
        without_plugin = run(folder, files, forced_on=False) if files else {}

    only_with_plugin = [test for test in failed if without_plugin.get(test) == "passed"]
    unexplained = 0
    for test in only_with_plugin:
        _, name = test
        reasons = [reason for part, reason in EXPECTED.items() if part in name]
        if reasons:
            print(f"expected: {name}\n    {reasons[0]}")
        else:
            print(f"UNEXPECTED: {name}\n    {with_plugin[test]}")
            unexplained += 1
    passed = list(with_plugin.values()).count("passed")
    print(
        f"beets {version('beets')}: {passed:,} of its tests pass with the plugin, "
        f"{len(only_with_plugin)} fail only with it, "
        f"and {len(failed) - len(only_with_plugin)} fail without it too."
    )
    sys.exit(1 if unexplained or not passed else 0)


if __name__ == "__main__":
    main()
