//! The committed header says what the Rust code does.

use std::fs;
use std::path::Path;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

#[test]
fn the_header_is_current() {
    let root = Path::new(ROOT);
    let config = cbindgen::Config::from_file(root.join("cbindgen.toml")).unwrap();
    let bindings =
        cbindgen::Builder::new().with_config(config).with_src(root.join("abi/src/lib.rs")).generate().unwrap();
    let (mut made, path) = (Vec::new(), root.join("include/boltline.h"));
    bindings.write(&mut made);
    if std::env::var_os("BOLTLINE_WRITE_HEADER").is_some() {
        fs::write(&path, &made).unwrap();
    }
    assert!(fs::read(path).unwrap() == made, "run BOLTLINE_WRITE_HEADER=1 cargo test -p boltline-ffi --test header");
}
