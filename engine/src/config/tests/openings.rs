//! Opening positions and expired contracts, from one start to the next.

use std::time::{Duration, SystemTime};

use boltline_market::sample::{self, ASTER, INDEX_FUTURE, INDEX_FUTURE_FAR};

use super::*;
use crate::client::Client;
use crate::risk::{Owner, Rules, Setup};

/// A Wednesday.
const TODAY: Date = Date::constant(2026, 8, 12);
const YESTERDAY: Date = Date::constant(2026, 8, 11);
const FILE: &str = "opening_positions = 'open.csv'\n";

/// A folder with the sample masters.
struct Desk(TempDir);

impl Desk {
    fn new() -> Self {
        let desk = Self(TempDir::new().unwrap());
        sample::files().into_iter().for_each(|(name, text)| desk.write(name, text));
        fs::create_dir(desk.0.path().join("state")).unwrap();
        desk
    }

    fn with_positions(text: &str) -> Self {
        let desk = Self::new();
        desk.write("open.csv", text);
        desk
    }

    fn write(&self, name: &str, text: &str) {
        let path = self.0.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, text).unwrap();
        self.date(name, 0);
    }

    /// Makes a file as old as the morning of [`TODAY`], less some days.
    fn date(&self, name: &str, days_ago: u64) {
        let time = SystemTime::UNIX_EPOCH + Duration::from_secs(1_786_500_000 - days_ago * 86_400);
        fs::File::open(self.0.path().join(name)).unwrap().set_modified(time).unwrap();
    }

    fn delist(&self, id: InstrumentId) {
        for (name, _) in sample::files() {
            let text = fs::read_to_string(self.0.path().join(name)).unwrap();
            let rows = text.split_inclusive('\n').filter(|row| !row.starts_with(&format!("{},", id.get())));
            self.write(name, &String::from_iter(rows));
        }
    }

    fn load(&self, keys: &str) -> Result<Config, Error> {
        edited(self.0.path(), &[("[]", &format!("{:?}", sample::files().map(|(name, _)| name))), ("#END", keys)])
    }

    fn complaint(&self, keys: &str) -> String {
        self.load(keys).expect_err(keys).to_string()
    }
}

fn rules(config: &Config, previous: Option<&Rules>) -> Result<Rules, String> {
    let instruments = config.instruments().clone();
    Rules::build(Setup {
        limits: &config.limits,
        instruments: Arc::new(previous.map_or(instruments.clone(), |it| instruments.following(it.instruments()))),
        strategies: &Vec::from_iter(config.strategy_names().map(str::to_owned)),
        clients: &config.clients,
        sessions: 1,
        reduce_only: 0,
        firm_reduce_only: false,
        previous,
    })
}

fn held(rules: &Rules) -> Vec<(InstrumentId, i64, Owner)> {
    rules.opening().iter().map(|it| (rules.instruments().at(it.instrument).id(), it.qty, it.owner)).collect()
}

fn only_warning(config: &Config) -> &str {
    assert_eq!(config.warnings().len(), 1, "{:?}", config.warnings());
    &config.warnings()[0]
}

#[test]
fn the_recorded_copy_holds_whatever_becomes_of_the_file() {
    let desk =
        Desk::with_positions("instrument,qty,strategy,client,price\n990001,90,MAIN,C0001,991.125\n9900001,-20,,,");
    let first = rules(&desk.load(FILE).unwrap(), None).unwrap();
    let record = first.opening_record();
    assert_eq!(
        held(&first),
        [(ASTER, 90, Owner { strategy: 0, client: Client::named("C0001") }), (INDEX_FUTURE, -20, Owner::NOBODY)]
    );
    let restarted = |keys| {
        let mut config = desk.load(keys).unwrap();
        config.use_recorded_openings(&record).unwrap();
        let again = rules(&config, None).unwrap();
        let reloaded = rules(&desk.load(keys).unwrap(), Some(&again)).unwrap();
        assert_eq!((again.opening(), reloaded.opening_record()), (first.opening(), record.clone()));
        config
    };
    assert_eq!(restarted(FILE).warnings(), [""; 0]);
    assert!(only_warning(&restarted("")).contains("differs from what the day began with"));
    desk.write("open.csv", "instrument,qty\n990001,5");
    assert!(only_warning(&restarted(FILE)).contains("differs from what the day began with"));

    fs::remove_file(desk.0.path().join("open.csv")).unwrap();
    assert!(desk.complaint(FILE).contains("open.csv"));
    desk.write("state/2026-08-12/eq1.journal", "");
    assert!(only_warning(&restarted(FILE)).ends_with("the journal's copy holds until the day ends"));
    assert!(rules(&desk.load(FILE).unwrap(), None).is_err_and(|why| why.contains("open.csv")));
}

