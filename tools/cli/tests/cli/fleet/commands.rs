//! The kill switch, the limits and the status.

use boltline::Amount;

use super::*;

#[test]
#[ignore = "needs nats-server"]
fn a_host_that_was_away_obeys_on_its_return_even_if_the_server_has_died_meanwhile() {
    let mut firm = Firm::of(3);
    firm.hosts.iter_mut().for_each(|host| host.rest(1));
    firm.hosts[2].kill_agent();
    firm.run("kill --wait 0 --reason drill").failed(1, "the kill is stored, but");
    firm.shows("c is quiet", |status| status.hosts.iter().map(|it| it.quiet).eq([false, false, true]));
    firm.shows("a and b have confirmed", |status| status.hosts[..2].iter().all(|it| it.switch_confirmed));
    let ended = firm.run("kill --wait 1 --reason drill").failed(1, "did not confirm");
    assert!(ended.has_row("c NO QUIET for"), "{}", ended.out);
    let status = firm.run("status").succeeded();
    assert!(status.has_row("KILLED: drill") && status.has_row("NOT CURRENT"), "{}", status.out);
    assert_eq!(firm.hosts.iter().map(Host::resting).collect::<Vec<_>>(), [0, 0, 1]);

    firm.server.restart().unwrap();
    firm.hosts[2].start_agent();
    firm.hosts[2].becomes(Mode::Halted);
    assert!(firm.confirms("kill").has_row("c yes halted by the fleet"));
    assert_eq!(firm.hosts[2].resting(), 0);

    // This time it misses both a kill and its resume.
    firm.confirms("resume");
    firm.hosts[2].rest(2);
    firm.hosts[2].kill_agent();
    firm.run("kill --wait 0").failed(1, "is stored");
    firm.run("resume --wait 0").failed(1, "is stored");
    firm.hosts[2].start_agent();
    firm.shows("all have resumed", |status| status.hosts.iter().all(|it| it.switch_confirmed));
    assert_eq!((firm.hosts[2].resting(), firm.hosts[2].overview().mode), (0, Mode::Active));
}

#[test]
#[ignore = "needs nats-server"]
fn a_resume_leaves_the_halts_that_were_set_on_a_host_before_or_during_the_kill() {
    let firm = Firm::of(3);
    firm.hosts[0].operator().kill().unwrap();
    firm.confirms("kill");
    firm.hosts[1].operator().kill().unwrap();
    let ended = firm.confirms("resume");
    assert!(ended.has_row("b yes halted on its host"), "{}", ended.out);
    assert!(firm.hosts.iter().map(|it| it.overview().mode).eq([Mode::Halted, Mode::Halted, Mode::Active]));
}

#[test]
#[ignore = "needs nats-server"]
fn a_host_that_loses_contact_keeps_its_share_or_goes_reduce_only() {
    let mut firm = Firm::new(&["keep_share", "reduce_only", "reduce_only"]);
    firm.confirms("limits --max-open-orders 30");
    firm.server.kill();
    firm.hosts[1..].iter().for_each(|host| host.becomes(Mode::ReduceOnly));
    firm.hosts[0].rest(1);
    assert!(firm.hosts.iter().all(|host| host.overview().share.max_open_orders == Some(10)));

    firm.hosts[2].operator().kill().unwrap();
    firm.server.restart().unwrap();
    firm.confirms("limits --max-open-orders 60");
    firm.hosts[1].becomes(Mode::Active);
    assert_eq!(firm.hosts[2].overview().mode, Mode::Halted);

    let agent = firm.hosts[1].agent.take().unwrap();
    agent.signal(libc::SIGTERM);
    agent.finish().succeeded();
    assert_eq!(firm.hosts[1].overview().mode, Mode::ReduceOnly);
}

#[test]
#[ignore = "needs nats-server"]
fn a_share_goes_to_another_host_only_once_the_first_has_given_it_up_and_stopped_using_it() {
    let mut firm = Firm::of(3);
    let share = |host: &Host| host.overview().share.max_open_value.unwrap().paise() / 100;
    firm.confirms("limits --max-open-value 60000");
    firm.hosts[0].rest(1);
    firm.hosts[0].rest(2);
    firm.hosts[0].engine.ask(buy(3), json!({"event": "refused", "reason": "max_open_value"}));

    // b is to have it all, but a has 19,800 in the book, and c is away with 20,000.
    firm.hosts[2].kill_agent();
    firm.run("limits --weight b=1 --wait 0").failed(1, "is stored");
    until("b has what is free", || share(&firm.hosts[1]) == 20_200);
    assert_eq!(firm.hosts.iter().map(share).collect::<Vec<_>>(), [0, 20_200, 20_000]);
    firm.hosts[0].engine.ask(json!({"cmd": "cancel", "id": 1}), json!({"event": "cancelled"}));
    until("b has what a has freed", || share(&firm.hosts[1]) == 30_100);

    let patient = tempfile::tempdir().unwrap();
    write(patient.path(), format!("quiet_after_ms = 600000\n{}", firm.server.tables()));
    boltline(patient.path(), &["fleet", "forget", "a"], "").failed(1, "a still reports");
    firm.shows("c is quiet", |status| status.hosts[2].quiet);
    firm.run("forget c").succeeded();
    until("b has c's", || share(&firm.hosts[1]) == 50_100);
    // An engine has its share before its agent reports it.
    until("b has reported it", || firm.run("limits").succeeded().has_row("b 1 60000.00 50100.00"));

    let json = firm.run("status --json").succeeded().events(json!({})).remove(0);
    assert!(has(&json["hosts"][1], &json!({"name": "b", "switch_confirmed": true, "plan_confirmed": false})), "{json}");
    assert_eq!((json["plan"]["weights"]["b"].as_u64(), json["hosts"][1]["report"].get("identity")), (Some(1), None));

    firm.run("limits --weight d=1").failed(2, "no host d has reported");
    firm.run("limits --max-loss=-1").failed(2, "max_loss must be from 0");
    firm.confirms("limits --max-open-value off");
    assert_eq!(firm.hosts[0].overview().share.max_open_value, None);
}

