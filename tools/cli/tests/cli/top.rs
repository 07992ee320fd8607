//! `boltline top` outside a terminal. Its screens have snapshots beside its code, and `.ci/checks/operations` runs it in tmux.

use crate::support::*;

#[test]
fn without_a_terminal_the_live_view_says_what_to_use_instead() {
    let desk = Desk::new();
    desk.tool("top", &[], "").failed(2, "ctl status --json");
    boltline(desk.folder(), &["demo", "--top"], "").failed(2, "needs a terminal");
}
