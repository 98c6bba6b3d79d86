//! Potentials and starts from files.

use crate::{assert_refused, assert_sound, solve, tools};
use nadir_format::{Job, JobReader};
use std::process::Output;

const GRID: &str = "[grid]\nbox = [[-1, 1], [0, 3]]\npoints = [2, 3]\n";
const POTENTIAL: &str = "[model]\npotential_file = \"data\"\n";
const START: &str = "[start]\nfile = \"data\"\n";
const VALUES: [f64; 6] = [-1.5, 2.0, 3.0, 4.0, 5.0, 6.25];

/// Packs `problem` from a folder in which the file `data` holds `bytes`.
fn pack(problem: &str, bytes: &[u8]) -> Output {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("data"), bytes).unwrap();
    std::fs::write(folder.path().join("p.toml"), problem).unwrap();
    tools(&["pack", folder.path().join("p.toml").to_str().unwrap()], "")
}

#[track_caller]
fn job(problem: &str, bytes: &[u8]) -> Job {
    let packed = pack(problem, bytes);
    assert!(packed.status.success(), "{}", crate::text(&packed.stderr));
    JobReader::new(&packed.stdout[..]).next().unwrap().unwrap().jobs.remove(0)
}

fn values(job: &Job, field: usize) -> &[f64] {
    &job.fields[field].terms[0].factors[0].values
}

fn npy(
    descriptor: &str,
    fortran: bool,
    shape: &str,
    data: impl IntoIterator<Item = u8>,
) -> Vec<u8> {
    let order = if fortran { "True" } else { "False" };
    let header =
        format!("{{'descr': '{descriptor}', 'fortran_order': {order}, 'shape': {shape}, }}");
    b"\x93NUMPY\x01\x00\x76\x00"
        .iter()
        .copied()
        .chain(format!("{header:117}\n").into_bytes())
        .chain(data)
        .collect()
}

fn doubles(values: &[f64]) -> impl Iterator<Item = u8> {
    values.iter().flat_map(|value| value.to_le_bytes())
}

#[test]
fn arrays_are_read_in_either_order_width_and_endianness() {
    let by_column = [0, 3, 1, 4, 2, 5].map(|i| VALUES[i]);
    for bytes in [
        npy("<f8", false, "(2, 3)", doubles(&VALUES)),
        npy(">f8", true, "(2, 3)", by_column.iter().flat_map(|value| value.to_be_bytes())),
        npy(">f4", false, "(2, 3)", VALUES.iter().flat_map(|&value| (value as f32).to_be_bytes())),
        npy(
            "<f4",
            true,
            "(1, 2, 3)",
            by_column.iter().flat_map(|&value| (value as f32).to_le_bytes()),
        ),
    ] {
        assert_eq!(values(&job(&format!("{GRID}{POTENTIAL}"), &bytes), 0), VALUES);
    }
    let complex = npy("<c16", false, "(3,)", doubles(&VALUES));
    let start = job(&format!("[grid]\nbox = [[0, 1]]\n{START}"), &complex);
    assert_eq!(
        (values(&start, 0), values(&start, 1)),
        (&[-1.5, 3.0, 5.0][..], &[2.0, 4.0, 6.25][..])
    );
}

#[test]
fn tables_are_read_as_people_save_them() {
    for table in [
        "-1.5 2 3\n4 5 6.25",
        "a,b,c,remark\n-1.5,2,3,looks good\n4,5,6.25,\n",
        "\u{feff}Potential, run 7\r\n\r\n−1,5;2;3;\r\n4;5;6,25;\r\n;;;\r\n",
        "# made by hand\n\"-1.5\", 2, 3 \n4, 5, 0.625D1\n",
        "V\n-1.5\n2\n3\n4\n5\n6.25\n",
        "x\ty\tV\n-1\t0\t-1.5\n0\t0\t4\n-1\t1\t2\n0\t1\t5\n-1\t2\t3\n0\t2\t6.25\n",
        ",y,x,t,V (a.u.)\n0,0,-1,9,-1.5\n1,1,-1,9,2\n2,2,-1,9,3\n3,0,0,9,4\n4,1,0,9,5\n5,2,0,9,6.25\n",
    ] {
        assert_eq!(
            values(&job(&format!("{GRID}{POTENTIAL}"), table.as_bytes()), 0),
            VALUES,
            "{table}"
        );
    }
}

#[test]
fn a_table_with_coordinates_gives_the_grid() {
    let table: String =
        (-32..32).map(|i| f64::from(i) / 4.0).map(|x| format!("{x} {}\n", x * x / 2.0)).collect();
    assert_sound(
        &solve(&pack(&format!("{POTENTIAL}dimensions = 1"), table.as_bytes()))[0],
        "energy",
        0.5,
        1e-12,
    );
    let shifted = format!("{POTENTIAL}[grid]\nbox = [[-9, 9]]");
    assert_refused(&pack(&shifted, table.as_bytes()), &["line 1: x = -8 is no point of the grid"]);
}

