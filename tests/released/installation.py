"""Describes what can be installed: the extras and the scripts."""

import tomllib

from packaging.requirements import Requirement


def describe_project(pyproject):
    project = tomllib.loads(pyproject)["project"]
    extras = project["optional-dependencies"]
    entries = {f"script {name}": {} for name in project["scripts"]}
    for extra in extras:
        # Which tools a developer gets is no promise to users.
        packages = [] if extra == "dev" else sorted(packages_of(extra, extras))
        entries[f"extra {extra}"] = {"packages": packages}
    return entries


def packages_of(extra, extras):
    """Its own, and those of the other extras that it includes."""
    packages = set()
    for requirement in map(Requirement, extras[extra]):
        if requirement.name == "qbp":
            for included in requirement.extras:
                packages |= packages_of(included, extras)
        else:
            packages.add(requirement.name)
    return packages
