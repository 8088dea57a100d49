//! The structure of the source, in the engine and in its Python binding: imports run one way, a
//! name means one thing, and a `let` binds one thing.
//!
//! Each check returns its faults, so that it can also be shown to fail on a small made-up source.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use syn::visit::{self, Visit};
use syn::{Expr, Item, Pat, UseTree, Visibility};

/// A module's path from the crate's root.
type Module = Vec<String>;
/// A path as it is written in a file, such as `super::view::View`.
type WrittenPath = Vec<String>;

const ENGINE: &str = "src";
const BINDING: &str = "python/src";

struct SourceFile {
    /// From the crate's source folder.
    path: PathBuf,
    text: String,
    syntax: syn::File,
}

impl SourceFile {
    fn parse(path: impl Into<PathBuf>, text: &str) -> Self {
        Self {
            path: path.into(),
            text: text.to_owned(),
            syntax: syn::parse_file(text).unwrap(),
        }
    }

    fn module(&self) -> Module {
        let stem = self.path.with_extension("");
        let parts = stem.iter().map(|part| part.to_str().unwrap().to_owned());
        parts
            .filter(|part| part != "mod" && part != "lib")
            .collect()
    }

    fn is_library_code(&self) -> bool {
        let is_outside = |part: &String| ["main", "tests", "testing"].contains(&part.as_str());
        !self.module().iter().any(is_outside)
    }

    /// Each path in its `use` items, and whether that is only passed on to others.
    fn uses(&self) -> Vec<(WrittenPath, bool)> {
        let mut uses = Vec::new();
        for item in &self.syntax.items {
            if let Item::Use(item) = item {
                for path in paths_of(&item.tree) {
                    uses.push((path, is_shared(&item.vis)));
                }
            }
        }
        uses
    }

    /// The paths outside `use` items and comments. They are found in the text, to see into macros.
    fn inline_paths(&self) -> Vec<WrittenPath> {
        let ends_path = |letter: char| !(letter.is_alphanumeric() || "_:".contains(letter));
        let mut paths = Vec::new();
        for line in self.text.lines() {
            if line.trim_start().starts_with("//") || line.contains("use ") {
                continue;
            }
            for word in line.split(ends_path).filter(|word| word.contains("::")) {
                paths.push(word.split("::").map(str::to_owned).collect());
            }
        }
        paths
    }
}

fn is_shared(visibility: &Visibility) -> bool {
    !matches!(visibility, Visibility::Inherited)
}

fn paths_of(tree: &UseTree) -> Vec<WrittenPath> {
    match tree {
        UseTree::Path(path) => {
            let mut paths = paths_of(&path.tree);
            for rest in &mut paths {
                rest.insert(0, path.ident.to_string());
            }
            paths
        }
        UseTree::Name(syn::UseName { ident }) | UseTree::Rename(syn::UseRename { ident, .. }) => {
            vec![vec![ident.to_string()]]
        }
        UseTree::Glob(_) => vec![Vec::new()],
        UseTree::Group(group) => group.items.iter().flat_map(paths_of).collect(),
    }
}

fn rust_files_under(folder: &Path) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            files.extend(rust_files_under(&path));
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            files.push(path);
        }
    }
    files
}

/// Every file of a crate's source folder.
fn read_files(folder: &str) -> Vec<SourceFile> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join(folder);
    let read = |path: PathBuf| {
        let text = fs::read_to_string(&path).unwrap();
        SourceFile::parse(path.strip_prefix(&root).unwrap(), &text)
    };
    rust_files_under(&root).into_iter().map(read).collect()
}

/// A crate's files, without its tests.
struct Library(BTreeMap<Module, SourceFile>);

impl Library {
    fn new(files: Vec<SourceFile>) -> Self {
        let code = files.into_iter().filter(SourceFile::is_library_code);
        let library = Self(code.map(|file| (file.module(), file)).collect());
        assert!(library.0.contains_key(&Module::new()), "there is no lib.rs");
        library
    }

    fn made_up(files: &[(&str, &str)]) -> Self {
        let parse = |(path, text): &(&str, &str)| SourceFile::parse(path, text);
        Self::new(files.iter().map(parse).collect())
    }

