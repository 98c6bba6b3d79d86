"""One solve: what goes in, what comes out, and what is refused."""

import io
import logging
import pickle
from pathlib import Path

import numpy as np
import pytest

import nadir

# Unequal axes and frequencies, and a shift, so that any transposition shows.
GRID = dict(box=[[-7, 9], [-6, 6]], points=[48, 40])
POTENTIAL = "((x - 1)^2 + 4*y^2)/2"
FILE = f"""
[grid]
box = {GRID["box"]}
points = {GRID["points"]}
[model]
potential = "{POTENTIAL}"
beta = 20
"""
RUBIDIUM = dict(species="Rb87", number=1000, scattering_length="0 a0", trap=["50 Hz"] * 3)


def trap(x, y):
    return ((x - 1) ** 2 + 4 * y**2) / 2


def solve(**model):
    return nadir.solve(grid=GRID, model=dict(potential=POTENTIAL, beta=0) | model)


def on_the_grid(function):
    return function(*np.meshgrid(*solve().axes, indexing="ij"))


def masked(x, y):
    values = np.zeros(x.shape)
    values[x < 99] = trap(x, y)[x < 99]
    return values


@pytest.mark.parametrize(
    "make",
    [
        lambda: POTENTIAL,
        lambda: trap,
        lambda: masked,
        lambda: np.vectorize(trap),
        lambda: on_the_grid(trap),
        lambda: np.asfortranarray(on_the_grid(trap)).astype(">f8"),
    ],
)
def test_every_form_of_a_potential_gives_the_oscillator(make):
    result = solve(potential=make())
    exact = on_the_grid(lambda x, y: np.exp(-((x - 1) ** 2) / 2 - y**2) * (2 / np.pi**2) ** 0.25)
    assert result.columns["energy"] == pytest.approx(1.5, abs=1e-9)
    assert abs(result.state - exact).max() < 1e-6


def test_a_function_gives_the_dimensions_of_an_automatic_grid(caplog):
    with caplog.at_level(logging.INFO, "nadir"):
        result = nadir.solve(model=dict(potential=lambda x, y, w=3: (x * x + (w * y) ** 2) / 2))
    assert result.columns["energy"] == pytest.approx(2, abs=1e-7)
    assert "chose the grid" in caplog.text


def test_a_loop_has_the_bits_of_the_commands(command):
    Path("problem.toml").write_text(FILE)
    jobs = command("nadir-tools", "pack", "problem.toml").stdout
    [piped] = nadir.read(io.BytesIO(command("nadir", stdin=jobs).stdout))
    for other in [dict(beta=500), dict(omega=0.3), dict(potential="x^4 + y^2")]:
        solve(**other)
        for result in nadir.solve("problem.toml"), solve(beta=20):
            assert type(result) is type(piped)
            assert result.columns == piped.columns
            assert np.array_equal(result.state, piped.state)


def test_keywords_override_the_file_and_none_takes_a_key_out():
    Path("problem.toml").write_text(FILE)
    for beta in 0, None:
        result = nadir.solve(Path("problem.toml"), model=dict(beta=beta))
        assert result.columns["energy"] == pytest.approx(1.5, abs=1e-9)


def test_numpy_numbers_and_arrays_stand_for_numbers_and_lists():
    result = nadir.solve(
        grid=dict(box=np.array(GRID["box"]), points=(np.int32(48), np.array(40))),
        model=dict(potential=np.str_(POTENTIAL), beta=np.float32(20)),
        solver=dict(symmetry=np.True_),
        threads=np.int64(1),
    )
    assert result.columns == solve(beta=20).columns


def test_a_start_is_a_result_an_array_or_a_function():
    model = dict(potential=POTENTIAL, beta=20)
    cold = nadir.solve(grid=GRID, model=model)
    for start in cold, dict(state=cold), cold.state, pickle.loads(pickle.dumps(cold)):
        warm = nadir.solve(grid=GRID, model=model, start=start)
        assert warm.columns["steps"] <= 1 < cold.columns["steps"]
    finer = nadir.solve(grid=GRID | dict(points=64), model=model, start=cold)
    called = nadir.solve(grid=GRID, model=model, start=lambda x, y: np.exp(-x * x - y * y))
    for result in finer, called:
        assert result.columns["energy"] == pytest.approx(cold.columns["energy"], abs=1e-7)


@pytest.mark.filterwarnings("ignore:saddle-point")
def test_a_complex_start_keeps_its_vortex():
    result = nadir.solve(
        grid=dict(box=[[-7, 7]] * 2, points=48),
        model=dict(potential="(x^2 + y^2)/2", beta=20, omega=0.6),
        start=lambda x, y: (x + 1j * y) * np.exp(-(x * x + y * y) / 2),
    )
    assert result.columns["angular_momentum"] == pytest.approx(1, abs=1e-5)


