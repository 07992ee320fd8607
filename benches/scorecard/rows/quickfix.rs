//! A new order's time to `send`: QuickFIX C++ beside the desk. The two take turns round by round.
//!
//! QuickFIX has a memory store, and no log or dictionary. Its socket class is left out, and it parses no answer.

use std::path::Path;
use std::process::Command;

use crate::card::Figure;
use crate::flow::{Flow, Kind, OPTIONS};
use crate::responder::{self, FLOOR, Responder};
use crate::rounds::{Rounds, median};
use crate::{Options, Result, child, clock, probe};

const SOURCE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/quickfix.cpp");
const HEADER: &str = "/usr/include/quickfix/Session.h";

pub fn speedup(options: &Options) -> Result<Vec<Figure>> {
    if !cfg!(target_arch = "x86_64") || !Path::new(HEADER).exists() || !child::is_installed("g++") {
        return Ok(vec![Figure::missing("needs libquickfix-dev and g++, on x86-64")]);
    }
    let responder = Responder::beside(1)?.confirming()?;
    let program = responder.site().join("quickfix");
    // QuickFIX's headers have exception specifications that C++17 removed.
    let flags = ["-std=c++14", "-O2", "-Wall", "-Wextra", "-Wpedantic", "-Werror", SOURCE, "-lquickfix", "-pthread"];
    child::output(Command::new("g++").args(flags).arg("-o").arg(&program))?;

    // This pins the thread, and so QuickFIX runs on the same core.
    let mut flow = Flow::open(responder.site(), OPTIONS, false)?;
    // QuickFIX's socket reads a bare ack.
    responder.stop_confirming()?;
    let (port, count) = (responder::address(responder.site(), FLOOR)?.port(), options.samples(2000));
    let mut rounds = Rounds::default();
    for _ in 0..options.rounds() {
        let theirs = child::output(Command::new(&program).args([port.to_string(), count.to_string()]))?;
        let theirs = theirs.lines().map(|ns| Ok(ns.parse()?)).collect::<Result<_>>()?;
        let ours = |n| {
            let request = flow.next(Kind::New)?;
            flow.desk.idle_a_while(n)?;
            let start = flow.send(&request, clock::ticks)?;
            let ns = probe::ns_to_send_since(start)?;
            flow.settle(&request).map(|()| ns)
        };
        rounds.push([theirs, (0..count).map(ours).collect::<Result<_>>()?]);
    }
    Ok(vec![rounds.ratio(["QuickFIX", "engine"], median).noting("QuickFIX speaks FIX text and checks no risk")])
}
