mod openings;

use std::fs;
use std::path::Path;

use boltline_base::ErrorKind;
use boltline_market::{ComplexKind, Date, InstrumentId, Segment, Side};
use boltline_wire::Interface;
use tempfile::TempDir;

use super::*;

/// The least that loads. `#TOP`, `#ACCOUNT`, `#SESSION` and `#END` are places for more.
pub(crate) const BASE: &str = r#"state_dir = "state"
instruments = []
#TOP
[account]
type = "client"
client_code = "C0001"
algo_id = "ALGO7"
location_id = 4000011000101100
#ACCOUNT
[[session]]
name = "eq1"
segment = "equity"
interface = "2.3"
connection_gateways = ["127.0.0.1:19001"]
session_id = 600100001
password_env = "SESSION_PASSWORD"
trader_id = 600100002
trader_password_env = "TRADER_PASSWORD"
#SESSION
[risk]
max_order_qty = 100
max_order_value = 100000
max_open_value = 1000000
#END
"#;
pub(crate) const SESSION_PASSWORD: &str = "Ses#1001a";
pub(crate) const TRADER_PASSWORD: &str = "Trd#2002b";
pub(crate) const NEW_PASSWORD: &str = "New#3003c";

const SPREAD: &str = r#"[[complex]]
id = 77
symbol = "SPREAD"
segment = "equity"
partition = 1
product = 101
kind = "futures_spread"
tick = 0.05
lot = 1
legs = [{ instrument = 1, side = "sell", ratio = 1 }, { instrument = 2, side = "buy", ratio = 3 }]"#;
const MASTER: &str = "FinInstrmId,TckrSymb,SctySrs,FinInstrmNm,NewBrdLotQty,BidIntrvl,Xchg,UnqPdctIdr,TickSz,Sts
1,ONE,A,ONE,1,0.05,BSE,1-101,0.05,A
2,TWO,A,TWO,1,0.05,BSE,1-101,0.05,A
";

type Edits<'a> = &'a [(&'a str, &'a str)];

fn edit(edits: Edits<'_>) -> String {
    edits.iter().fold(BASE.to_owned(), |text, (from, to)| {
        assert!(text.contains(from), "{from}");
        text.replacen(from, to, 1)
    })
}

fn parse(text: &str, base_dir: &Path) -> Result<Config, Error> {
    let variable = &|name: &str| match name {
        "SESSION_PASSWORD" => Some(SESSION_PASSWORD.into()),
        "TRADER_PASSWORD" => Some(format!("{TRADER_PASSWORD}\r").into()),
        "NEW_PASSWORD" => Some(NEW_PASSWORD.into()),
        "SHORT" => Some("Ab1".into()),
        _ => None,
    };
    Config::parse_in(text, &Surroundings { name: "desk.toml", base_dir, variable, today: Date::constant(2026, 8, 12) })
}

/// [`BASE`] with each `(from, to)` replaced once.
pub(crate) fn edited(base_dir: &Path, edits: Edits<'_>) -> Result<Config, Error> {
    parse(&edit(edits), base_dir)
}

fn config(edits: Edits<'_>) -> Config {
    edited(Path::new("/desk"), edits).unwrap()
}

fn complaint(edits: Edits<'_>) -> String {
    let error = edited(Path::new("/desk"), edits).expect_err(&format!("{edits:?}"));
    assert_eq!(error.kind(), ErrorKind::Config);
    error.to_string()
}

fn second_session(from: &str, to: &str) -> String {
    let table = &BASE[BASE.find("[[session]]").unwrap()..BASE.find("[risk]").unwrap()];
    table.replace("eq1", "eq2").replace("600100001", "600100003").replace(from, to)
}

/// A folder whose configuration needs no environment variable.
fn desk_with_files() -> (TempDir, String) {
    let folder = TempDir::new().unwrap();
    for (name, content) in [("s.txt", SESSION_PASSWORD), ("t.txt", TRADER_PASSWORD), ("scrips_11082026.csv", MASTER)] {
        fs::write(folder.path().join(name), content).unwrap();
    }
    let text = edit(&[
        ("[]", "[\"scrips_11082026.csv\"]"),
        ("_env = \"SESSION_PASSWORD\"", "_file = \"s.txt\""),
        ("_env = \"TRADER_PASSWORD\"", "_file = \"t.txt\""),
    ]);
    (folder, text)
}

