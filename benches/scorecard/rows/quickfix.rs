//! From making an order to `send`: QuickFIX C++ beside the engine. The two take turns round by round.

use std::path::Path;
use std::process::Command;

use crate::card::Figure;
use crate::desk::{Desk, QTY, Setup};
use crate::responder::{self, FLOOR, Responder};
use crate::rounds::{Rounds, median};
use crate::{Options, Result, child, clock};

const SOURCE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/quickfix.cpp");
const HEADER: &str = "/usr/include/quickfix/Session.h";

pub fn speedup(options: &Options) -> Result<Vec<Figure>> {
    if !cfg!(target_arch = "x86_64") || !Path::new(HEADER).exists() || !child::is_installed("g++") {
        return Ok(vec![Figure::missing("needs libquickfix-dev and g++, on x86-64")]);
    }
    let responder = Responder::beside(1)?;
    let program = responder.site().join("quickfix");
    // QuickFIX's headers have exception specifications that C++17 removed.
    let flags = ["-std=c++14", "-O2", "-Wall", "-Wextra", "-Wpedantic", "-Werror", SOURCE, "-lquickfix", "-pthread"];
    child::output(Command::new("g++").args(flags).arg("-o").arg(&program))?;

    // This pins the thread, and so QuickFIX runs on the same core.
    let mut desk = Desk::open(responder.site(), Setup::INLINE)?;
    let (port, count) = (responder::address(responder.site(), FLOOR)?.port(), options.samples(10_000));
    let mut rounds = Rounds::default();
    for _ in 0..options.rounds() {
        let theirs = child::output(Command::new(&program).args([port.to_string(), count.to_string()]))?;
        let theirs = theirs.lines().map(|ns| Ok(ns.parse()?)).collect::<Result<_>>()?;
        let ours = |_| {
            desk.keep_about(100)?;
            let start = clock::ticks();
            let order = desk.order(QTY);
            desk.ns_to_send_since(start, &order)
        };
        rounds.push([theirs, (0..count).map(ours).collect::<Result<_>>()?]);
    }
    Ok(vec![rounds.ratio(["QuickFIX", "engine"], median).noting("QuickFIX speaks FIX text and checks no risk")])
}