    /// The file that defines what `path` names in `module`.
    fn home(&self, mut module: Module, path: &[String]) -> Module {
        for part in path {
            match part.as_str() {
                "crate" => module.clear(),
                "super" => {
                    module.pop();
                }
                "self" => {}
                _ => {
                    module.push(part.clone());
                    if !self.0.contains_key(&module) {
                        module.pop();
                        return self.home_of_name(module, part, path);
                    }
                }
            }
        }
        module
    }

    /// Follows a name that `module` itself imports. `asked` is the path that led here.
    fn home_of_name(&self, module: Module, name: &String, asked: &[String]) -> Module {
        for (path, _) in self.0[&module].uses() {
            if path.len() > 1 && path.last() == Some(name) && path != asked {
                return self.home(module, &path);
            }
        }
        module
    }

    fn imports(&self, module: &Module) -> BTreeSet<Module> {
        let file = &self.0[module];
        let mut paths = file.inline_paths();
        for (path, is_passed_on) in file.uses() {
            if !is_passed_on {
                paths.push(path);
            }
        }
        let homes = paths.iter().map(|path| self.home(module.clone(), path));
        homes.filter(|home| home != module).collect()
    }

    /// Imports from a module that lib.rs declares later than the one that imports.
    fn imports_from_later_modules(&self) -> Vec<String> {
        let mut order = Vec::new();
        for item in &self.0[&Module::new()].syntax.items {
            if let Item::Mod(item) = item {
                order.push(item.ident.to_string());
            }
        }
        let place = |module: &Module| order.iter().position(|name| Some(name) == module.first());
        let mut faults = Vec::new();
        for module in self.0.keys().filter(|module| !module.is_empty()) {
            for other in self.imports(module) {
                if place(&other) > place(module) {
                    faults.push(format!(
                        "{} imports {}",
                        module.join("::"),
                        other.join("::")
                    ));
                }
            }
        }
        faults
    }

    fn files_in_cycles(&self) -> Vec<String> {
        let with_imports = |module: &Module| (module.clone(), self.imports(module));
        let mut left: BTreeMap<_, _> = self.0.keys().map(with_imports).collect();
        while let Some(module) = file_outside_any_cycle(&left) {
            left.remove(&module);
        }
        let name = |module| self.0[module].path.display().to_string();
        left.keys().map(name).collect()
    }

    fn repeated_type_names(&self) -> Vec<String> {
        let mut homes = BTreeMap::new();
        let mut faults = Vec::new();
        for file in self.0.values() {
            let home = file.path.display();
            for name in file.syntax.items.iter().filter_map(shared_type_name) {
                if let Some(first) = homes.insert(name.clone(), home.to_string()) {
                    faults.push(format!("{name} is in {first} and {home}"));
                }
            }
        }
        faults
    }

    fn files_that_name_the_hdf5_crate_outside_its_module(&self) -> Vec<String> {
        let mut faults = Vec::new();
        for (module, file) in &self.0 {
            if file.text.contains("rust_hdf5") && module.first().is_none_or(|top| top != "hdf5") {
                faults.push(file.path.display().to_string());
            }
        }
        faults
    }
}

/// One that imports none of these files, or that none of them imports.
fn file_outside_any_cycle(imports: &BTreeMap<Module, BTreeSet<Module>>) -> Option<Module> {
    let is_outside = |module: &&Module| {
        let imports_one = imports[*module]
            .iter()
            .any(|other| imports.contains_key(other));
        !imports_one || !imports.values().any(|others| others.contains(*module))
    };
    imports.keys().find(is_outside).cloned()
}

fn shared_type_name(item: &Item) -> Option<String> {
    let (visibility, name) = match item {
        Item::Struct(item) => (&item.vis, &item.ident),
        Item::Enum(item) => (&item.vis, &item.ident),
        Item::Trait(item) => (&item.vis, &item.ident),
        Item::Type(item) => (&item.vis, &item.ident),
        _ => return None,
    };
    is_shared(visibility).then(|| name.to_string())
}

/// Collects the names in each `let (a, b) = (…, …);` and `let [a, b] = […, …];`. One with an `else`
/// tests several values at once, as a `match` would, and is left alone.
#[derive(Default)]
struct JointLets(Vec<String>);