/// The same text as various editors save it.
fn encodings(text: &str) -> Vec<Vec<u8>> {
    let windows = text.replace('\n', "\r\n");
    let mut all = vec![text.as_bytes().to_vec()];
    let marked = format!("\u{FEFF}{windows}");
    all.push(marked.encode_utf16().flat_map(u16::to_le_bytes).collect());
    all.push(marked.encode_utf16().flat_map(u16::to_be_bytes).collect());
    all.extend([marked.into_bytes(), windows.into_bytes()]);
    all
}

#[test]
fn keys_left_out_take_their_defaults() {
    let config = config(&[("interface = \"2.3\"", "tls_ca = \"ca.pem\"")]);
    let session = &config.sessions[0];
    assert_eq!((config.idle, config.environment, config.take_over), (Idle::Park, Environment::Simulation, false));
    assert_eq!(config.state_dir(), Path::new("/desk/state"));
    assert_eq!(session.tls.as_ref().unwrap().ca.as_deref(), Some(Path::new("/desk/ca.pem")));
    assert_eq!((session.interface, session.heartbeat_ms, session.timeout_ms), (Interface::V2_4, 1000, 2000));
    assert_eq!((session.cancel_reserve_percent, session.alarm_after_ms, session.kill_timeout_ms), (10, 5000, 5000));
    assert_eq!(session.traders[0].read_password().unwrap().as_bytes(), TRADER_PASSWORD.as_bytes());
    assert_eq!(config.strategy_names().collect::<Vec<_>>(), ["main"]);
    assert_eq!(config.profile("default"), Some(ProfileHandle::default()));
    assert_eq!((config.capacity.open_orders, config.capacity.journal_mib), (16_384, 8));
    assert_eq!(config.warnings(), [""; 0]);
}

