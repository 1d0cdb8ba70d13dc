//! The modules and their files depend on each other as the design says.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("src")
}

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path())
}

/// The code of a file or of all files in a folder, without comments.
fn code(path: &Path) -> String {
    if path.is_dir() {
        return entries(path).map(|entry| code(&entry)).collect();
    }
    let text = fs::read_to_string(path).unwrap();
    text.split_inclusive('\n').filter(|line| !line.trim_start().starts_with("//")).collect()
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty())
}

#[test]
fn each_module_uses_only_those_above_it_in_the_design() {
    let design = include_str!("../../docs/design.md");
    let table = design.split("\n## ").find(|section| section.starts_with("Modules")).unwrap();
    let rows = table.lines().filter_map(|line| line.strip_prefix("| `"));
    let modules: Vec<_> = rows.filter_map(|row| row.split('`').next()).collect();
    assert_eq!(modules.len(), entries(&root()).filter(|entry| entry.is_dir()).count());
    for (place, module) in modules.iter().enumerate() {
        let text = code(&root().join(module));
        for later in &modules[place + 1..] {
            assert!(!text.contains(&format!("crate::{later}::")), "`{module}` uses `{later}`");
        }
    }
}

/// The names that a file or a folder declares at its top level.
fn declared(code: &str) -> impl Iterator<Item = &str> {
    let is_item = |word: &&str| ["struct", "enum", "trait", "type", "const", "fn"].contains(word);
    let lines = code.lines().filter(|line| line.starts_with(char::is_alphabetic));
    lines.filter_map(move |line| words(line).skip_while(|word| !is_item(word)).nth(1))
}

/// Of the files of one folder, by name, those that are in a circle of imports or depend on one. An import
/// through a re-export counts for the file that declares the item.
fn in_circles(files: &BTreeMap<String, String>) -> Vec<&str> {
    let imports = |code: &str, name: &str, other: &str| {
        let statements = code.split("\nuse ").skip(1).filter_map(|rest| rest.split(';').next());
        let mut local = statements.filter(|path| {
            let first = words(path).next().unwrap_or_default();
            ["super", "self", "crate"].contains(&first)
        });
        local.any(|path| {
            let names_file = !path.starts_with("crate") && words(path).any(|word| word == name);
            let goes_elsewhere = path.starts_with("crate::") && path.matches("::").count() > 1;
            // `super::mass::Row` is no use of another file's `Row`.
            let is_qualified = !path.starts_with("crate") && path.matches("::").count() > 1;
            let names_item =
                !is_qualified && declared(other).any(|item| words(path).any(|word| word == item));
            names_file || (names_item && !goes_elsewhere)
        })
    };
    let mut left: Vec<&str> = files.keys().map(String::as_str).collect();
    let is_free = |left: &[&str], file: &str| {
        left.iter().all(|&other| other == file || !imports(&files[file], other, &files[other]))
    };
    while let Some(free) = left.iter().position(|file| is_free(&left, file)) {
        left.remove(free);
    }
    left
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let folders = [
        "engine/native",
        "model",
        "kernel",
        "batch",
        "batch/gradients",
        "large",
        "large/band",
        "sweep",
        "chemistry",
        "chemistry/load",
        "chemistry/rate",
        "chemistry/reaction",
        "cluster",
        "sbml",
        "bin/lockstep",
        "bin/lockstep/plot",
    ];
    for folder in folders {
        let name = |path: &Path| path.file_stem().unwrap().to_string_lossy().into_owned();
        let files = entries(&root().join(folder)).map(|path| (name(&path), code(&path)));
        let mut files: BTreeMap<_, _> = files.collect();
        files.remove("tests");
        // A folder's own imports are checked in its turn.
        files.iter_mut().filter(|(name, _)| root().join(folder).join(name).is_dir()).for_each(
            |(_, code)| {
                *code =
                    code.replace("use super::", "").replace(&format!("crate::{folder}"), "super")
            },
        );
        assert_eq!(in_circles(&files), [""; 0], "in `{folder}`");
    }
}

#[test]
fn a_circle_is_found_even_through_a_re_export() {
    let files = [("a", "\nuse super::b::B;\npub struct A;"), ("b", "\nuse super::A;"), ("c", "")];
    let files = files.map(|(name, code)| (name.to_owned(), code.to_owned())).into();
    assert_eq!(in_circles(&files), ["a", "b"]);
}
