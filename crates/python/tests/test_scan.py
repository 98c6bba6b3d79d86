"""Scans, as Datasets and as they arrive."""

import io
import itertools
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray

import nadir

LINE = dict(box=[[-9, 9]], points=64)
OSCILLATOR = dict(
    grid=LINE, parameters=dict(w=1, c=0), model=dict(potential="w^2*x^2/2 + c", beta=0)
)
FILE = """
[parameters]
w = 1
c = 0
[grid]
box = [[-9, 9]]
points = 64
[model]
potential = "w^2*x^2/2 + c"
beta = 0
[scan]
w = [2, 1]
c = [0, 1, 2]
"""


def test_scanned_names_are_dimensions():
    data = nadir.scan(**OSCILLATOR, scan=dict(w=[2, 1], c=np.linspace(0, 1, 5)))
    assert data.energy.dims == ("w", "c") and list(data.w) == [2, 1]
    assert abs(data.energy - (data.w / 2 + data.c)).max() < 1e-9
    assert data.energy.units == "ħω" and data.converged.all() and "state" not in data


def test_states_come_with_their_axes():
    data = nadir.scan(**OSCILLATOR, scan=dict(w=range(1, 3)), state=True, history=True)
    exact = (data.w / np.pi) ** 0.25 * np.exp(-data.w * data.x**2 / 2)
    assert data.state.dims == ("w", "x") and abs(data.state - exact).max() < 1e-6
    assert data.history_energy.dims == ("w", "step")


def test_a_mixture_has_a_dimension_of_components():
    model = dict(potential="x^2/2", beta=np.array([[2, 1], [1, 3]]), norms=[0.25, 0.75])
    data = nadir.scan(grid=LINE, model=model, state=True)
    assert data.state.dims == ("component", "x")
    assert np.allclose((data.state**2).sum("x") * 18 / 64, [0.25, 0.75])


def test_laboratory_units_and_a_grid_that_moves_with_the_trap():
    atoms = dict(species="Rb87", number=10, scattering_length="0 a0", dimensions=1)
    data = nadir.scan(
        atoms=atoms | dict(trap=["50 Hz", "9 kHz", "9 kHz"]),
        grid=dict(box=[[-12, 12]], points=64),
        scan=dict(trap_x=["0.05 kHz", "80 Hz"]),
        state=True,
    )
    assert data.trap_x.units == "kHz" and np.allclose(data.trap_x, [0.05, 0.08])
    assert (data.mu_hz.units, data.rms_x_um.units) == ("Hz", "µm")
    assert data.peak_density_per_um.units == "µm^-1"
    assert data.x_um.dims == ("x",) and data.x_position.dims == ("trap_x", "x")


def test_failed_points_are_marked_and_counted():
    tables = OSCILLATOR | dict(model=dict(potential="w*x^2/2 + sqrt(c)"))
    with pytest.warns(nadir.ConvergenceWarning, match="invalid at 2 of 3 points, first at c = -1"):
        data = nadir.scan(**tables, scan=dict(c=[4, -1, -2]), state=True)
    assert list(data.status) == ["converged", "invalid", "invalid"]
    assert list(data.converged) == [True, False, False]
    assert data.energy[0] == pytest.approx(2.5) and data.energy[1:].isnull().all()
    assert data.state[1:].isnull().all()


def test_a_value_that_comes_twice_keeps_both_results():
    data = nadir.scan(**OSCILLATOR, scan=dict(w=[1, 2], c=[0, 1, 0]))
    assert list(data.c) == [0, 1, 0] and data["index"].values.tolist() == [[0, 1, 2], [3, 4, 5]]


def test_a_stream_gives_the_same_and_marks_what_it_lacks(command):
    Path("scan.toml").write_text(FILE)
    assert command("nadir-tools", "run", "scan.toml", "-o", "scan.results").returncode == 0
    solved = nadir.scan("scan.toml", state=True)
    xarray.testing.assert_identical(nadir.dataset("scan.results", state=True), solved)
    stream = io.BytesIO(Path("scan.results").read_bytes())
    part = nadir.dataset(itertools.islice(nadir.read(stream), 4))
    assert list(part.status.sel(w=1)) == ["converged", "missing", "missing"]
    assert part.energy.sel(w=1, c=0) == pytest.approx(0.5) and part.energy.isnull().sum() == 2


def test_lone_results_lie_along_one_dimension():
    data = nadir.dataset(
        nadir.solve(**OSCILLATOR | dict(parameters=dict(w=w, c=0))) for w in (1, 2)
    )
    assert data.energy.dims == ("point",) and np.allclose(data.energy, [0.5, 1])


def test_results_arrive_from_an_endless_scan_without_xarray(monkeypatch):
    monkeypatch.setitem(sys.modules, "xarray", None)
    endless = OSCILLATOR | dict(scan=dict(c={"from": 0, "to": 1e9, "count": 10**9 + 1}))
    with pytest.raises(ImportError, match="nadir.iterate"):
        nadir.scan(**endless)
    for c, result in zip(range(300), nadir.iterate(**endless), strict=False):
        assert result.scanned == dict(c=c)
        assert result.columns["energy"] == pytest.approx(c + 0.5)
        if c == 5:
            assert nadir.solve(**OSCILLATOR).columns["energy"] == pytest.approx(0.5)


def test_spin_comes_through_with_its_scanned_column():
    model = dict(potential="x^2/2", beta=10, spin=1, spin_exchange=1)
    data = nadir.scan(grid=LINE, model=model, scan=dict(magnetization=[0, 0.5]))
    assert np.allclose(data.norm_1 - data.norm_3, data.scan_magnetization)


def test_spectra_come_through_with_their_modes():
    tables = OSCILLATOR | dict(scan=dict(w=[1, 2]), spectrum=dict(modes=2))
    data = nadir.scan(**tables, state=True)
    assert abs(data.frequency_2 - 2 * data.w).max() < 1e-5 and data.frequency_2.units == "ω"
    assert data.mode_u.dims == ("w", "mode", "x")
    assert np.allclose((abs(data.mode_u) ** 2 - abs(data.mode_v) ** 2).sum("x") * 18 / 64, 1)


def test_a_slow_name_may_come_back_to_a_value():
    tables = dict(grid=dict(box=[[-8, 8]], points=64), model=dict(potential="(w*x)^2/2"))
    data = nadir.scan(**tables, parameters=dict(w=1), scan=dict(w=[1, 2, 1], beta=[0, 1]))
    assert data.energy.shape == (3, 2) and data.converged.all()
    assert data.energy.sel(beta=0).values == pytest.approx([0.5, 1, 0.5])