#[test]
fn a_mistake_is_named_with_its_line_and_key() {
    let cases = [
        ("#TOP", "idel = 1", "desk.toml, line 3: `idel`: unknown key `idel`, expected one of `state_dir`"),
        ("state_dir = \"state\"", "", "desk.toml: missing key `state_dir`"),
        ("\"state\"", "\"\"", "line 1: `state_dir`: must name a folder"),
        ("#TOP", "idle = \"nap\"", "line 3: `idle`: unknown variant `nap`"),
        ("#TOP", "idle = ", "desk.toml, line 3: "),
        ("#END", "max_ordre_qty = 5", "max_ordre_qty"),
        ("#END", "[risk.strategy.passive]\nmax_order_qty = true", "invalid type"),
        ("max_order_value = 100000", "", "max_order_value"),
        ("segment = \"equity\"", "", "line 10: `session`: missing key `segment`"),
        ("password_env = \"SESSION_PASSWORD\"", "", "line 10: `session`: missing key `password_env` or"),
        ("SESSION_PASSWORD", "EQ1_PASS", "line 16: `session.password_env`: the environment variable EQ1_PASS is"),
        ("#SESSION", "password_file = \"p\"", "not both"),
        ("#SESSION", "new_password_env = \"SHORT\"", "`session.new_password_env`: the environment variable SHORT: a"),
        ("#SESSION", "heartbeat_ms = 99", "line 19: `session.heartbeat_ms`: must be from 100 to 60000, not 99"),
        ("#SESSION", "heartbeat_ms = -1", "line 19: `session.heartbeat_ms`: invalid value"),
        ("#SESSION", "cancel_reserve_percent = 91", "from 0 to 90"),
        ("#SESSION", "cpu = 1024", "from 0 to 1023"),
        ("#SESSION", "realtime_priority = 0", "line 19: `session.realtime_priority`: must be from 1 to 99"),
        ("#SESSION", "busy_poll_us = 1000001", "`session.busy_poll_us`: must be from 0 to 1000000"),
        ("#SESSION", "send_buffer_bytes = 100", "`session.send_buffer_bytes`: must be from 4096"),
        ("#SESSION", "receive_buffer_bytes = 4294967295", "`session.receive_buffer_bytes`: must be from 4096"),
        ("#SESSION", "source_address = \"eth0\"", "line 19: `session.source_address`: invalid IPv4 address"),
        ("#SESSION", "source_address = \"0.0.0.0\"", "0.0.0.0 is not the address of one interface"),
        ("#SESSION", "tls_ca = \"ca.pem\"", "2.3 has no TLS"),
        ("#SESSION", "[[session.trader]]\nid = 600100002", "line 20: `session.trader.id`: this trader is already"),
        ("\"2.3\"", "\"2.4\"", "missing key `tls_ca` or `tls_pin_sha256`"),
        ("\"2.3\"", "\"2.4\"\ntls_pin_sha256 = \"abcd\"", "64 hexadecimal digits"),
        ("\"2.3\"", "\"2.5\"", "`session.interface`: must be"),
        ("\"eq1\"", "\"../eq1\"", "`session.name`: must be 1 to 32 characters"),
        (":19001", "", "\"127.0.0.1\" is not of the form host:port"),
        (":19001", ":0", "host:port"),
        ("127.0.0.1:", "127.0.0.300:", "host:port"),
        ("[\"127.0.0.1:19001\"]", "[]", "give 1 to 2 of these, not 0"),
        ("600100001", "4294967295", "`session.session_id`: must be from 1"),
        ("#SESSION", &second_session("eq2", "EQ1"), "line 20: `session.name`: \"eq1\" is already taken"),
        ("#SESSION", &second_session("600100003", "600100001"), "session eq1 has the same id"),
        ("ALGO7", "algo7", "line 7: `account.algo_id`: must be 1 to 16 characters from A-Z and 0-9"),
        ("C0001", "C000100010001", "1 to 12 characters"),
        ("C0001", "OWN", "must be \"OWN\" if"),
        ("\"client\"", "\"own\"", "must be \"OWN\" if"),
        ("client_code = \"C0001\"", "", "line 4: `account`: missing key `client_code`"),
        ("4000011000101100", "400001100010110", "must have 16 digits"),
        ("#ACCOUNT", "custodian = \"A B\"", "`account.custodian`: must be 0 to 12"),
        ("#ACCOUNT", "trader_id = 5", "5 is not a trader of any session"),
        ("#END", "[[profile]]\nname = \"Default\"", "already taken"),
        ("#END", &"[[profile]]\n".repeat(201), "give 0 to 200 of these, not 201"),
        ("#END", &"[[strategy]]\nname = \"a\"\n".repeat(63), "give 0 to 62"),
        ("#END", "[[strategy]]\nname = \"a\"\nthrottle_share_percent = 0", "from 1 to 100"),
        ("#END", "[capacity]\nopen_orders = 4294967295", "line 25: `capacity.open_orders`: must be from 1 to"),
        ("#END", "[application]\nname = \"\"", "`application.name`: must be 1 to 30"),
        ("[]", "[\"absent.csv\"]", "absent.csv"),
    ];
    for (from, to, expected) in cases {
        let text = complaint(&[(from, to)]);
        assert!(text.contains(expected), "{to}: {text}");
    }
}

#[test]
fn a_password_written_in_the_file_is_never_shown() {
    let lines = [
        "password = \"Hush1234\"",
        "Passwd = \"Hush1234\"",
        "password = Hush1234",
        "password = \"Hush1234",
        "new_password_env = 91234567",
        "new_password_env = \"Hush1234\"",
        "new_password_env = \"HUSH1234\"",
        "new_password_env = \"Hush#1234 and more\"",
        "Hush1234",
    ];
    for line in lines {
        let text = complaint(&[("#SESSION", line)]);
        assert!(text.contains("line 19") && !text.contains("1234"), "{text}");
    }
    let config = config(&[("_env = \"SESSION_PASSWORD\"", "_file = \"Hush1234\"")]);
    let text = config.sessions[0].session.read_password().unwrap_err().to_string();
    assert_eq!(text, "/desk/***, a password file of 600100001: it is missing or empty");
    assert!(!format!("{config:?}").contains(TRADER_PASSWORD));
}

