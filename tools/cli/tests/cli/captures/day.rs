//! `journal export pcap`, on a day that the engine traded over an encrypted session.

use std::collections::BTreeSet;

use boltline_sim::SessionSpec;
use serde_json::{Value, json};

use super::decode;
use crate::support::{Desk, buy, command, with};

/// Two runs, each with an order. The first also loses its connection. The export is in `day.pcap`.
pub fn exported_day() -> Desk {
    let desk = Desk::new();
    for id in [1, 2] {
        let mut run = desk.run(&[]);
        run.ask(buy(id), json!({"event": "accepted"}));
        if id == 1 {
            desk.act("drop 600100001");
            run.expect(json!({"event": "ready"}));
        }
        run.finish().succeeded();
    }
    let export = command(desk.folder(), &["journal", "export", "pcap", "boltline.toml"]).output().unwrap();
    assert!(export.status.success() && export.stderr.ends_with(b" is 192.0.2.1\n"), "{export:?}");
    std::fs::write(desk.file("day.pcap"), export.stdout).unwrap();
    desk
}

#[test]
fn an_exported_day_decodes_to_the_journals_messages_and_has_no_password() {
    let desk = exported_day();
    let file = std::fs::read(desk.file("day.pcap")).unwrap();
    let decoded = decode(&file).succeeded();
    assert_eq!(decoded.errors, "");

    let entries = desk.tool("journal", &["--json"], "").succeeded().events(json!({}));
    let entries: Vec<_> = entries.iter().filter(|entry| entry["message"].is_object()).collect();
    let messages = decoded.events(json!({}));
    assert_eq!(messages.len(), entries.len());
    for (message, entry) in messages.iter().zip(entries) {
        let own = json!({"packet": null, "from": null, "to": null, "time": null});
        assert_eq!(with(message.clone(), own), with(entry["message"].clone(), json!({"time_ns": entry["time_ns"]})));
        assert_eq!(message["from"] == "198.51.100.1:19003", entry["kind"] == "received");
    }
    let logons = decoded.events(json!({"TemplateID": 10000}));
    assert_eq!(logons.iter().map(|logon| Value::to_string(&logon["from"])).collect::<BTreeSet<_>>().len(), 3);
    for password in [SessionSpec::PASSWORD, SessionSpec::TRADER_PASSWORD] {
        assert!(!file.windows(password.len()).any(|bytes| bytes == password.as_bytes()));
    }
}
