//! The engine's modules import only from those below them.

use std::fs;
use std::path::Path;

/// From the bottom up, as `docs/architecture.md` draws them.
const LAYERS: &str = "sync table coded as_text rule refusal command event record risk config request latency status
    overview log channel state connect os check ledger shared session control journal operator ends assembly attach runtime
    router engine simulation";

/// The modules that a file, or the files of a folder, name after `crate::`. Comments and tests are left out.
fn imports(path: &Path) -> Vec<String> {
    if path.file_stem().is_some_and(|name| name == "tests") {
        return Vec::new();
    }
    if path.is_dir() {
        return fs::read_dir(path).unwrap().flat_map(|entry| imports(&entry.unwrap().path())).collect();
    }
    let text = fs::read_to_string(path).unwrap();
    let code =
        text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines().filter(|line| !line.trim().starts_with("//"));
    let names = code.flat_map(|line| line.split("crate::").skip(1));
    names.map(|rest| rest.chars().take_while(|c| c.is_alphanumeric() || *c == '_').collect()).collect()
}

#[test]
fn no_module_imports_from_one_above_it() {
    let height = |name: &str| LAYERS.split_whitespace().position(|layer| layer == name);
    for entry in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("src")).unwrap() {
        let path = entry.unwrap().path();
        let module = path.file_stem().unwrap().to_str().unwrap();
        for import in imports(&path).into_iter().filter(|_| module != "lib") {
            assert!(height(&import).is_some() && height(&import) <= height(module), "{module} imports {import}");
        }
    }
}
