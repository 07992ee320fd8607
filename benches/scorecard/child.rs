//! The parts that need a process of their own. Each is this same executable, with a role on its command line.

use std::path::Path;
use std::process::{Command, Stdio};

use crate::rows::{attached, book, c_call, desk_counts, instructions, memory, restart};
use crate::{Result, responder};

pub const FLAG: &str = "--child";

/// `site` is the responder's folder. `tool` is a command line to run the child under, and may be empty.
pub fn command(tool: &[&str], role: &str, site: &Path) -> Result<Command> {
    let executable = std::env::current_exe()?;
    let mut command = Command::new(tool.first().map_or(executable.as_path(), Path::new));
    if let [_, options @ ..] = tool {
        command.args(options).arg(executable);
    }
    command.args([FLAG, role]).arg(site);
    Ok(command)
}

/// Runs a program to its end, and returns what it printed.
pub fn output(command: &mut Command) -> Result<String> {
    let output = command.stderr(Stdio::inherit()).output()?;
    if !output.status.success() {
        return Err(format!("{} ended with {}", command.get_program().display(), output.status).into());
    }
    Ok(String::from_utf8(output.stdout)?)
}

pub fn is_installed(program: &str) -> bool {
    Command::new(program).arg("--version").output().is_ok_and(|output| output.status.success())
}

pub fn run(arguments: &[String]) -> Result<()> {
    let [role, site] = arguments else { return Err("a child needs a role and a folder".into()) };
    let site = Path::new(site);
    match role.as_str() {
        "spinning-responder" => responder::serve(site, boltline::Idle::Spin, false),
        "ticking-responder" => responder::serve(site, boltline::Idle::Spin, true),
        "feed" => book::hear_under_callgrind(site),
        "parking-responder" => responder::serve(site, boltline::Idle::Park, false),
        "attached" => attached::trade(site),
        "instructions" => instructions::trade_under_callgrind(site),
        "desk" => desk_counts::trade_under_callgrind(site),
        "large-desk" => desk_counts::trade_many_options_under_callgrind(site),
        "c-call" => c_call::trade_under_callgrind(site),
        "system-calls" => instructions::trade_under_trace(site),
        "churn-inline" => memory::churn_inline(site),
        "churn-with-rings" => memory::churn_with_rings(site),
        "restart" => restart::restart(site),
        "resident" => memory::reside(site),
        _ => Err(format!("there is no role {role}").into()),
    }
}
