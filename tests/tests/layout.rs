//! The rules of `docs/architecture.md` that a compiler does not keep.

use std::path::{Path, PathBuf};

/// The kernel's modules. Each may import only those before it.
const LAYERS: [&str; 9] =
    ["api", "machine", "space", "terms", "hamiltonian", "solvers", "report", "strategy", "plan"];

/// Every Rust file below `folder`, with its text.
fn sources(folder: &Path) -> Vec<(PathBuf, String)> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let of = |path: PathBuf| match path.extension() {
        None if path.is_dir() => sources(&path),
        Some(ending) if ending == "rs" => {
            vec![(path.clone(), std::fs::read_to_string(path).unwrap())]
        }
        _ => Vec::new(),
    };
    paths.flat_map(of).collect()
}

#[test]
fn the_kernels_modules_import_one_way() {
    let root = nadir_tests::root().join("crates/kernel/src");
    let files = sources(&root);
    assert!(files.len() > 50);
    for (path, text) in files.iter().filter(|(path, _)| *path != root.join("lib.rs")) {
        let within = path.strip_prefix(&root).unwrap();
        let own = LAYERS.iter().position(|layer| within.starts_with(layer));
        let own = own.unwrap_or_else(|| panic!("{within:?} lies in no layer"));
        // That many would lead to the crate's root, past the check below.
        let depth = within.iter().count() - usize::from(within.ends_with("mod.rs"));
        let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
        assert!(!code.contains(&"super::".repeat(depth)), "{within:?} reaches out by `super`");
        // A link in a comment imports nothing.
        let lines = text.lines().filter(|line| !line.trim_start().starts_with("//"));
        for rest in lines.flat_map(|line| line.split("crate::").skip(1)) {
            let is_allowed =
                LAYERS[..=own].iter().any(|layer| rest.starts_with(&format!("{layer}::")));
            assert!(is_allowed, "{within:?} imports crate::{rest}");
        }
    }
}

#[test]
fn a_term_is_named_in_few_files() {
    let crates = std::fs::read_dir(nadir_tests::root().join("crates")).unwrap();
    let folders =
        crates.map(|entry| entry.unwrap().path()).chain([nadir_tests::root().join("tools")]);
    let names_it = |(path, text): &(PathBuf, String)| {
        let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
        !path.ends_with("tests.rs") && code.to_lowercase().contains("rabi")
    };
    let files = folders.flat_map(|folder| sources(&folder.join("src"))).filter(names_it);
    let files: Vec<_> = files.map(|(path, _)| path).collect();
    assert!((1..=8).contains(&files.len()), "{files:#?}");
}
