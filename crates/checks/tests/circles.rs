//! Inside each crate, the modules form a line: none uses one that uses it.
#![allow(clippy::unwrap_used, reason = "the helpers here are test code too")]

use std::fs;
use std::path::{Path, PathBuf};

/// Where a package may have the root of a crate, besides `src/bin`.
const ROOTS: [&str; 4] = ["src/lib.rs", "src/main.rs", "build.rs", "build/main.rs"];

#[test]
fn no_crate_has_a_circle() {
    let crates = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    let roots = roots_under(crates);
    assert!(roots.contains(&crates.join("backend-fides/protocol/src/lib.rs")), "{roots:?}");

    let found: String = roots.iter().map(|root| report(root, crates)).collect();
    assert!(found.is_empty(), "move what these files share into a file of its own:\n\n{found}");
}

#[test]
fn a_circle_is_found_through_reexports_and_macros() {
    let found = planted(&[
        ("lib.rs", "mod a; mod b; mod c; pub use a::A as Renamed; pub use b::*;"),
        ("a.rs", "use crate::{b, c::C}; pub struct A;"),
        ("b.rs", "pub fn b() { println!(\"{:?}\", super::Renamed); }"),
        ("c.rs", "pub struct C;"),
    ]);
    assert_eq!(found, "a.rs uses b.rs (crate::b)\nb.rs uses a.rs (super::Renamed)\n\n");
}

#[test]
fn a_parent_and_its_child_make_a_circle() {
    let found = planted(&[
        ("lib.rs", "mod a;"),
        ("a/mod.rs", "mod b; const N: u8 = b::M;"),
        ("a/b.rs", "use super::N; pub const M: u8 = 1;"),
    ]);
    assert_eq!(found, "a/b.rs uses a/mod.rs (super::N)\na/mod.rs uses a/b.rs (b::M)\n\n");
}

#[test]
fn a_folder_counts_as_one() {
    let found = planted(&[
        ("lib.rs", "mod a; mod b;"),
        ("a/mod.rs", "pub mod high; pub mod low;"),
        ("a/high.rs", "type High = crate::b::B;"),
        ("a/low.rs", "pub struct Low;"),
        ("b.rs", "pub type B = crate::a::low::Low;"),
    ]);
    assert!(
        found.contains("a/high.rs uses b.rs") && found.contains("b.rs uses a/low.rs"),
        "{found}"
    );
}

#[test]
fn reexports_doc_links_and_tests_make_no_circle() {
    let found = planted(&[
        ("lib.rs", "mod a; mod b; pub use {a::A, b::B, std::io::Error}; struct Shared;"),
        ("a.rs", "use crate::{B, Error, Shared}; pub struct A;"),
        (
            "b.rs",
            "/// See [`crate::A`].
            pub struct B;
            pub use crate::A;
            #[cfg(test)] fn helper(_: crate::A) {}
            #[cfg(test)] mod tests { use crate::A; }",
        ),
    ]);
    assert_eq!(found, "");
}

/// The root files of all packages in a folder, however deep.
fn roots_under(folder: &Path) -> Vec<PathBuf> {
    let mut roots = Vec::new();
    if folder.join("Cargo.toml").is_file() {
        roots.extend(ROOTS.map(|root| folder.join(root)));
        for program in entries(&folder.join("src/bin")) {
            roots.push(if program.is_dir() { program.join("main.rs") } else { program });
        }
        roots.retain(|root| root.is_file());
    }
    for inner in entries(folder).filter(|path| path.is_dir() && !path.ends_with("target")) {
        roots.extend(roots_under(&inner));
    }
    roots
}

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path())
}

/// A paragraph for each circle, with paths that start from `base`.
fn report(root: &Path, base: &Path) -> String {
    let circles = hssm_checks::circles(root).unwrap();
    let text: String = circles.iter().map(|circle| format!("{circle}\n")).collect();
    text.replace(base.join("").to_str().unwrap(), "").replace('\\', "/")
}

/// The report on a crate made of these files.
fn planted(files: &[(&str, &str)]) -> String {
    let folder = tempfile::tempdir().unwrap();
    for (name, source) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, source).unwrap();
    }
    report(&folder.path().join("lib.rs"), folder.path())
}
