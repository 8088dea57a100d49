//! A module imports only from those that `lib.rs` declares before it.

use std::fs;
use std::path::{Path, PathBuf};

fn sources(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) => Vec::from_iter(Some(path.with_extension("rs")).filter(|file| file.exists())),
    }
}

#[test]
fn imports_run_one_way_and_one_module_knows_hdf5() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let front = fs::read_to_string(root.join("lib.rs")).unwrap();
    let modules: Vec<_> = front
        .lines()
        .filter_map(|line| line.trim_start_matches("pub ").strip_prefix("mod ")?.strip_suffix(';'))
        .collect();
    assert!(modules.len() > 10);
    for (place, module) in modules.iter().enumerate() {
        let files = sources(&root.join(module));
        assert!(!files.is_empty(), "{module}");
        for file in
            files.iter().filter(|file| !file.strip_prefix(&root).unwrap().to_string_lossy().contains("tests"))
        {
            let text = fs::read_to_string(file).unwrap();
            let later = modules[place + 1..].iter().find(|later| text.contains(&format!("crate::{later}")));
            assert!(later.is_none() && !text.contains("crate::{"), "{} imports {later:?}", file.display());
            assert!(*module == "hdf5" || !text.contains("rust_hdf5"), "{}", file.display());
        }
    }
}
