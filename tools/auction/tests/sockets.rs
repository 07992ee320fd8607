//! The client and the simulator, over real sockets and a real state folder.

use std::fs;
use std::net::UdpSocket;
use std::time::{Duration, Instant};

use boltline_auction::sim::{Action, Simulator};
use boltline_auction::*;
use tempfile::TempDir;

const PATIENCE: Duration = Duration::from_secs(120);

struct Desk {
    simulator: Simulator,
    folder: TempDir,
}

impl Desk {
    /// In offer entry.
    fn new(relayed: bool) -> Desk {
        let simulator = Simulator::builder().relayed(relayed).start().unwrap();
        let desk = Desk { simulator, folder: tempfile::tempdir().unwrap() };
        desk.simulator.write_config(desk.folder.path()).unwrap();
        desk.edit("[auction]", "[auction]\ntimeout_ms = 120000\npatience_ms = 120000\npoll_ms = 0");
        [Action::Next; 2].into_iter().for_each(|action| desk.simulator.act(action).unwrap());
        desk
    }

    fn edit(&self, from: &str, to: &str) {
        let path = self.folder.path().join("auction.toml");
        fs::write(&path, fs::read_to_string(&path).unwrap().replace(from, to)).unwrap();
    }

    fn config(&self) -> Result<Config, Error> {
        Config::load(self.folder.path().join("auction.toml"))
    }

    fn ready(&self) -> Result<Client, Error> {
        let mut client = Client::open(self.config()?)?;
        client.ready().map(|()| client)
    }

    fn error(&self) -> String {
        self.ready().err().unwrap().to_string()
    }

    fn set_password(&self, password: &str) {
        fs::write(self.folder.path().join("auction-sim.password"), password).unwrap();
    }
}

fn until(mut next: impl FnMut() -> Option<Event>, is_wanted: impl Fn(&Event) -> bool) {
    let start = Instant::now();
    while !is_wanted(&next().expect("nothing more came")) {
        assert!(start.elapsed() < PATIENCE);
    }
}

fn offer() -> NewOffer {
    NewOffer::new("ASTER", Qty::new(10), Price::rupees(1000), "C1")
}

#[test]
fn broadcasts_of_either_form_are_heard_after_a_bad_one() {
    for relayed in [false, true] {
        let desk = Desk::new(relayed);
        let mut client = desk.ready().unwrap();
        let address = client.broadcast_address().unwrap();
        UdpSocket::bind("127.0.0.1:0").unwrap().send_to(&[0, 0, 7, 0xD3, 1], address).unwrap();
        let mut next = || client.wait(PATIENCE).unwrap();
        until(&mut next, |event| matches!(event, Event::Warning { text, .. } if text.contains("2003 has 5 bytes")));
        desk.simulator.broadcast_to(address);
        until(&mut next, |event| matches!(event, Event::Picture(picture) if picture.scrip() == 990_016));
        desk.simulator.act(Action::Next).unwrap();
        until(&mut next, |event| matches!(event, Event::Session { session: Session::MATCHING, .. }));
    }
}

#[test]
fn a_second_host_is_tried_when_the_first_hangs_up() {
    let desk = Desk::new(false);
    let first = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    desk.edit("hosts = [", &format!("hosts = [\"{}\", ", first.local_addr().unwrap()));
    let hangs_up = std::thread::spawn(move || drop(first.accept().unwrap()));
    assert!(desk.ready().unwrap().call(offer()).unwrap().is_success());
    hangs_up.join().unwrap();
}

#[test]
fn a_refused_password_stays_blocked_until_it_is_corrected_or_unblocked() {
    let desk = Desk::new(false);
    desk.set_password("Wrong@1");
    assert!(desk.error().contains("the logon was refused with code 361: Invalid user"));
    assert!(desk.error().contains("has been refused before"));
    assert_eq!(desk.simulator.logons_refused(), 1);
    desk.set_password("Auction@1\r\n");
    desk.ready().unwrap();
    desk.set_password("Wrong@1");
    assert_eq!([(); 2].map(|()| unblock(&desk.config().unwrap()).unwrap()), [true, false]);
    assert!(!desk.error().contains("Wrong@1"));
    assert_eq!(desk.simulator.logons_refused(), 2);
}