def test_density_and_axes_in_laboratory_units():
    result = nadir.solve(atoms=RUBIDIUM)
    x, y, z = result.lab_axes
    cell = (x[1] - x[0]) * (y[1] - y[0]) * (z[1] - z[0])
    assert result.lab_density.sum() * cell == pytest.approx(1000)
    # √(ħ/2mω) of rubidium 87 at 50 Hz
    width = np.sqrt((result.lab_density.sum((1, 2)) * x**2).sum() * cell / 1000)
    assert width == pytest.approx(1.0784, rel=1e-4)
    assert "energy_hz=7" in repr(result)
    assert solve().lab_axes is None and solve().lab_density is None


def test_a_result_prints_briefly_and_draws_itself():
    result = solve()
    assert repr(result) == "<nadir.Result: converged on 48×40 points, energy=1.5, mu=1.5>"
    assert result._repr_png_().startswith(b"\x89PNG")
    bare = nadir.solve(grid=GRID, model=dict(potential=POTENTIAL), state=False, history=True)
    assert bare._repr_png_() is None and "history_energy" in bare.datasets
    with pytest.raises(nadir.ProblemError, match="no state"):
        nadir.solve(grid=GRID, start=bare)


def endless_list():
    values = []
    values.append(values)
    return values


@pytest.mark.parametrize(
    ("key", "tables"),
    [
        ("bta", dict(model=dict(bta=1))),
        ("modle", dict(modle=dict(beta=1))),
        ("beta", dict(beta=1)),
        ("beta", dict(model=dict(beta=np.nan))),
        ("beta", dict(model=dict(beta=1j))),
        ("beta", dict(model=dict(beta=10**400))),
        ("beta", dict(model=dict(beta={1, 2}))),
        ("beta", dict(model=dict(beta=endless_list()))),
        ("beta", dict(model=dict(beta=trap))),
        ("potential", dict(model=dict(potential=np.ones((40, 48))))),
        ("potential", dict(model=dict(potential=np.empty((0, 3))))),
        ("potential", dict(model=dict(potential=np.ma.masked_less(np.eye(48, 40), 1)))),
        ("potential", dict(model=dict(potential=lambda x, y: None))),
        ("potential", dict(model=dict(potential=lambda x, y: np.ones(7)))),
        ("potential", dict(model=dict(potential=lambda x, y: np.sqrt(x)))),
        ("potential", dict(model=dict(potential=lambda x: x))),
        ("scan", dict(scan=dict(beta=[1, 2]))),
        ("threads", dict(threads=-1)),
        ("simd", dict(simd="mmx")),
    ],
)
def test_bad_input_names_its_key(key, tables):
    with pytest.raises(ValueError, match=key) as caught:
        nadir.solve(grid=GRID, **tables)
    error = pickle.loads(pickle.dumps(caught.value))
    assert isinstance(error, nadir.ProblemError) and error.key == key


def test_other_failures_have_pythons_own_types():
    with pytest.raises(FileNotFoundError, match="absent.toml"):
        nadir.solve("absent.toml")
    with pytest.raises(MemoryError, match="points"):
        nadir.solve(grid=dict(box=[[-1, 1]] * 3, points=2048), model=dict(omega=0.5))
    with pytest.raises(nadir.ProblemError, match="ZeroDivisionError") as caught:
        solve(potential=lambda x, y: 1 / 0)
    assert isinstance(caught.value.__cause__, ZeroDivisionError)


def test_doubts_are_warnings_at_the_callers_line():
    with pytest.warns(nadir.NadirWarning) as caught:
        solve(beta=1e4)
    assert {w.message.name for w in caught} & {"box-too-small", "unconfined"}
    assert caught[0].filename == __file__
    with pytest.warns(nadir.NadirWarning) as caught:
        nadir.solve(grid=GRID, model=dict(potential=POTENTIAL, beta=20), solver=dict(max_steps=1))
    assert caught.pop(nadir.ConvergenceWarning).message.name == "max-steps"
    with pytest.warns(nadir.NadirWarning, match="linspace"):
        potential = np.linspace(-8, 8, 64) ** 2 / 2
        nadir.solve(grid=dict(box=[[-8, 8]], points=64), model=dict(potential=potential))


def test_everything_public_has_a_docstring():
    for name in set(nadir.__all__) - {"__version__"}:
        assert getattr(nadir, name).__doc__, name


def test_axes_that_are_named_in_another_order_keep_their_meaning():
    import xarray

    x, y = nadir.solve(grid=GRID, model=dict(potential=POTENTIAL)).axes
    image = xarray.DataArray(trap(x[None, :], y[:, None]), dims=("y", "x"))
    for potential in image, lambda y, x: trap(x, y):
        columns = nadir.solve(grid=GRID, model=dict(potential=potential)).columns
        assert (columns["center_x"], columns["energy"]) == pytest.approx((1, 1.5))
