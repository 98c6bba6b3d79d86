//! The real readers try every format in tools/python/tests.

use super::*;

fn exported(name: &str, flags: &[&str], input: &[u8]) -> Vec<u8> {
    let folder = Folder::new();
    let path = folder.path(name);
    succeeds(&[&["export", "-o", &path], flags].concat(), input);
    assert_eq!(folder.files(), 1);
    std::fs::read(path).unwrap()
}

/// The header and the doubles of an .npy file.
fn npy(bytes: &[u8]) -> (&str, Vec<f64>) {
    let end = 10 + usize::from(u16::from_le_bytes([bytes[8], bytes[9]]));
    let doubles = bytes[end..].as_chunks().0.iter().map(|&double| f64::from_le_bytes(double));
    (text(&bytes[10..end]), doubles.collect())
}

#[test]
fn a_stack_keeps_a_place_for_every_result() {
    let mut scan = [0, 1, 2].map(|index| point(index, 3));
    scan[0].datasets.clear();
    scan[2].datasets[0] = Dataset::new("state", vec![1, 4, 3], true, [1.0, -1.0].repeat(12));
    let input = stream(scan);
    let bytes = exported("a.npy", &[], &input);
    let (header, doubles) = npy(&bytes);
    assert!(header.contains("'<c16'") && header.contains("(3, 4, 3)"), "{header}");
    assert!(doubles[..24].iter().all(|double| double.is_nan()));
    assert_eq!(doubles[24..28], [100.0, 0.0, 101.0, 0.0]);
    assert_eq!(doubles[48..], [1.0, -1.0].repeat(12));

    let bytes = exported("a.NPY", &["--index", "1"], &input);
    let (header, doubles) = npy(&bytes);
    assert!(header.contains("'<f8'") && header.contains("(4, 3)"), "{header}");
    assert_eq!(doubles, point(1, 3).datasets[0].values);
}

#[test]
fn csv_has_a_line_for_each_grid_point() {
    let bytes = exported("a.csv", &[], &points(0..2, 2));
    let lines: Vec<_> = text(&bytes).lines().collect();
    assert_eq!(lines[0], "index,beta,status,x,y,density,state");
    assert_eq!(lines[1 + 12 + 5], "1,1.0,converged,-1.0,2.5,12544.0,112.0");
    assert_eq!(lines.len(), 25);
}

#[test]
fn every_format_has_its_signature() {
    let formats: [(_, &[u8]); 4] =
        [("a.npz", b"PK"), ("a.h5", b"\x89HDF"), ("a.mat", b"MATLAB 7.3"), ("a.vti", b"<?xml")];
    for (name, signature) in formats {
        assert!(exported(name, &[], &points(0..2, 2)).starts_with(signature), "{name}");
    }
}

#[test]
fn an_unconverged_state_is_announced() {
    let mut outcome = point(1, 2);
    outcome.status = "max-steps".into();
    let folder = Folder::new();
    let output = succeeds(&["export", "-o", &folder.path("a.npy")], &stream([outcome]));
    assert!(text(&output.stderr).contains("max-steps: 1 result (index 1)"));
}

#[test]
fn a_refusal_leaves_the_old_file() {
    let folder = Folder::new();
    let old = folder.file("old.npy", b"old");
    let (mut stateless, mut finer) = (point(0, 1), point(1, 2));
    stateless.datasets.clear();
    finer.grid[0].points = 8;
    finer.datasets[0] = Dataset::new("state", vec![1, 8, 3], false, vec![0.0; 24]);
    let whole = points(0..2, 2);
    fails(&["export", "-o", &old], &stream([stateless]), &["--no-state"]);
    fails(
        &["export", "-o", &old],
        &stream([point(0, 2), finer]),
        &["[1, 8, 3]", "[1, 4, 3]", "--index"],
    );
    fails(&["export", "-o", &old], &whole[..whole.len() - 1], &["cut short"]);
    fails(&["export", "-o", &old, "--index", "2"], &whole, &["index 2", "0 to 1"]);
    fails(&["export", "-o", &folder.path("a.txt")], &whole, &[".npz"]);
    assert_eq!((std::fs::read(&old).unwrap(), folder.files()), (b"old".to_vec(), 1));
}
