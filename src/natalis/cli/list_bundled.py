"""natalis list"""

from __future__ import annotations

from natalis.cli.terminal import say


def command() -> None:
    """Name the bundled scenarios and grids."""
    from natalis.scenario.files import bundled, read_toml

    for kind in ("scenario", "grid"):
        say(f"{kind.capitalize()}s:")
        for name, path in bundled(kind).items():
            about = path.read_text(encoding="utf-8").splitlines()[0].lstrip("# ")
            if kind == "grid":
                about += " {wealth_points} wealth points, {steps_per_year} steps a year.".format(
                    **read_toml(path)["grid"]
                )
            elif read_toml(path)["fertility"].get("births") != "sequential":
                about += " Its responses of fertility are far too large."
            say(f"  {name:<16}{about}")