#[test]
fn a_profile_inherits_what_it_leaves_out() {
    let profiles = "[[profile]]\nname = \"house\"\ntype = \"own\"\n\
        [[profile]]\nname = \"other\"\nalgo_id = \"B\"\ntrader_id = 600100002\nlocation_id = 4000011000101000";
    let config = config(&[("#END", profiles)]);
    let facts: Vec<_> =
        config.profiles.iter().map(|p| (p.account_type, &*p.client_code, &*p.algo_id, p.trader_id)).collect();
    assert_eq!(
        facts,
        [(30, "C0001", "ALGO7", None), (20, "OWN", "ALGO7", None), (30, "C0001", "B", Some(600_100_002))]
    );
    assert_eq!(config.clients, ["C0001", "OWN"]);
    assert_eq!((config.profile("other"), config.profile("none")), (Some(ProfileHandle(2)), None));
    assert!(matches!(config.warnings(), [only] if only.contains("line 31: `profile.location_id`: digit 14")));
}

#[test]
fn a_custodian_passes_to_a_profile_only_with_its_client_code() {
    for (keys, custodian) in [
        ("algo_id = \"B\"", "CP9"),
        ("client_code = \"C0001\"", "CP9"),
        ("client_code = \"C0002\"", ""),
        ("type = \"own\"", ""),
        ("client_code = \"C0002\"\ncustodian = \"CP2\"", "CP2"),
        ("custodian = \"\"", ""),
    ] {
        let profile = format!("[[profile]]\nname = \"other\"\n{keys}");
        let config = config(&[("#ACCOUNT", "custodian = \"CP9\""), ("#END", &profile)]);
        assert_eq!([&config.profiles[0].custodian, &config.profiles[1].custodian], ["CP9", custodian], "{keys}");
    }
}

#[test]
fn the_staging_ring_grows_with_the_open_orders() {
    assert_eq!(config(&[("#END", "[capacity]\nopen_orders = 1000000")]).capacity.journal_mib, 489);
}

#[test]
fn two_sessions_on_one_cpu_are_a_warning() {
    let config = config(&[("#SESSION", &format!("cpu = 1\n{}", second_session("#SESSION", "cpu = 1")))]);
    assert!(matches!(config.warnings(), [only] if only.contains("eq1 is pinned to the same CPU")));
}

#[test]
fn files_give_the_same_result_however_they_were_saved() {
    let (folder, text) = desk_with_files();
    let path = folder.path().join("desk.toml");
    for (saved, password) in encodings(&text).into_iter().zip(encodings(&format!("{SESSION_PASSWORD}\n"))) {
        fs::write(&path, saved).unwrap();
        fs::write(folder.path().join("s.txt"), password).unwrap();
        let config = Config::load(&path).unwrap();
        assert_eq!((config.instruments().len(), config.state_dir()), (2, &*folder.path().join("state")));
        assert_eq!(config.sessions[0].session.read_password().unwrap().as_bytes(), SESSION_PASSWORD.as_bytes());
    }
}

#[test]
fn a_huge_file_deep_nesting_or_a_folder_is_refused() {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("desk.toml");
    fs::File::create(&path).unwrap().set_len(1 << 30).unwrap();
    assert!(Config::load(&path).unwrap_err().to_string().contains("larger than the limit"));
    assert!(Config::load(folder.path()).unwrap_err().to_string().contains("not a regular file"));
    assert!(complaint(&[("[]", &"[".repeat(100_000))]).contains("line 2"));
}

#[test]
fn an_old_master_stops_only_live_trading() {
    let (folder, text) = desk_with_files();
    fs::write(folder.path().join("scrips_01072026.csv"), MASTER).unwrap();
    let load = |date, top| parse(&text.replace("11082026", date).replace("#TOP", top), folder.path());
    assert_eq!(load("11082026", "environment = \"production\"").unwrap().warnings(), [""; 0]);
    for top in ["", "environment = \"production\"\nallow_old_instruments = true"] {
        assert!(matches!(load("01072026", top).unwrap().warnings(), [only] if only.contains("2026-07-01")));
    }
    for top in ["environment = \"production\"", "environment = \"disaster_recovery\""] {
        assert!(load("01072026", top).unwrap_err().to_string().contains("allow_old_instruments"));
    }
}

