//! Dependencies point one way, between crates and between a crate's own files.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use orbit_hooks_tests::path;
use syn::{Item, UseTree};

/// The names of all that a build of `package` alone would compile.
fn compiled_for(package: &str) -> BTreeSet<String> {
    let arguments = [
        "tree",
        "--frozen",
        "--edges",
        "normal,build",
        "--prefix",
        "none",
        "--package",
        package,
    ];
    let output = Command::new(env!("CARGO"))
        .args(arguments)
        .current_dir(path(""))
        .output()
        .unwrap();
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    String::from_utf8_lossy(&output.stdout)
        .lines()
        .filter_map(|line| line.split(' ').next())
        .map(Into::into)
        .collect()
}

#[test]
fn the_smallest_app_compiles_no_bookings_sqlite_phone_metadata_or_allocator() {
    let smallest = compiled_for("orbit-hooks-app");
    let shipped = &compiled_for("orbit-hooks") | &compiled_for("agent");
    for heavy in [
        "orbit-hooks-handlers",
        "rusqlite",
        "rlibphonenumber",
        "mimalloc",
    ] {
        assert!(
            shipped.contains(heavy) && !smallest.contains(heavy),
            "{heavy}"
        );
    }
}

#[test]
fn nothing_shared_depends_on_the_features() {
    for folder in fs::read_dir(path("shared")).unwrap().flatten() {
        let manifest = fs::read_to_string(folder.path().join("Cargo.toml")).unwrap();
        assert!(
            !manifest.contains("orbit-hooks-handlers"),
            "{}",
            folder.path().display()
        );
    }
}

type Module = Vec<String>;

/// A `use` within the crate: its whole path, the name that it brings in, and whether it is a re-export.
struct Import(Vec<String>, String, bool);

fn flatten(tree: &UseTree, mut prefix: Vec<String>, found: &mut Vec<(Vec<String>, String)>) {
    let (name, known_as) = match tree {
        UseTree::Path(step) => {
            prefix.push(step.ident.to_string());
            return flatten(&step.tree, prefix, found);
        }
        UseTree::Group(group) => {
            return group
                .items
                .iter()
                .for_each(|item| flatten(item, prefix.clone(), found));
        }
        UseTree::Name(name) => (name.ident.to_string(), name.ident.to_string()),
        UseTree::Rename(rename) => (rename.ident.to_string(), rename.rename.to_string()),
        UseTree::Glob(_) => ("*".into(), "*".into()),
    };
    found.push(([prefix, vec![name]].concat(), known_as));
}

fn read_modules(folder: &Path, module: &Module, modules: &mut BTreeMap<Module, Vec<Import>>) {
    let own = |name: &str| folder.join(module.iter().collect::<PathBuf>()).join(name);
    let files = [
        own("lib.rs"),
        own("mod.rs"),
        own("").with_extension("rs"),
        own("main.rs"),
    ];
    let items = syn::parse_file(
        &files
            .iter()
            .find_map(|file| fs::read_to_string(file).ok())
            .unwrap(),
    )
    .unwrap()
    .items;
    let children = items.iter().filter_map(|item| match item {
        Item::Mod(child) if child.content.is_none() => Some(child.ident.to_string()),
        _ => None,
    });
    let children: Vec<_> = children.collect();
    let mut imports = Vec::new();
    for item in &items {
        let Item::Use(import) = item else { continue };
        let mut paths = Vec::new();
        flatten(&import.tree, Vec::new(), &mut paths);
        for (steps, name) in paths {
            let mut whole = match steps[0].as_str() {
                "crate" => Vec::new(),
                first if ["self", "super"].contains(&first) || children.contains(&steps[0]) => {
                    module.clone()
                }
                _ => continue,
            };
            for step in steps
                .into_iter()
                .filter(|step| step != "crate" && step != "self")
            {
                if step == "super" {
                    drop(whole.pop())
                } else {
                    whole.push(step)
                }
            }
            imports.push(Import(
                whole,
                name,
                !matches!(import.vis, syn::Visibility::Inherited),
            ));
        }
    }
    modules.insert(module.clone(), imports);
    children
        .into_iter()
        .for_each(|child| read_modules(folder, &[module.clone(), vec![child]].concat(), modules));
}

