//! `--version`, `--help` and `completions`.

use std::path::Path;

use crate::support::boltline;

fn said(args: &[&str]) -> String {
    boltline(Path::new("."), args, "").succeeded().out
}

/// The words of every command under `parent`, with its help.
fn helps(parent: Vec<String>) -> Vec<(Vec<String>, String)> {
    let help = said(&parent.iter().map(String::as_str).chain(["--help"]).collect::<Vec<_>>());
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    let names = listed.filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
    let names = names.filter(|name| !["", "help"].contains(name));
    let children: Vec<_> = names.flat_map(|name| helps([&parent[..], &[name.to_owned()]].concat())).collect();
    [vec![(parent, help)], children].concat()
}

#[test]
fn the_help_of_every_command_ends_with_examples_of_it() {
    let helps = helps(Vec::new());
    assert!(helps.iter().any(|(words, _)| words == &["journal", "export", "pcap"]));
    let has_examples = |(words, help): &&(Vec<String>, String)| {
        let examples = help.split_once("\nExamples:\n").map_or("", |(_, examples)| examples);
        examples.contains("boltline ") && words.iter().all(|word| examples.contains(word))
    };
    let bare: Vec<_> = helps.iter().filter(|it| !has_examples(it)).map(|(words, _)| words.join(" ")).collect();
    assert_eq!(bare, [""; 0]);
}

#[test]
fn the_version_is_the_packages() {
    assert_eq!(said(&["--version"]), concat!("boltline ", env!("CARGO_PKG_VERSION")));
}

#[test]
fn each_shell_gets_the_subcommands_and_their_options() {
    for shell in ["bash", "zsh", "fish", "elvish", "powershell"] {
        let script = said(&["completions", shell]);
        assert!(script.contains("reconcile") && script.contains("and-session"), "{shell}");
    }
    boltline(Path::new("."), &["completions", "csh"], "").failed(2, "possible values: bash");
}