#[test]
fn a_live_derivatives_session_with_neither_bands_nor_a_collar_is_a_warning() {
    use boltline_market::{Price, sample};
    const LIVE: (&str, &str) = ("#TOP", "environment = \"production\"");
    const DERIVATIVES: (&str, &str) = ("\"equity\"", "\"equity_derivatives\"");
    let load = |edits| config(edits).with_instruments(sample::instruments()).unwrap();
    let unchecked = load(&[LIVE, DERIVATIVES]);
    let wanted = "session eq1: its instruments have neither price bands nor a collar";
    assert!(matches!(unchecked.warnings(), [only] if only.starts_with(wanted)), "{:?}", unchecked.warnings());
    assert_eq!([load(&[LIVE]), load(&[DERIVATIVES])].map(|it| it.warnings().len()), [0, 0]);

    let future = sample::instruments().get(sample::INDEX_FUTURE).unwrap().clone();
    let banded = Instruments::from_list([future.with_band(Price::rupees(1), Price::rupees(2))]).unwrap();
    assert_eq!(unchecked.with_instruments(banded).unwrap().warnings(), [""; 0]);

    for (table, warnings) in [
        ("", 0),
        ("[risk.strategy.main]", 0),
        ("[risk.client.C0001]", 0),
        ("[risk.each_client]", 0),
        ("[risk.underlying.grove]", 0),
        ("[risk.instrument.9900001]", 0),
        ("[risk.instrument.990001]", 1),
        ("[[profile]]\nname = 'other'\nclient_code = 'C2'\n[risk.client.C2]", 1),
    ] {
        let collared = config(&[LIVE, DERIVATIVES, ("#END", &format!("{table}\ncollar_percent = 3"))]);
        assert_eq!(collared.with_instruments(sample::instruments()).unwrap().warnings().len(), warnings, "{table}");
    }

    let feed = |segment: &str, partition: u16| {
        let lines = "incremental = ['127.0.0.1:12901']\nsnapshot = ['127.0.0.1:12902']";
        format!("[[feed]]\nsegment = '{segment}'\npartition = {partition}\n{lines}")
    };
    let [future, call] =
        [sample::INDEX_FUTURE, sample::INDEX_CALL].map(|id| sample::instruments().get(id).unwrap().clone());
    for (end, instrument, warnings) in [
        ("option_collar_percent = 20".to_owned(), &call, 0),
        ("option_collar_percent = 20".to_owned(), &future, 1),
        (feed("equity_derivatives", future.partition()), &future, 0),
        (feed("equity", future.partition()), &future, 1),
    ] {
        let listed = Instruments::from_list([instrument.clone()]).unwrap();
        let loaded = config(&[LIVE, DERIVATIVES, ("#END", &end)]).with_instruments(listed).unwrap();
        assert_eq!(loaded.warnings().len(), warnings, "{end}");
    }
}

#[test]
fn a_complex_instrument_joins_the_masters_or_the_instruments_given_later() {
    let (folder, text) = desk_with_files();
    let load = |end: &str| parse(&text.replace("#END", end), folder.path());
    let loaded = load(SPREAD).unwrap();
    let later = config(&[("#END", SPREAD)]).with_instruments(load("").unwrap().instruments().clone()).unwrap();
    let again = loaded.clone().with_instruments(loaded.instruments().clone()).unwrap();
    for config in [loaded, later, again] {
        let spread = config.instruments().get(InstrumentId::new(77)).unwrap();
        let far = spread.legs()[1];
        assert_eq!(spread.complex_kind(), Some(ComplexKind::FuturesSpread));
        assert_eq!(far.instrument(), InstrumentId::new(2).in_segment(Segment::Equity));
        assert_eq!((far.side(), far.ratio()), (Side::Buy, 3));
    }
    let unknown_leg = load(&SPREAD.replace("instrument = 2", "instrument = 404")).unwrap_err().to_string();
    assert!(unknown_leg.contains("`complex`") && unknown_leg.contains("404"), "{unknown_leg}");
    assert!(load("[risk.strategy.ghost]\nmax_order_qty = 1").unwrap_err().to_string().contains("ghost"));
}

