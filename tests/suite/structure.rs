//! The modules depend on each other as the design says.

use std::fs;
use std::path::Path;

fn sources(folder: &Path) -> Vec<String> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths
        .flat_map(|path| {
            if path.is_dir() { sources(&path) } else { vec![fs::read_to_string(path).unwrap()] }
        })
        .collect()
}

#[test]
fn each_module_uses_only_those_above_it_in_the_design() {
    let rows =
        include_str!("../../docs/design.md").lines().filter_map(|line| line.strip_prefix("| `"));
    let modules: Vec<_> = rows.filter_map(|row| row.split('`').next()).collect();
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let folders =
        fs::read_dir(&root).unwrap().filter(|entry| entry.as_ref().unwrap().path().is_dir());
    assert_eq!(modules.len(), folders.count());
    for (place, module) in modules.iter().enumerate() {
        let text = sources(&root.join(module)).concat();
        for later in &modules[place + 1..] {
            assert!(!text.contains(&format!("crate::{later}::")), "`{module}` uses `{later}`");
        }
    }
}
