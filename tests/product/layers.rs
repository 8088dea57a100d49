//! The structure of the source: imports run one way, and a name means one thing.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use syn::{Item, UseTree, Visibility};

/// A module's path from the crate's root.
type Module = Vec<String>;

/// The crate's files, without its tests.
struct Source(BTreeMap<Module, (String, Vec<Item>)>);

fn files(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    paths
        .flat_map(|path| {
            if path.is_dir() {
                files(&path)
            } else {
                vec![path]
            }
        })
        .collect()
}

fn paths_of(tree: &UseTree) -> Vec<Vec<String>> {
    match tree {
        UseTree::Path(path) => paths_of(&path.tree)
            .into_iter()
            .map(|rest| [vec![path.ident.to_string()], rest].concat())
            .collect(),
        UseTree::Name(syn::UseName { ident }) | UseTree::Rename(syn::UseRename { ident, .. }) => {
            vec![vec![ident.to_string()]]
        }
        UseTree::Glob(_) => vec![Vec::new()],
        UseTree::Group(group) => group.items.iter().flat_map(paths_of).collect(),
    }
}

impl Source {
    fn read() -> Self {
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
        let read = |file: PathBuf| {
            let name = file.strip_prefix(&root).unwrap().with_extension("");
            let module: Module = name
                .iter()
                .map(|part| part.to_str().unwrap().to_owned())
                .filter(|part| part != "mod" && part != "lib")
                .collect();
            let is_code = file.extension()? == "rs"
                && !module
                    .iter()
                    .any(|part| ["main", "tests", "testing"].contains(&part.as_str()));
            let text = is_code.then(|| fs::read_to_string(&file).unwrap())?;
            let items = syn::parse_file(&text).unwrap().items;
            Some((module, (text, items)))
        };
        let source = Self(files(&root).into_iter().filter_map(read).collect());
        assert!(source.0.len() > 100);
        source
    }

    /// Each path in a file's `use` items, and whether it is only passed on.
    fn uses(&self, module: &Module) -> Vec<(Vec<String>, bool)> {
        let of = |item: &Item| match item {
            Item::Use(item) => paths_of(&item.tree)
                .into_iter()
                .map(|path| (path, !matches!(item.vis, Visibility::Inherited)))
                .collect(),
            _ => Vec::new(),
        };
        self.0[module].1.iter().flat_map(of).collect()
    }

    /// The file that defines what `path` names in `module`.
    fn home(&self, mut module: Module, path: &[String]) -> Module {
        for part in path {
            let child = [module.clone(), vec![part.clone()]].concat();
            match part.as_str() {
                "crate" => module.clear(),
                "super" => drop(module.pop()),
                "self" => {}
                _ if self.0.contains_key(&child) => module = child,
                _ => {
                    let onward = self.uses(&module).into_iter().find(|(other, _)| {
                        other.len() > 1 && other.last() == Some(part) && other != path
                    });
                    return onward.map_or(module.clone(), |(other, _)| self.home(module, &other));
                }
            }
        }
        module
    }

    fn imports(&self, module: &Module) -> BTreeSet<Module> {
        let (text, _) = &self.0[module];
        let code = text
            .lines()
            .filter(|line| !line.trim_start().starts_with("//") && !line.contains("use "));
        let words = code.flat_map(|line| {
            line.split(|letter: char| !(letter.is_alphanumeric() || "_:".contains(letter)))
        });
        let inline = words
            .filter(|word| word.contains("::"))
            .map(|word| word.split("::").map(str::to_owned).collect());
        let used = self
            .uses(module)
            .into_iter()
            .filter(|(_, is_passed_on)| !is_passed_on)
            .map(|(path, _)| path);
        used.chain(inline)
            .map(|path| self.home(module.clone(), &path))
            .filter(|home| home != module)
            .collect()
    }
}

#[test]
fn a_module_imports_only_from_those_before_it_and_one_module_knows_hdf5() {
    let source = Source::read();
    let declared = |item: &Item| {
        if let Item::Mod(item) = item {
            Some(item.ident.to_string())
        } else {
            None
        }
    };
    let order: Vec<_> = source.0[&Module::new()]
        .1
        .iter()
        .filter_map(declared)
        .collect();
    let place = |module: &Module| order.iter().position(|name| Some(name) == module.first());
    for (module, (text, _)) in source.0.iter().filter(|(module, _)| !module.is_empty()) {
        let later = source
            .imports(module)
            .into_iter()
            .find(|other| place(other) > place(module));
        assert_eq!(later, None, "{module:?}");
        assert!(
            module[0] == "hdf5" || !text.contains("rust_hdf5"),
            "{module:?}"
        );
    }
}

#[test]
fn no_files_import_each_other() {
    let source = Source::read();
    let mut left: BTreeMap<_, _> = source
        .0
        .keys()
        .map(|module| (module.clone(), source.imports(module)))
        .collect();
    assert!(left.values().map(BTreeSet::len).sum::<usize>() > 1000);
    let is_outside_any_cycle = |left: &BTreeMap<Module, BTreeSet<Module>>, module: &Module| {
        !left[module].iter().any(|other| left.contains_key(other))
            || !left.values().any(|imports| imports.contains(module))
    };
    while let Some(module) = left
        .keys()
        .find(|module| is_outside_any_cycle(&left, module))
        .cloned()
    {
        left.remove(&module);
    }
    assert!(left.is_empty(), "{:?}", left.keys());
}

#[test]
fn no_two_shared_types_have_the_same_name() {
    let mut homes = BTreeMap::new();
    for (module, (_, items)) in &Source::read().0 {
        for item in items {
            let (visibility, name) = match item {
                Item::Struct(item) => (&item.vis, &item.ident),
                Item::Enum(item) => (&item.vis, &item.ident),
                Item::Trait(item) => (&item.vis, &item.ident),
                Item::Type(item) => (&item.vis, &item.ident),
                _ => continue,
            };
            if !matches!(visibility, Visibility::Inherited) {
                assert_eq!(
                    homes.insert(name.to_string(), module.clone()),
                    None,
                    "{name} is in {module:?} too"
                );
            }
        }
    }
    assert!(homes.len() > 100);
}
