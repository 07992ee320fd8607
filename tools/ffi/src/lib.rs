//! `libboltline.a` and `libboltline.so`. `include/boltline.h` declares what they export.
//!
//! The code is in `abi/`, so that Rust can link it too. Cargo does no link-time optimisation for a crate that is both a
//! Rust library and a C one.

pub use boltline_abi::*;
