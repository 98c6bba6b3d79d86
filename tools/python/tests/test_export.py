"""Each export, read by its real reader, against the stream as nadir.py reads it."""

import csv
import json
import os
import shutil
import subprocess
from xml.etree import ElementTree

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLImageDataReader

import nadir


@pytest.fixture
def export(tools, tmp_path):
    def run(results, ending, *flags):
        path = tmp_path / f"out.{ending}"
        tools("export", results, "-o", path, *flags)
        return path

    return run


def stacked(values):
    return values[0] if len(values) == 1 else np.array(values)


def dataset(results, name):
    """The datasets of all results, with NaN for what one lacks."""
    arrays = [result.datasets.get(name) for result in results]
    largest = max((array for array in arrays if array is not None), key=np.size)
    filled = [np.full_like(largest, np.nan) for _ in arrays]
    for target, array in zip(filled, arrays, strict=True):
        if array is not None:
            target[: len(array)] = array
    return stacked(filled)


def read_npz(path):
    with np.load(path) as file:
        return dict(file)


def read_h5(path):
    with h5py.File(path) as file:
        return {
            name: (data.asstr() if h5py.check_string_dtype(data.dtype) else data)[()]
            for name, data in file.items()
        }


def read_mat(path):
    """The variables with MATLAB's order of indices, and no extents of 1."""

    def value(data):
        kind = data.attrs["MATLAB_class"]
        if data.attrs.get("MATLAB_empty"):
            return "" if kind == b"char" else np.empty(0)
        array = data[()].T.squeeze()
        if kind == b"char":
            return array.tobytes().decode("utf-16-le")
        if kind == b"cell":
            return [value(data.file[reference]) for reference in array]
        return array["real"] + 1j * array["imag"] if array.dtype.names else array

    with h5py.File(path) as file:
        return {name: value(data) for name, data in file.items() if not name.startswith("#")}


READERS = {"npz": read_npz, "h5": read_h5, "mat": read_mat}


def test_npy(results, export):
    states = dataset(list(nadir.read(results)), "state")
    assert_array_equal(np.load(export(results, "npy")), states, strict=True)


@pytest.mark.parametrize("ending", READERS)
def test_archives_hold_arrays_columns_axes_and_settings(results, export, ending):
    found, wanted = READERS[ending](export(results, ending)), list(nadir.read(results))
    first = wanted[0]
    for name in first.datasets:
        array = dataset(wanted, name)
        if ending == "mat":
            leading = (len(wanted) > 1) + (name == "state" and "norm_1" in first.columns)
            array = np.moveaxis(array, range(leading), range(-1, -1 - leading, -1)).squeeze()
        assert_array_equal(found[name], array, strict=True)
    for name in first.columns:
        cells = [result.columns[name] for result in wanted]
        cells = [";".join(cell) for cell in cells] if name == "warnings" else cells
        spelt = {"Ω": "Omega", "μ": "mu_"}.get(name, name) if ending == "mat" else name
        assert_array_equal(found[spelt], stacked(cells))
    for name, axis in zip("xyz", first.axes, strict=False):
        assert_array_equal(found[name], axis, strict=True)
    for name, setting in first.settings.items():
        assert_array_equal(found[name], setting)


@pytest.mark.parametrize("ending", READERS)
def test_parameters_and_a_picked_result(solved, export, ending):
    read = READERS[ending]
    columns = read(export(solved("scan", "--no-state"), ending))
    assert "state" not in columns
    assert_allclose(columns["energy"], [1, np.nan, 0.75], atol=1e-9)
    assert columns["parameter_offset"] == 0.5
    assert columns["potential_text"] == "x^2/(2*energy^2) + offset"
    picked = read(export(solved("scan"), ending, "--index", "2"))
    assert picked["state"].shape == (96,)
    assert picked["scan_energy"] == 2


@pytest.mark.parametrize("ending", READERS)
def test_modes_are_stacked_and_padded(with_modes, export, ending):
    path, modes = with_modes
    found = READERS[ending](export(path, ending))
    for number, name in enumerate(["mode_u", "mode_v"]):
        array = found[name]
        if ending == "mat":
            array = np.moveaxis(array.T, -2, -1)
        for row, result in enumerate(nadir.read(path)):
            wanted = modes[row][number]
            assert_array_equal(getattr(result, name), wanted, strict=True)
            assert_array_equal(array[row, : len(wanted)], wanted, strict=True)
        assert np.isnan(array[1, 2]).all()


def test_vti_holds_the_modes(with_modes, export):
    (path, modes), reader = with_modes, vtkXMLImageDataReader()
    reader.SetFileName(str(export(path, "vti")))
    reader.Update()
    state, (u, v) = next(nadir.read(path)).state, modes[1]
    change = 2 * (state.conj() * u[1] + state * v[1]).real
    name, wanted = ("re", change) if np.iscomplexobj(state) else ("2", change[1])
    found = reader.GetOutput().GetPointData().GetArray(f"mode_2_density_{name}_at_1")
    assert_allclose(vtk_to_numpy(found), wanted.ravel(order="F"), atol=1e-14)