#[test]
fn a_recorded_position_outlasts_its_strategy_its_client_and_its_listing() {
    let desk = Desk::with_positions("instrument,qty,strategy,client\n9900001,-20,main,C0001");
    let record = String::from_utf8(rules(&desk.load(FILE).unwrap(), None).unwrap().opening_record()).unwrap();
    desk.delist(INDEX_FUTURE);
    let mut config = desk.load("max_loss = 1").unwrap();
    config.use_recorded_openings(record.replace("main", "gone").replace("C0001", "C9").as_bytes()).unwrap();
    assert_eq!(
        held(&rules(&config, None).unwrap()),
        [(INDEX_FUTURE, -20, Owner { client: Client::named("C9"), ..Owner::NOBODY })]
    );
    let newer = config.use_recorded_openings(record.replace("version 1", "version 2").as_bytes());
    assert!(newer.is_err_and(|why| why.to_string().contains("not in a form that this version can read")));
}

#[test]
fn a_day_that_began_flat_stays_so() {
    let desk = Desk::with_positions("instrument,qty\n990001,5");
    let mut config = desk.load(FILE).unwrap();
    config.use_recorded_openings(&rules(&desk.load("").unwrap(), None).unwrap().opening_record()).unwrap();
    assert_eq!(held(&rules(&config, None).unwrap()), []);
}

#[test]
fn a_file_of_the_wrong_day_is_warned_of_and_refused() {
    for (date, days_ago, last, warning, refusal) in [
        ("2026-08-11", 300, Some(YESTERDAY), None, None),
        ("2026-08-12", 0, None, Some("cannot open 2026-08-12"), Some("name the file of the trading day before")),
        ("2026-08-10", 0, Some(YESTERDAY), None, Some("reconcile --day 2026-08-11")),
        ("2026-07-10", 0, None, Some("closing positions of 2026-07-10, long before"), None),
        ("", 0, Some(YESTERDAY), None, None),
        ("", 1, Some(YESTERDAY), None, None),
        ("", 2, Some(YESTERDAY), None, Some("last modified on 2026-08-10, but the engine has traded since")),
        ("", 30, None, Some("last modified on 2026-07-13, long before"), None),
    ] {
        let desk = Desk::with_positions(&format!("instrument,qty,date\n990001,5,{date}"));
        desk.date("open.csv", days_ago);
        let config = desk.load(FILE).unwrap();
        let refused = config.check_opening_date(TODAY, last).err().map(|why| why.to_string());
        for (said, expected) in [(config.warnings().first(), warning), (refused.as_ref(), refusal)] {
            let is_right =
                said.zip(expected).map_or(said.is_some() == expected.is_some(), |(said, it)| said.contains(it));
            assert!(is_right, "{date} {days_ago}: {said:?}");
        }
    }
}

#[test]
fn a_position_in_no_master_is_passed_over_only_if_it_is_known_to_be_a_contract() {
    for (row, is_passed_over) in [
        ("77,20,,2026-08-11", true),
        ("equity_derivatives:77,20,2026-08-11,", true),
        ("77,20,,2026-08-12", false),
        ("equity_derivatives:77,20,2026-08-11,2026-08-27", false),
        ("equity_derivatives:77,20,,", false),
        ("77,20,2026-08-11,", false),
        ("equity:77,20,2026-08-11,", false),
        ("currency:77,20,2026-08-11,", false),
    ] {
        let desk = Desk::with_positions(&format!("instrument,qty,date,expiry\n990001,5,,-\n{row}"));
        if is_passed_over {
            let config = desk.load(FILE).unwrap();
            assert!(only_warning(&config).contains("passed over") && only_warning(&config).ends_with("77"));
            assert_eq!(held(&rules(&config, None).unwrap()), [(ASTER, 5, Owner::NOBODY)]);
        } else {
            assert!(desk.complaint(FILE).contains("77 is in no master file"), "{row}");
        }
    }
}

#[test]
fn a_position_in_a_listed_contract_ends_with_its_expiry() {
    let desk = Desk::with_positions("instrument,qty\n9900001,20");
    let expiry = sample::instruments().get(INDEX_FUTURE).unwrap().expiry().unwrap();
    let next_year = Date::new(expiry.year() + 1, 1, 1).unwrap();
    for (day, positions) in [(expiry, 1), (next_year, 0)] {
        let masters = Instruments::load(&sample::files().map(|(name, _)| desk.0.path().join(name)), day).unwrap();
        let config = desk.load(FILE).unwrap().with_instruments(masters).unwrap();
        assert_eq!(rules(&config, None).unwrap().opening().len(), positions);
        assert_eq!(config.warnings().iter().filter(|it| it.ends_with("passed over: 9900001")).count(), 1 - positions);
    }
}

