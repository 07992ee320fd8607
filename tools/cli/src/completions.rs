//! `boltline completions`: a script that lets a shell complete subcommands and options.

use clap::CommandFactory;
use clap_complete::Shell;

use crate::failure::Result;
use crate::output::Output;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  boltline completions bash > ~/.local/share/bash-completion/completions/boltline
  boltline completions zsh > \"${fpath[1]}/_boltline\"
  boltline completions fish > ~/.config/fish/completions/boltline.fish")]
pub struct Args {
    /// The shell to write them for
    shell: Shell,
}

pub fn run(args: Args) -> Result {
    // Through memory, because the generator panics if a write fails.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut crate::Command::command(), "boltline", &mut script);
    let mut out = Output::stdout();
    out.line(String::from_utf8_lossy(&script).trim_end())?;
    out.flush()
}
