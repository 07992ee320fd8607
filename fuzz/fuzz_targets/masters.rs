//! Any master and price-band files give instruments that can be looked up, or an error that is safe to print.

#![no_main]

use arbitrary::Arbitrary;
use boltline_fuzz::pick;
use boltline_market::{Date, Instruments, sample};

#[derive(Arbitrary, Debug)]
struct Input<'a> {
    splices: Vec<Splice<'a>>,
    name: &'a str,
    encoding: u8,
}

/// Puts `text` in the place of some bytes of a sample file.
#[derive(Arbitrary, Debug)]
struct Splice<'a> {
    file: u8,
    at: u16,
    len: u8,
    text: &'a [u8],
}

libfuzzer_sys::fuzz_target!(|input: Input<'_>| {
    let mut files = sample::files().map(|(name, text)| (name, text.as_bytes().to_vec()));
    for Splice { file, at, len, text } in input.splices {
        let bytes = &mut files[usize::from(file % 3)].1;
        let start = pick(at, bytes.len()).unwrap_or(0);
        bytes.splice(start..bytes.len().min(start + usize::from(len)), text.iter().copied());
    }
    let (name, bytes) = &mut files[usize::from(input.encoding % 3)];
    *name = input.name;
    match input.encoding / 3 {
        1 => *bytes = [0xFF, 0xFE].into_iter().chain(bytes.iter().flat_map(|&byte| [byte, 0])).collect(),
        2 => *bytes = bytes.iter().flat_map(|&byte| [0, byte]).collect(),
        _ => {}
    }
    match Instruments::read(files.iter().map(|(name, bytes)| (name, &bytes[..])), Date::constant(2026, 8, 11)) {
        Ok(instruments) => instruments.iter().for_each(|it| assert_eq!(instruments.get(it.id()), Some(it))),
        Err(error) => assert!(!error.to_string().contains(char::is_control)),
    }
});
