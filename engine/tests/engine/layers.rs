//! The engine's modules import only from those below them.

use std::fs;
use std::path::Path;

/// From the bottom up, as `docs/architecture.md` draws them.
const LAYERS: &str = "sync table saving client coded as_text rule refusal command event record risk config request eti latency status
    overview log channel state connect os check ledger shared market_data session control checkpoint journal operator ends assembly attach runtime
    router engine simulation";

/// The lines of a file, or of the files of a folder. Comments and tests are left out.
fn code(path: &Path) -> Vec<String> {
    if path.file_stem().is_some_and(|name| name == "tests") {
        return Vec::new();
    }
    if path.is_dir() {
        return fs::read_dir(path).unwrap().flat_map(|entry| code(&entry.unwrap().path())).collect();
    }
    let text = fs::read_to_string(path).unwrap();
    let lines = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
    lines.filter(|line| !line.trim().starts_with("//")).map(str::to_owned).collect()
}

/// Each module's name and code.
fn modules() -> impl Iterator<Item = (String, Vec<String>)> {
    let paths = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("src")).unwrap().map(|it| it.unwrap().path());
    paths.map(|path| (path.file_stem().unwrap().to_str().unwrap().to_owned(), code(&path))).filter(|it| it.0 != "lib")
}

fn height(module: &str) -> usize {
    LAYERS.split_whitespace().position(|layer| layer == module).unwrap_or_else(|| panic!("{module} is in no layer"))
}

#[test]
fn no_module_imports_from_one_above_it() {
    for (module, code) in modules() {
        for rest in code.iter().flat_map(|line| line.split("crate::").skip(1)) {
            let import: String = rest.chars().take_while(|c| c.is_alphanumeric() || *c == '_').collect();
            assert!(height(&import) <= height(&module), "{module} imports {import}");
        }
    }
}

#[test]
fn nothing_above_eti_knows_the_wire() {
    for (module, code) in modules().filter(|(module, _)| height(module) > height("eti")) {
        assert_eq!(code.iter().find(|line| line.contains("boltline_wire")), None, "in {module}");
    }
}
