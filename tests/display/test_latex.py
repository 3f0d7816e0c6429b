import re
import shutil
import subprocess
import unicodedata
import warnings

import pandas as pd
import pytest

import natalis

BARE = ["".join(map(chr, range(128))), '"Big" Apple', "São Paulo–Łódź −1", unicodedata.normalize("NFD", "Zürich")]


def export(names, folder):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        path = natalis.export(pd.Series(1.5, names, name="x"), folder / "table.tex")
    return path.read_text(encoding="utf-8"), [str(warning.message) for warning in said]


def test_quotes_and_accents_need_no_package(tmp_path):
    text, said = export(BARE, tmp_path)
    assert r"\texttt{\char34}Big\texttt{\char34} Apple" in text
    assert "Zürich" in text
    assert text.startswith(r"\begin{tabular}")
    assert said == []


@pytest.mark.parametrize(
    ("name", "package"), [("서울", "kotex"), ("Dąbrowa", "fontenc"), ("東京", "xeCJK"), ("Αθήνα", "fontspec")]
)
def test_other_letters_are_kept_and_their_package_is_named(name, package, tmp_path):
    text, (said,) = export([name], tmp_path)
    note, tabular = text.split("\n", 1)
    assert note.startswith("% ")
    assert f"{{{package}}}" in note
    assert f"{{{package}}}" in said
    assert name in tabular


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="TeX is not installed")
@pytest.mark.parametrize("names", [BARE, ["Dąbrowa «Þ»"], ["서울", *BARE]], ids=["bare", "T1", "Hangul"])
def test_the_table_compiles_with_the_preamble_that_it_names(names, tmp_path):
    preamble = "".join(re.findall(r"\\usepackage\S*}", export(names, tmp_path)[0]))
    if "kotex" in preamble and subprocess.run(["kpsewhich", "kotex.sty"], capture_output=True).returncode:
        pytest.skip("kotex is not installed")
    document = rf"\documentclass{{article}}{preamble}\begin{{document}}\input{{table}}\end{{document}}"
    (tmp_path / "paper.tex").write_text(document)
    done = subprocess.run(["pdflatex", "-interaction=nonstopmode", "paper"], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stdout[-2000:]