#[test]
fn a_password_change_is_checked_before_anything_is_sent() {
    let change = |session, trader, new| config(&[]).change_password(session, trader, Password::new(new).unwrap());
    let changed = change("eq1", Some(600_100_002), NEW_PASSWORD).unwrap();
    let SessionConfig { session, traders, .. } = &changed.sessions[0];
    assert!(traders[0].change_now && !session.change_now);
    assert_eq!(traders[0].read_new_password().unwrap().unwrap().as_bytes(), NEW_PASSWORD.as_bytes());
    for (session, trader, new, expected) in [
        ("eq1", None, "short1", "8 to 10"),
        ("eq1", None, SESSION_PASSWORD, "must differ"),
        ("eq1", Some(9), NEW_PASSWORD, "no trader 9"),
        ("eq9", None, NEW_PASSWORD, "the configuration has eq1"),
    ] {
        assert!(change(session, trader, new).unwrap_err().to_string().contains(expected));
    }
}

#[test]
fn check_finds_what_loading_does_not_and_leaves_nothing_behind() {
    let (folder, text) = desk_with_files();
    let ca = rcgen::generate_simple_self_signed([]).unwrap().cert;
    for saved in encodings(&ca.pem()).into_iter().chain([ca.der().to_vec()]) {
        fs::write(folder.path().join("ca"), saved).unwrap();
        let text = text.replace("\"2.3\"", "\"2.4\"\ntls_ca = \"ca\"\ncpu = 0\nnew_password_file = \"later.txt\"");
        parse(&text, folder.path()).unwrap().check().unwrap();
    }
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 4);
    for (from, to, expected) in [
        ("[\"scrips_11082026.csv\"]", "[]", "names no instrument"),
        ("\"state\"", "\"s.txt/state\"", "`state_dir`"),
        ("t.txt", "absent.txt", "absent.txt, a password file of 600100002: it is missing"),
        ("t.txt", "scrips_11082026.csv", "a line break"),
        ("\"2.3\"", "\"2.4\"\ntls_ca = \"s.txt\"", "holds no certificate"),
        ("#SESSION", "cpu = 1023", "this host's CPUs are"),
    ] {
        let error = parse(&text.replace(from, to), folder.path()).unwrap().check().unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
    assert_eq!(
        (0..10).filter(|&cpu| crate::check::lists_cpu("0-2,5,7-8\n", cpu)).collect::<Vec<_>>(),
        [0, 1, 2, 5, 7, 8]
    );
}

const PAGE: &str = include_str!("../../../docs/configuration.md");

#[test]
fn the_page_lists_exactly_the_keys_of_each_table() {
    let tables = [
        ("Top level", "#TOP", "x = 1"),
        ("`[account]` and `[[profile]]`", "#ACCOUNT", "x = 1"),
        ("`[[session]]`", "#SESSION", "x = 1"),
        ("`[[session.trader]]`", "#SESSION", "[[session.trader]]\nx = 1"),
        ("`[[strategy]]`", "#END", "[[strategy]]\nx = 1"),
        ("`[[complex]]`", "#END", "[[complex]]\nx = 1"),
        ("`[application]`", "#END", "[application]\nx = 1"),
        ("`[capacity]`", "#END", "[capacity]\nx = 1"),
    ];
    fn quoted(text: &str) -> impl Iterator<Item = &str> {
        text.split('`').skip(1).step_by(2)
    }
    for (heading, place, unknown) in tables {
        // The complaint about an unknown key lists the known ones.
        let complaint = complaint(&[(place, unknown)]);
        let mut known: Vec<&str> = quoted(complaint.split_once("expected").unwrap().1).collect();
        let section = PAGE.split("\n## ").find(|section| section.lines().next() == Some(heading)).unwrap();
        let first_cells = section.lines().filter_map(|line| line.strip_prefix("| ")?.split('|').next());
        let mut listed: Vec<&str> = first_cells.flat_map(quoted).collect();
        known.sort_unstable();
        listed.sort_unstable();
        assert_eq!(listed, known, "{heading}");
    }
}

#[test]
fn the_example_on_the_page_loads() {
    let example = PAGE.split("```toml\n").nth(1).unwrap().split("```").next().unwrap();
    let (folder, _) = desk_with_files();
    for name in ["BSE_EQ_SCRIP_11082026.csv", "DP120826"] {
        fs::write(folder.path().join(name), MASTER).unwrap();
    }
    assert_eq!(parse(example, folder.path()).unwrap().session_names().collect::<Vec<_>>(), ["eq1"]);
}