#[test]
fn after_a_change_only_the_new_password_is_sent() {
    let desk = Desk::new(false);
    let change = |new: &str| change_password(desk.config().unwrap(), Password::new(new).unwrap());
    assert_eq!(change("Elevenchars").unwrap_err().kind(), ErrorKind::Config);
    assert!(change("Auction@1").unwrap_err().to_string().ends_with("code 155: Permission denied"));
    change("Second@2").unwrap();
    assert!(desk.error().contains("has been changed"));
    desk.set_password("Second@2");
    desk.ready().unwrap();
    assert_eq!(desk.simulator.logons_refused(), 0);
}

#[test]
fn an_offer_that_cannot_be_stored_is_not_sent() {
    let desk = Desk::new(false);
    let mut client = desk.ready().unwrap();
    fs::remove_file(desk.folder.path().join("sim-state/auction-6001-1/offers")).unwrap();
    assert!(client.call(offer()).unwrap_err().to_string().contains("offers cannot be written"));
    assert!(client.close().is_err());
    desk.ready().unwrap();
    assert_eq!(desk.simulator.offers_received(), 0);
}

#[test]
fn a_bad_configuration_names_its_key() {
    for (from, to, cause) in [
        ("member_id", "member", "unknown key `member`"),
        ("hosts = [\"", "hosts = [\"x\", \"", "`auction.hosts`: \"x\" is not a host and a port"),
        ("poll_ms = 0", "poll_ms = 5", "`auction.poll_ms`: must be from 100"),
        ("password_file = \"auction-sim.password\"", "", "give this key or `password_file`"),
        ("password_file = \"auction-sim.password\"", "password = \"Auction@1\"", "a password is never written here"),
    ] {
        let desk = Desk::new(false);
        desk.edit(from, to);
        let error = desk.error();
        assert!(error.contains(cause) && !error.contains("Auction@1"), "{error}");
    }
}

#[test]
fn only_a_logon_needs_the_password() {
    let desk = Desk::new(false);
    desk.edit("password_file = \"auction-sim.password\"", "password_env = \"NO_SUCH_VARIABLE\"");
    let config = desk.config().unwrap();
    assert!(Listener::bind(&config).is_ok() && !unblock(&config).unwrap());
    assert!(desk.error().contains("NO_SUCH_VARIABLE is not set"));
    Client::open(config.with_password(Password::new("Auction@1").unwrap())).unwrap().ready().unwrap();
}

#[test]
fn the_simulator_replaces_only_its_own_configuration() {
    let desk = Desk::new(false);
    desk.simulator.write_config(desk.folder.path()).unwrap();
    desk.edit("# Written", "# Mine");
    assert!(desk.simulator.write_config(desk.folder.path()).unwrap_err().to_string().contains("not the simulator's"));
}

#[test]
fn a_client_that_never_gets_its_turn_is_told_to_wait_and_not_to_use_another_folder() {
    let desk = Desk::new(false);
    let _first = desk.ready().unwrap();
    desk.edit("patience_ms = 120000", "patience_ms = 100");
    assert!(
        desk.error().ends_with("another auction client, which has not finished in 100 ms: run this again when it has")
    );
}

#[test]
fn a_version_1_file_of_trades_is_read() {
    let desk = Desk::new(false);
    desk.ready().unwrap();
    let path = desk.folder.path().join("sim-state/auction-6001-1/trades-2026-08-11");
    fs::write(path, concat!(include_str!("fixtures/trades-v1"), "0123 {\"cut short")).unwrap();
    let kept = kept_trades(&desk.config().unwrap(), Date::constant(2026, 8, 11)).unwrap();
    let [kept] = &kept[..] else { panic!("{kept:?}") };
    let sold = kept.trade().sold();
    assert_eq!((kept.symbol(), kept.reference(), sold.client_code()), (Some("ASTER"), Some("a"), "C1"));
    assert_eq!((sold.qty(), sold.price()), (Qty::new(10), Price::paise(100_050)));
    assert_eq!(sold.time().unwrap().to_string(), "2026-08-11T14:45:00+05:30");
}