def octave(path, expression):
    """The value of `expression` once Octave has loaded the file."""
    if not shutil.which("octave-cli") and not os.environ.get("CI"):
        pytest.skip("Octave is not installed")
    script = f"load('{path}'); disp(jsonencode({expression}))"
    done = subprocess.run(["octave-cli", "-qfH", "--eval", script], capture_output=True, check=True)
    return json.loads(done.stdout)


def test_octave_reads_the_marks_of_a_scan_and_greek_names(solved, export):
    marks = "cellstr(char(status_chars)), cellstr(char(warnings_chars)), converged, warned"
    assert octave(export(solved("greek"), "mat"), f"{{{marks}, Omega, mu_, size(state)}}") == [
        ["converged", "invalid", "converged"],
        ["", "", "box-too-small"],
        [1, 0, 1],
        [0, 0, 1],
        [1, 0, 20],
        [3, 3, 3],
        [64, 3],
    ]
    picked = export(solved("greek"), "mat", "--index", "1")
    assert octave(picked, f"{{{marks}, parameter_Omega}}") == [["invalid"], [""], [0], [0], [0]]


def test_octave_reads_a_complex_state(solved, export):
    value = next(nadir.read(solved("complex"))).state[10, 7]
    found = octave(export(solved("complex"), "mat"), "[real(state(11, 8)), imag(state(11, 8))]")
    assert_allclose(found, [value.real, value.imag], atol=1e-12)


def test_lab_units_integrate_to_the_number_of_atoms(solved, export):
    file = read_npz(export(solved("lab"), "npz"))
    density = file["state"] ** 2
    density *= file["peak_density_per_um2"] / density.max()
    cell = np.diff(file["x_um"])[0] * np.diff(file["y_um"])[0]
    assert density.sum() * cell == pytest.approx(5000, rel=1e-10)


def quantities(result):
    """What .vti and .csv hold at each point."""
    components = result.state.reshape(-1, *map(len, result.axes))
    found = {"density": (abs(components) ** 2).sum(axis=0)}
    for number, state in enumerate(components, 1):
        parts = {"state": state}
        if np.iscomplexobj(state):
            parts = {"state_re": state.real, "state_im": state.imag, "phase": np.angle(state)}
        suffix = f"_{number}" if len(components) > 1 else ""
        found |= {name + suffix: part for name, part in parts.items()}
        found[f"density{suffix}"] = abs(state) ** 2
    return found


def test_vti(results, export):
    reader = vtkXMLImageDataReader()
    reader.SetFileName(str(export(results, "vti")))
    reader.Update()
    image, wanted = reader.GetOutput(), list(nadir.read(results))
    corner = image.GetPoint(image.GetNumberOfPoints() - 1)
    for number, axis in enumerate(wanted[0].axes):
        assert image.GetDimensions()[number] == len(axis)
        assert image.GetOrigin()[number] == axis[0]
        assert corner[number] == pytest.approx(axis[-1], abs=1e-13)
    fields = image.GetFieldData()
    energies = [result.columns["energy"] for result in wanted]
    assert_array_equal(vtk_to_numpy(fields.GetArray("energy")), energies)
    for row, result in enumerate(wanted):
        assert fields.GetAbstractArray("status").GetValue(row) == result.columns["status"]
        suffix = f"_at_{row}" if len(wanted) > 1 else ""
        for name, values in quantities(result).items() if result.state is not None else ():
            found = vtk_to_numpy(image.GetPointData().GetArray(name + suffix))
            assert_allclose(found, values.ravel(order="F"), rtol=1e-14)


def test_csv(results, export):
    with export(results, "csv").open(newline="") as file:
        lines = list(csv.DictReader(file))
    for result in (result for result in nadir.read(results) if result.state is not None):
        own = [line for line in lines if int(line.get("index", 0)) == result.columns["index"]]
        wanted = dict(zip("xyz", np.meshgrid(*result.axes, indexing="ij"), strict=False))
        if "potential" in result.datasets:
            wanted["potential"] = result.datasets["potential"]
        for name, values in (wanted | quantities(result)).items():
            assert_allclose([float(line[name]) for line in own], values.ravel(), rtol=1e-14)


def test_csv_without_states_is_the_table(solved, export, tools):
    results = solved("scan", "--no-state")
    assert export(results, "csv").read_bytes() == tools("table", results)


def test_svg_is_well_formed(results, tools, tmp_path):
    tools("plot", results, "-o", tmp_path / "out.svg")
    labels = ElementTree.parse(tmp_path / "out.svg").findall("{*}text")
    assert any("density" in label.text or "energy" in label.text for label in labels)