#[test]
#[ignore = "needs nats-server"]
fn commands_that_race_or_die_never_take_the_shares_past_the_limit() {
    let mut firm = Firm::of(3);
    firm.confirms("limits --max-open-value 9000");
    // A share can move between two looks, so each host counts with the lesser of two.
    let total = |hosts: &[Host]| {
        let look = || hosts.iter().map(|it| it.overview().share.max_open_value.unwrap()).collect::<Vec<_>>();
        look().into_iter().zip(look()).map(|(first, second)| first.min(second).paise()).sum::<i64>()
    };
    let serial = |firm: &Firm| Fleet::connect(&firm.config()).unwrap().status().unwrap().plan.unwrap().serial;
    for round in 0..6 {
        let favour =
            |n: usize| format!("limits --weight {}=7 --weight {}=2 --wait 50", NAMES[n % 3], NAMES[(n + 1) % 3]);
        let before = serial(&firm);
        let commands = [firm.start(&favour(round)), firm.start(&favour(round + 1))];
        until("one of them is stored", || serial(&firm) != before);
        commands.iter().for_each(|command| command.signal(libc::SIGKILL));
        firm.hosts[round % 3].kill_agent();
        firm.hosts[round % 3].start_agent();
        firm.shows("the shares have settled", |status| {
            let held = status.hosts.iter().filter_map(|it| it.held.max_open_value).map(Amount::paise);
            assert!(held.sum::<i64>() <= 900_000 && total(&firm.hosts) <= 900_000);
            status.hosts.iter().all(|it| it.plan_confirmed)
        });
    }
    let changes =
        ["limits --max-open-orders 90 --wait 0", "limits --max-position 900 --wait 0"].map(|it| firm.start(it));
    changes.into_iter().for_each(|change| drop(change.finish()));
    let all = "max_open_value = 9000.00, max_open_orders = 90, max_position = 900";
    firm.shows("neither change is lost", |status| status.plan.as_ref().unwrap().limits.to_string() == all);
}

#[test]
#[ignore = "needs nats-server"]
fn records_that_make_no_sense_are_named_and_neither_lift_a_kill_nor_block_one() {
    let firm = Firm::of(1);
    firm.confirms("limits --max-open-orders 5");
    firm.confirms("kill");
    for (key, text) in [("control.switch", r#"{"version":2,"halted":false}"#), ("control.limits", "\x1b[2J")] {
        firm.server.overwrite(key, text).unwrap();
    }
    firm.shows("the agent has seen both", |it| it.hosts[0].report.as_ref().unwrap().problems.len() == 2);
    let overview = firm.hosts[0].overview();
    assert_eq!((overview.mode, overview.share.max_open_orders), (Mode::Halted, Some(5)));
    assert!(firm.run("status").succeeded().has_row("control.switch cannot be used: it has format version 2"));
    firm.run("resume").failed(1, "format version 2");
    firm.run("limits --max-loss 1").failed(1, "control.limits cannot be used");

    firm.confirms("kill --reason \x1b[2J");
    assert!(!firm.run("status").succeeded().out.contains('\x1b'));
    assert!(firm.confirms("resume").has_row("a yes active"));
}

#[test]
#[ignore = "needs nats-server"]
fn no_second_agent_gets_a_hosts_name_or_its_state_folder() {
    let firm = Firm::of(1);
    firm.confirms("limits --max-open-orders 5");
    boltline(firm.hosts[0].desk.folder(), &["fleet", "agent"], "").failed(1, "in use by another agent");
    let mut twin = Host::new(&(firm.server.tables() + &agent_table("a", "keep_share")));
    twin.agent.take().unwrap().finish().failed(1, "another agent has the name a");
    assert_eq!(twin.overview().share.max_open_orders, None);
}
