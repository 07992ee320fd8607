//! The header's constants and layouts.

use std::collections::BTreeMap;
use std::ffi::{CStr, c_char};
use std::fs;
use std::sync::LazyLock;

use crate::support::{ROOT, compile};

/// Each `#define` of a plain number, without its `BOLTLINE_`.
pub static CONSTANTS: LazyLock<BTreeMap<&str, i64>> = LazyLock::new(|| {
    let defines =
        include_str!("../../include/boltline.h").lines().filter_map(|line| line.strip_prefix("#define BOLTLINE_"));
    defines
        .filter_map(|line| line.split_once(' ').and_then(|(name, value)| Some((name, value.parse().ok()?))))
        .collect()
});

/// The lines such as `Ioc = 2 "ioc",` that follow `opening`, as `IOC` and 2.
fn declared(file: &str, opening: &str) -> BTreeMap<String, i64> {
    let source = fs::read_to_string(format!("{ROOT}/../../engine/src/{file}")).unwrap();
    let body = source.split_once(opening).unwrap().1.lines().take_while(|line| line.trim() != "}");
    let variant = |line: &str| {
        let (number, rest) = line.split_once(" = ")?.1.split_once('"')?;
        Some((rest.split_once('"')?.0.to_uppercase(), number.trim_matches([' ', ',']).parse().ok()?))
    };
    body.filter_map(variant).collect()
}

/// The engine cannot list an enum's variants, so this reads them where they are declared.
#[test]
fn every_code_of_the_engine_has_a_constant_of_its_name_and_number() {
    for (prefix, file, opening) in [
        ("REASON_", "refusal.rs", "\nreasons! {"),
        ("CMD_", "command/mod.rs", "pub enum Cmd"),
        ("DOWN_REASON_", "event/codes.rs", "pub enum DownReason"),
        ("CANCEL_REASON_", "event/codes.rs", "pub enum CancelReason"),
        ("DISARM_REASON_", "event/codes.rs", "pub enum DisarmReason"),
        ("CORRECTION_CAUSE_", "event/codes.rs", "pub enum CorrectionCause"),
        ("MODE_", "event/codes.rs", "pub enum Mode"),
        ("ALARM_", "event/codes.rs", "pub enum Alarm"),
    ] {
        let ours = CONSTANTS.iter().filter_map(|(name, &number)| Some((name.strip_prefix(prefix)?.to_owned(), number)));
        assert_eq!(ours.collect::<BTreeMap<_, _>>(), declared(file, opening), "add it to tools/ffi/abi/src/codes.rs");
    }
}

#[test]
fn every_kind_of_event_has_a_constant() {
    let source = fs::read_to_string(format!("{ROOT}/../../engine/src/event/mod.rs")).unwrap();
    let body = source.split_once("pub enum EventKind").unwrap().1.lines().take_while(|line| *line != "}");
    let variants = body.filter_map(|line| line.strip_prefix("    ")?.split([' ', '(']).next());
    let mut kinds: Vec<_> =
        variants.filter(|word| word.starts_with(char::is_uppercase)).map(str::to_uppercase).collect();
    let mut ours: Vec<_> =
        CONSTANTS.keys().filter_map(|name| Some(name.strip_prefix("EVENT_KIND_")?.replace('_', ""))).collect();
    kinds.sort();
    ours.sort();
    assert_eq!(ours, kinds);
}

#[test]
fn every_phase_of_the_feed_has_a_constant_of_its_name_and_number() {
    let ours = CONSTANTS.iter().filter_map(|(name, &number)| Some((name.strip_prefix("PHASE_")?.to_owned(), number)));
    assert_eq!(ours.collect::<BTreeMap<_, _>>(), declared("../../feed/src/phase.rs", "\nphases! {"));
}

#[test]
fn every_kind_of_event_has_a_cpp_type() {
    let lines = include_str!("../../include/boltline/events.hpp").lines();
    let types = lines.filter(|line| line.starts_with("BOLTLINE_EVENT("));
    assert_eq!(types.count(), CONSTANTS.keys().filter(|name| name.starts_with("EVENT_KIND_")).count());
}

#[test]
fn the_name_of_each_code_is_that_of_its_constant_and_any_other_is_unknown() {
    type Name = extern "C" fn(u8) -> *const c_char;
    macro_rules! names {
        ($($prefix:literal $function:ident),*) => {
            [$(($prefix, boltline_abi::$function as *const ())),*]
        };
    }
    for (prefix, function) in names!(
        "EVENT_KIND_" boltline_event_kind_name, "REASON_" boltline_reason_name,
        "CANCEL_REASON_" boltline_cancel_reason_name, "DISARM_REASON_" boltline_disarm_reason_name,
        "DOWN_REASON_" boltline_down_reason_name, "CORRECTION_CAUSE_" boltline_correction_cause_name,
        "CMD_" boltline_cmd_name, "SCOPE_" boltline_scope_name, "ALARM_" boltline_alarm_name,
        "MODE_" boltline_mode_name, "PHASE_" boltline_phase_name
    ) {
        for code in 0..=u8::MAX {
            let mut constants = CONSTANTS.iter().filter(|(_, number)| **number == i64::from(code));
            let expected = constants.find_map(|(name, _)| name.strip_prefix(prefix)).unwrap_or("unknown");
            // SAFETY: Each function takes a transparent wrapper of a byte, and gives a string that lasts for ever.
            let name = unsafe { CStr::from_ptr(std::mem::transmute::<*const (), Name>(function)(code)) };
            assert_eq!(name.to_str().unwrap(), expected.to_lowercase(), "{prefix}{code}");
        }
    }
}

#[test]
fn every_struct_that_can_grow_begins_with_its_size() {
    let header = include_str!("../../include/boltline.h");
    let lines = header.lines().zip(header.lines().skip(1));
    let structs: Vec<_> = lines.filter(|(line, _)| line.starts_with("typedef struct") && line.ends_with('{')).collect();
    assert!(!structs.is_empty());
    let fixed = structs.iter().filter(|(_, first)| first.trim() != "uint32_t size;");
    let fixed: Vec<_> = fixed.filter_map(|(line, _)| line.split(' ').nth(2)).collect();
    assert_eq!(fixed, ["BoltlineLevel", "BoltlineOwnOrder"]);
}

/// A later field could hide in padding, where an older program's `size` would seem to cover it.
#[test]
fn no_struct_has_padding() {
    compile("cc", "header.o", &["-std=c99", "-Wpadded", "-c", "-xc", "include/boltline.h"]);
}
