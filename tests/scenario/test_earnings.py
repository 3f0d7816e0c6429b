import numpy as np
import pytest

import natalis

US, PROCESS = natalis.load("us"), {"persistence": 0.9136, "shock_variance": 0.0426, "states": 3}


@pytest.mark.parametrize(("states", "persistence"), [(2, 0.5), (3, 0.9136), (7, 0.98), (4, -0.3)])
def test_the_chain_has_the_processs_moments_in_every_state(states, persistence):
    income = US.replace({"income.types": PROCESS | {"states": states, "persistence": persistence}}).income
    shares, chances = np.array(income.entry_types), np.array(income.transition)
    logs = np.log(income.types) - shares @ np.log(income.types)
    np.testing.assert_allclose(shares @ chances, shares)
    np.testing.assert_allclose(chances @ logs, persistence * logs, atol=1e-12)
    np.testing.assert_allclose(chances @ logs**2 - (chances @ logs) ** 2, 0.0426)
    assert shares @ income.types == pytest.approx(1)


def test_one_part_cannot_be_changed_alone():
    with pytest.raises(natalis.InputError, match="all three of its parts"):
        natalis.load("us_families").replace({"income.types.persistence": 0.8})


def test_entrants_shares_are_kept_if_they_fit(tmp_path):
    file = tmp_path / "s.toml"
    file.write_text(
        'base = "us"\n[income]\nentry_types = [0.1, 0.8, 0.1]\n'
        "[income.types]\npersistence = 0.9\nshock_variance = 0.02\nstates = 3"
    )
    stated = natalis.load(file)
    assert stated.income.entry_types == stated.replace({"income.types": PROCESS}).income.entry_types == (0.1, 0.8, 0.1)
    assert stated.replace({"income.types": PROCESS | {"states": 2}}).income.entry_types == (0.5, 0.5)


@pytest.mark.parametrize(
    ("income", "words"),
    [
        ({"types": PROCESS | {"persistence": 1}}, "income.types.persistence = 1 is not allowed"),
        ({"types": PROCESS | {"states": 2.5}}, "income.types.states = 2.5"),
        ({"types": PROCESS | {"states": 1}}, "only one state"),
        ({"types": PROCESS | {"shock_variance": 400}}, "too wide"),
        ({"types": PROCESS | {"variance": 1}}, "Did you mean 'shock_variance'"),
        ({"types": {"states": 3}}, "income.types.persistence is missing"),
        ({"types": PROCESS, "transition": np.eye(3).tolist()}, "income.transition follows from"),
        ({"types": PROCESS, "entry_types": [0.5, 0.5]}, "Give 3 shares"),
        ({"persistence": 0.9}, r"types = \{ persistence"),
    ],
)
def test_bad_processes(income, words):
    with pytest.raises(natalis.InputError, match=words):
        US.replace({"income": income})
