//! A spinning session that learns from an io_uring when to read its socket.

use crate::support::*;

#[test]
fn what_comes_unasked_is_heard_on_every_connection() {
    let mut desk = Setup::new().toml("idle = 'spin'\nsession.io_uring = true").prepare();
    if let Err(error) = desk.launch() {
        // Many containers forbid it.
        return assert!(error.to_string().contains("`io_uring` cannot be used"), "{error}");
    }
    desk.wait_for_nth("ready", 1);
    let order_id = desk.rests(buy(1, 10, 990).persistent());
    for fills in 1..=6 {
        desk.act(&format!("fill {order_id} 1"));
        desk.wait_for_nth("fill", fills);
        if fills == 3 {
            desk.bounce();
        }
    }
    desk.check();
}
