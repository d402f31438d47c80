"""The course installs among Colab's packages, and disturbs none of them."""

import subprocess
from pathlib import Path

PINS = Path(__file__).with_name("colab-pins.txt").read_text(encoding="utf-8")


def versions(listing):
    pins = (line.split("==") for line in listing.splitlines() if "==" in line)
    return {(name.lower().replace("_", "-"), version) for name, version in pins}


def test_installing_the_course_replaces_none_of_the_hosts_packages(hosted_python):
    listing = subprocess.check_output([hosted_python, "-m", "pip", "freeze", "--all"], text=True)
    assert "envar-course" in listing
    assert versions(PINS) - versions(listing) == set()