#[test]
fn the_morning_after_an_expiry_needs_no_editing_but_a_misspelling_is_still_an_error() {
    let desk = Desk::with_positions("instrument,qty\n9900002,20");
    let underlying = sample::instruments().get(INDEX_FUTURE).unwrap().underlying().unwrap().to_owned();
    let keys = format!(
        "{FILE}restricted = [9900001, 990001]\ninstrument.\"equity_derivatives:9900001\".max_position = 20
        underlying.{underlying}.expiry.2026-08-11.max_short_lots = 1"
    );
    let before = desk.load(&keys).unwrap();
    [INDEX_FUTURE, INDEX_FUTURE_FAR].into_iter().for_each(|id| desk.delist(id));
    assert!(desk.complaint(&keys).contains("is in no master file"));
    before.remember_contracts(before.state_dir()).unwrap();
    for _morning in 0..2 {
        let config = desk.load(&keys).unwrap();
        let listed = format!("passed over: 9900001, 9900002, {underlying} 2026-08-11, equity_derivatives:9900001");
        assert!(only_warning(&config).ends_with(&listed), "{}", only_warning(&config));
        let rules = rules(&config, None).unwrap();
        let refusal = rules.check_qty(Owner::NOBODY, config.instruments.resolve(ASTER).unwrap(), 1).unwrap_err();
        assert_eq!((refusal.reason(), held(&rules)), (crate::Reason::Restricted, vec![]));
        config.remember_contracts(config.state_dir()).unwrap();
    }
    assert!(desk.complaint(&keys.replace("[9900001", "[9900010")).contains("9900010 is in no master file"));
    assert!(desk.complaint(&keys.replace("equity_derivatives", "currency")).contains("is in no master file"));
    assert!(desk.complaint(&keys.replace("2026-08-11", "2026-08-12")).contains("expires on 2026-08-12"));
    desk.delist(ASTER);
    assert!(desk.complaint(&keys).contains("990001"));
}

#[test]
fn a_row_that_contradicts_the_master_or_is_implausible_is_refused() {
    for (text, cause) in [
        ("symbol\n9900001,20,GROVE60DECFUT", "is \"GROVE60NOVFUT\", but the symbol is \"GROVE60DECFUT\""),
        ("symbol\n9900001,20,ASTER", "but the symbol is \"ASTER\""),
        ("Scrip Name\n990001,20,BANYAN", "but the symbol is \"BANYAN\""),
        ("expiry\n9900001,20,30-Dec-2060", "expires on 2060-11-25, but the expiry is 2060-12-30"),
        ("price\n990001,5,0", "price is 0"),
        ("price\n990001,5,106605", "price 106605.00 is far above the close, 1000.00"),
        ("price\n9900001,2,", "qty 2 is not a multiple of the lot, 20"),
        ("Cost\n990001,5,990", "column C (Cost) could be price"),
        ("Buy avg\n990001,5,990", "column C (Buy avg) could be price"),
        ("Account\n990001,5,C1", "column C (Account) could be client"),
        ("Party code\n990001,5,C1", "column C (Party code) could be client"),
    ] {
        let complaint = Desk::with_positions(&format!("instrument,qty,{text}")).complaint(FILE);
        assert!(complaint.contains(cause), "{complaint}");
    }
    let usual = "instrument,qty,symbol,expiry,Avg cost\n9900001,20,GROVE,25-Nov-2060,49000\n9900005,250,ASTER,,\n\
                 9900003,20,Our call,,2\n990002,0,,,0";
    let desk = Desk::with_positions(usual);
    let config = desk.load(FILE).unwrap();
    assert_eq!(config.warnings(), [""; 0]);
    assert!(
        String::from_utf8(rules(&config, None).unwrap().opening_record()).unwrap().contains("9900001,20,49000.00,")
    );
}

#[test]
fn an_unused_column_and_an_unusual_figure_get_a_warning() {
    for (text, warning) in [
        ("qty,Branch\n990001,5,Pune", "these columns are not used: C (Branch)"),
        ("qty,price\n990001,5,10.66", "line 2: price 10.66 is far from the close, 1000.00"),
        ("qty (units)\n9900001,2", "line 2: qty 2 is not a multiple of the lot, 20"),
    ] {
        let config = Desk::with_positions(&format!("instrument,{text}")).load(FILE).unwrap();
        assert!(only_warning(&config).contains(warning), "{:?}", config.warnings());
    }
}