impl Visit<'_> for JointLets {
    fn visit_local(&mut self, local: &syn::Local) {
        let pattern = match &local.pat {
            Pat::Type(typed) => &typed.pat,
            untyped => untyped,
        };
        if let Some(init) = &local.init
            && init.diverge.is_none()
            && matches!(pattern, Pat::Tuple(_) | Pat::Slice(_))
            && matches!(
                *init.expr,
                Expr::Tuple(_) | Expr::Array(_) | Expr::Repeat(_)
            )
        {
            let mut names = BoundNames::default();
            names.visit_pat(pattern);
            self.0.push(names.0.join(", "));
        }
        visit::visit_local(self, local);
    }
}

#[derive(Default)]
struct BoundNames(Vec<String>);

impl Visit<'_> for BoundNames {
    fn visit_pat_ident(&mut self, pattern: &syn::PatIdent) {
        self.0.push(pattern.ident.to_string());
    }
}

fn joint_lets(files: &[SourceFile]) -> Vec<String> {
    let mut faults = Vec::new();
    for file in files {
        let mut lets = JointLets::default();
        lets.visit_file(&file.syntax);
        for names in lets.0 {
            faults.push(format!("{}: {names}", file.path.display()));
        }
    }
    faults
}

#[track_caller]
fn assert_both_crates_pass(check: fn(&Library) -> Vec<String>) {
    for folder in [ENGINE, BINDING] {
        let faults = check(&Library::new(read_files(folder)));
        assert!(faults.is_empty(), "in {folder}: {faults:#?}");
    }
}

#[test]
fn a_module_imports_only_from_those_before_it() {
    let upside_down = Library::made_up(&[
        ("lib.rs", "mod low; mod high; pub use high::Top;"),
        ("low/mod.rs", "mod inner; use crate::Top;"),
        ("low/inner.rs", "fn call() { run!(crate::high::work()); }"),
        ("high.rs", "use crate::low; pub struct Top;"),
    ]);
    assert_eq!(
        upside_down.imports_from_later_modules(),
        ["low imports high", "low::inner imports high"]
    );
    assert_both_crates_pass(Library::imports_from_later_modules);
}

#[test]
fn no_files_import_each_other() {
    let circular = Library::made_up(&[
        (
            "lib.rs",
            "mod study; mod view; mod top; fn raise() { study::run(); }",
        ),
        ("study.rs", "use crate::view::{self, View};"),
        ("view.rs", "use super::raise;"),
        ("top.rs", "use crate::study::run;"),
    ]);
    assert_eq!(
        circular.files_in_cycles(),
        ["lib.rs", "study.rs", "view.rs"]
    );
    assert_both_crates_pass(Library::files_in_cycles);
}

#[test]
fn no_two_shared_types_have_the_same_name() {
    let ambiguous = Library::made_up(&[
        ("lib.rs", "mod one; mod other;"),
        ("one.rs", "pub struct Frame; struct Own;"),
        ("other.rs", "pub(crate) enum Frame {} struct Own;"),
    ]);
    assert_eq!(
        ambiguous.repeated_type_names(),
        ["Frame is in one.rs and other.rs"]
    );
    assert_both_crates_pass(Library::repeated_type_names);
}

#[test]
fn one_module_knows_the_hdf5_crate() {
    let check = Library::files_that_name_the_hdf5_crate_outside_its_module;
    let leaky = Library::made_up(&[
        ("lib.rs", "mod hdf5; mod trace;"),
        ("hdf5/reader.rs", "use rust_hdf5::File;"),
        ("trace.rs", "use rust_hdf5::File;"),
    ]);
    assert_eq!(check(&leaky), ["trace.rs"]);
    assert_both_crates_pass(check);
}

#[test]
fn a_let_that_binds_several_values_at_once_is_found() {
    let text = "fn dense() {
        let (a, mut b) = (1, 2);
        let nested = || { let [c, d]: [u8; 2] = [3, 4]; };
        let (e, f) = pair();
        let (Some(g), Some(h)) = (one, other) else { return };
        let whole = (5, 6);
    }";
    let found = joint_lets(&[SourceFile::parse("dense.rs", text)]);
    assert_eq!(found, ["dense.rs: a, b", "dense.rs: c, d"]);
}

#[test]
fn no_let_binds_several_values_at_once() {
    for folder in [BINDING, ENGINE] {
        let faults = joint_lets(&read_files(folder));
        assert!(faults.is_empty(), "in {folder}: {faults:#?}");
    }
}
