//! The committed headers say what the Rust code does.

use std::fs;
use std::path::Path;
use std::sync::LazyLock;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

static HEADER: LazyLock<String> = LazyLock::new(|| {
    let root = Path::new(ROOT);
    let config = cbindgen::Config::from_file(root.join("cbindgen.toml")).unwrap();
    let bindings =
        cbindgen::Builder::new().with_config(config).with_src(root.join("abi/src/lib.rs")).generate().unwrap();
    let mut made = Vec::new();
    bindings.write(&mut made);
    String::from_utf8(made)
        .unwrap()
        .replace("@VERSION@", env!("CARGO_PKG_VERSION"))
        .replace("@MAJOR@", env!("CARGO_PKG_VERSION_MAJOR"))
        .replace("@MINOR@", env!("CARGO_PKG_VERSION_MINOR"))
        .replace("@PATCH@", env!("CARGO_PKG_VERSION_PATCH"))
});

fn assert_current(file: &str, made: &str) {
    let path = Path::new(ROOT).join("include").join(file);
    if std::env::var_os("BOLTLINE_WRITE_HEADER").is_some() {
        fs::write(&path, made).unwrap();
    }
    let is_current = fs::read_to_string(path).unwrap() == made;
    assert!(is_current, "run BOLTLINE_WRITE_HEADER=1 cargo test -p boltline-ffi --test header");
}

#[test]
fn the_header_is_current() {
    assert_current("boltline.h", &HEADER);
}

/// An `enum class` for a type that constants follow, and its `name` function if C has one.
fn scoped_enum(paragraph: &str) -> Option<String> {
    let mut lines = paragraph.lines().filter(|line| !line.starts_with("//"));
    let (integer, name) = lines.next()?.strip_prefix("typedef ")?.strip_suffix(';')?.split_once(" Boltline")?;
    let snake: String =
        name.chars().flat_map(|it| it.is_uppercase().then_some('_').into_iter().chain([it])).collect::<String>();
    let prefix = format!("BOLTLINE{}_", snake.to_uppercase());
    let variant = |line: &str| {
        let constant = line.split(' ').nth(1)?;
        let words = constant.strip_prefix(&prefix)?.split('_');
        let variant: String = words.map(|word| word[..1].to_owned() + &word[1..].to_lowercase()).collect();
        Some(format!("    {variant} = {constant},\n"))
    };
    let variants: String = lines.filter_map(variant).collect();
    if variants.is_empty() || !integer.starts_with("uint") {
        return None;
    }
    let mut text = format!("enum class {name} : Boltline{name} {{\n{variants}}};\n");
    let function = format!("boltline{}_name", snake.to_lowercase());
    if HEADER.contains(&format!("{function}(")) {
        text += &format!("inline const char *name({name} code) noexcept {{ return {function}(raw(code)); }}\n");
    }
    Some(text)
}

#[test]
fn the_cpp_enums_are_current() {
    let enums: Vec<_> = HEADER.split("\n\n").filter_map(scoped_enum).collect();
    let made = format!(
        "// The codes of boltline.h as scoped enums. That header says what each means. A later release may add values.
// Made from it. To renew this: BOLTLINE_WRITE_HEADER=1 cargo test -p boltline-ffi --test header

#ifndef BOLTLINE_CODES_HPP
#define BOLTLINE_CODES_HPP

#include <type_traits>

#include \"../boltline.h\"

namespace boltline {{

// A code's number, as C has it.
template <typename Code> constexpr std::underlying_type_t<Code> raw(Code code) noexcept {{
    return static_cast<std::underlying_type_t<Code>>(code);
}}

{}
}} // namespace boltline

#endif
",
        enums.join("\n")
    );
    assert_current("boltline/codes.hpp", &made);
}