/// Such a table gives the grid, so a row that is taken for a title would shrink the box unseen.
#[test]
fn a_spoilt_first_row_is_no_title() {
    let problem = format!("{POTENTIAL}dimensions = 1");
    for row in ["n/a,2", "(2),2", "2-,2", "#DIV/0!,2", "－２,２"] {
        let refused = pack(&problem, format!("x,V\n{row}\n-1,1\n0,0\n1,1\n").as_bytes());
        assert_refused(&refused, &["above line 3", "is not a number"]);
    }
    let numbered = job(&format!("{GRID}{POTENTIAL}"), b",0,1,2\n0,-1.5,2,3\n1,4,5,6.25");
    assert_eq!(values(&numbered, 0), VALUES);
}

#[test]
fn an_exported_table_is_read_in_the_units_of_the_problem() {
    let atoms = "[atoms]\nspecies = \"Rb87\"\nnumber = 100\nscattering_length = \"100 a0\"\n\
                 trap = [\"10 Hz\", \"2 kHz\", \"2 kHz\"]\ndimensions = 1\n";
    let earlier = format!("{atoms}[grid]\nbox = [[-32, 32]]\npoints = 64");
    let results = tools(&["run", "-", "-o", "-"], &earlier).stdout;
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("state.csv");
    nadir_tests::run("nadir-tools", &["export", "-o", path.to_str().unwrap()], &results);
    let table = std::fs::read(path).unwrap();

    // ℓ = √(ħ/mω) is 3.41029 µm, so the box ends at 9.3834 ℓ, where the trap is 44.024 ħω.
    let in_lab = job(&format!("{atoms}{POTENTIAL}{START}"), &table);
    let plain = job(&format!("{POTENTIAL}dimensions = 1"), &table);
    for job in [&in_lab, &plain] {
        assert!((job.grid[0].max - 9.3834).abs() < 1e-3, "{:?}", job.grid);
        let term = job.fields[0].terms.last().unwrap();
        assert!((term.coefficient * term.factors[0].values[0] - 44.024).abs() < 1e-2);
    }
}

#[test]
fn files_that_do_not_fit_are_refused() {
    let not_finite = [1.0, 2.0, 3.0, 4.0, f64::NAN, 6.0];
    for (bytes, words) in [
        (npy("<f8", false, "(3, 2)", doubles(&VALUES)), &["[3, 2]", "[2, 3]", "transpose"][..]),
        (npy("<f8", false, "(99999999999, 3)", doubles(&VALUES)), &["holds 48"]),
        (npy("<f8", false, "(2, 3)", doubles(&not_finite)), &["[1, 1]", "NaN"]),
        (npy("<c16", false, "(2, 3)", doubles(&[1.0; 12])), &["complex"]),
        (npy("<U1", false, "(2, 3)", [0; 24]), &["<U1"]),
        (b"\x93NUMPY\x02\x00\xff\xff\xff\xff".to_vec(), &["cut short"]),
        (b"1 2\n3 4\n5 6".to_vec(), &["[3, 2]", "[2, 3]"]),
        (b"x\n1\n2\n3\n4\n5\n6".to_vec(), &["no column of values"]),
        (b"1 2 3\n4 5".to_vec(), &["line 2 has 2 numbers"]),
        (b"1 2 3\n4 n/a 6".to_vec(), &["line 2: `n/a`"]),
        (b"1.5;2;3\n4;1,234;6".to_vec(), &["one decimal mark"]),
    ] {
        let refused = pack(&format!("{GRID}{POTENTIAL}"), &bytes);
        assert_refused(&refused, words);
        assert_refused(&refused, &["line 5", "`potential_file`"]);
    }
}

#[test]
fn an_earlier_result_is_resampled_as_a_start() {
    let model = "[model]\npotential = \"((x - 1)^2 + y^2)/2\"\n";
    let earlier =
        format!("{model}[grid]\nbox = [[-7, 9], [-8, 8]]\npoints = 96\n[scan]\nbeta = [50, 0]");
    let results = tools(&["run", "-", "-o", "-"], &earlier).stdout;
    let later = format!("{model}[grid]\nbox = [[-10, 10], [-7, 7]]\npoints = [50, 45]\n{START}");
    assert_refused(&pack(&later, &results), &["several results", "index"]);
    let start = job(&format!("{later}index = 1"), &results);
    for (index, value) in values(&start, 1).iter().enumerate() {
        let (x, y) =
            (start.grid[0].coordinate(index / 45) - 1.0, start.grid[1].coordinate(index % 45));
        let wanted = (-(x * x + y * y) / 2.0).exp() / std::f64::consts::PI.sqrt();
        assert!((value - wanted).abs() < 1e-7, "{value} at {x}, {y}");
    }
}