/// The file that defines what `path` names, however often it is re-exported on the way.
fn definer(path: &[String], modules: &BTreeMap<Module, Vec<Import>>) -> Module {
    let depth = (0..=path.len())
        .rfind(|depth| modules.contains_key(&path[..*depth]))
        .unwrap();
    let passed_on = modules[&path[..depth]]
        .iter()
        .find(|Import(_, name, _)| Some(name) == path.get(depth) && name != "*");
    passed_on.map_or_else(
        || path[..depth].to_vec(),
        |Import(original, ..)| definer(original, modules),
    )
}

/// The files of the crate in `folder` that are in a cycle of imports, or lead to one.
fn files_in_cycles(folder: &Path) -> Vec<String> {
    let mut modules = BTreeMap::new();
    read_modules(folder, &Vec::new(), &mut modules);
    let uses = |imports: &[Import]| -> BTreeSet<Module> {
        imports
            .iter()
            .filter(|Import(.., re_export)| !re_export)
            .map(|Import(path, ..)| definer(path, &modules))
            .collect()
    };
    let mut left: BTreeMap<_, _> = modules
        .iter()
        .map(|(module, imports)| (module.clone(), uses(imports)))
        .collect();
    // The one exception: a kind of record names the code that exports and erases it, which needs its key.
    for (module, used) in &mut left {
        if module.last().is_some_and(|name| name == "records") {
            used.retain(|other| {
                !other
                    .last()
                    .is_some_and(|name| name == "personal_data" || name == "own_kinds")
            });
        }
    }
    while let Some(leaf) = left.iter().find(|(module, used)| {
        used.iter()
            .all(|it| it == *module || !left.contains_key(it))
    }) {
        left.remove(&leaf.0.clone());
    }
    left.keys().map(|module| module.join("::")).collect()
}

#[test]
fn no_crate_has_a_cycle_of_imports() {
    let planted = tempfile::tempdir().unwrap();
    for (name, text) in [
        ("lib.rs", "mod a; mod b; pub use a::A;"),
        ("a.rs", "use super::b::B;"),
        ("b.rs", "use crate::A;"),
    ] {
        fs::write(planted.path().join(name), text).unwrap();
    }
    assert_eq!(files_in_cycles(planted.path()), ["a", "b"]);

    let nested = ["shared", "functions"]
        .into_iter()
        .flat_map(|group| fs::read_dir(path(group)).unwrap().flatten());
    for folder in nested
        .map(|entry| entry.path())
        .chain(["cli", "handlers", "bench", "tests"].map(path))
    {
        assert_eq!(
            files_in_cycles(&folder.join("src")),
            [""; 0],
            "in {}",
            folder.display()
        );
    }
}

#[test]
fn the_core_has_no_features_key_prefix() {
    let own = orbit_hooks_handlers::REGISTRY.kinds();
    let of_the_core = [
        "app#",
        "app-caller#",
        "caller-number#",
        "event#",
        "job#",
        "turns#",
    ];
    let prefixes = own.iter().map(|kind| kind.partition);
    let prefixes: Vec<_> = prefixes
        .filter(|it| it.ends_with('#') && !of_the_core.contains(it))
        .collect();
    for (file, text) in sources(&path("shared")) {
        for prefix in &prefixes {
            assert!(
                !text.contains(&format!("\"{prefix}")),
                "{prefix} in {}",
                file.display()
            );
        }
    }
}

#[test]
fn a_feature_uses_only_those_before_it_in_the_list() {
    let list = fs::read_to_string(path("handlers/src/features.rs")).unwrap();
    let lines = list.split("\nfeatures! {\n").nth(1).unwrap().lines();
    let features: Vec<_> = lines
        .map_while(|line| Some(line.trim().split_once(':')?.0))
        .collect();
    assert!(features.len() > 10, "{features:?}");
    let mut modules = BTreeMap::new();
    read_modules(&path("handlers/src"), &Vec::new(), &mut modules);
    // What is in no feature's folder comes before them all.
    let place = |module: &[String]| {
        features
            .iter()
            .position(|name| Some(*name) == module.first().map(|it| &**it))
    };
    for (module, imports) in modules
        .iter()
        .filter(|(module, _)| module.first().is_some_and(|name| name != "features"))
    {
        for Import(used, ..) in imports {
            assert!(place(used) <= place(module), "{module:?} uses {used:?}");
        }
    }
}

fn sources(folder: &Path) -> Vec<(PathBuf, String)> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder)
        .unwrap()
        .flatten()
        .map(|entry| entry.path())
    {
        if entry.is_dir() {
            found.extend(sources(&entry));
        } else {
            found.push((entry.clone(), fs::read_to_string(entry).unwrap()));
        }
    }
    found
}
