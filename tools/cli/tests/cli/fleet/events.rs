//! Each event reaches the server once.

use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use boltline::journal::{EntryKind, Folder, Reader};
use boltline::{EventKind, today};
use serde_json::Value;

use super::*;

impl Firm {
    fn events(&self) -> Vec<Value> {
        let messages = self.server.events().unwrap_or_default();
        messages.iter().flat_map(|(_, lines)| lines.lines()).map(|line| line.parse().unwrap()).collect()
    }

    /// Waits for as many events as the hosts' journals have, and checks that they are the same, in the same order.
    #[track_caller]
    fn has_exactly_the_journals(&self) {
        for (host, name) in self.hosts.iter().zip(NAMES) {
            let mut both = (Vec::new(), Vec::new());
            until("the server has caught up", || {
                let own = self.events().into_iter().filter(|it| it["host"] == name);
                both = (own.map(|it| it["place"].as_str().unwrap().to_owned()).collect(), places(host));
                both.0.len() >= both.1.len()
            });
            assert_eq!(both.0, both.1);
        }
    }

    fn published(&self, host: usize) -> u64 {
        let status = Fleet::connect(&self.config()).and_then(|fleet| fleet.status());
        status.ok().and_then(|status| Some(status.hosts.get(host)?.report.as_ref()?.published)).unwrap_or(0)
    }
}

fn places(host: &Host) -> Vec<String> {
    let (folder, mut places) = (Folder::new(host.desk.file("state")), Vec::new());
    for day in folder.days().unwrap().into_iter().filter(|day| *day >= today().yesterday().unwrap()) {
        let mut reader = Reader::open(folder.journal(day, "s1")).unwrap();
        while let Some(entry) = reader.read().unwrap() {
            use EventKind::{Accepted, Cancelled, Fill, Received, Refused, Rejected, TradeConfirmed};
            if let EntryKind::Request(_)
            | EntryKind::Event {
                event:
                    Accepted { .. }
                    | Received { .. }
                    | Cancelled { .. }
                    | Refused { .. }
                    | Rejected { .. }
                    | Fill { .. }
                    | TradeConfirmed { .. },
                ..
            } = entry.kind()
            {
                places.push(format!("{}/{}", entry.run().number(), entry.offset()));
            }
        }
    }
    places
}

struct Stop<'a>(&'a AtomicBool);

impl Drop for Stop<'_> {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
    }
}

#[test]
#[ignore = "needs nats-server"]
fn three_engines_under_load_publish_each_event_once_while_the_server_and_the_agents_are_killed() {
    let mut firm = Firm::of(3);
    let mut hosts = std::mem::take(&mut firm.hosts);
    let (is_over, orders) = (&AtomicBool::new(false), &AtomicU64::new(0));
    thread::scope(|scope| {
        let (_stop, mut agents) = (Stop(is_over), Vec::new());
        for Host { agent, engine, desk } in &mut hosts {
            agents.push((agent, desk.folder()));
            scope.spawn(move || {
                for id in (1..).take_while(|_| !is_over.load(Relaxed)) {
                    engine.send(with(buy(id), json!({"tif": "ioc"})));
                    engine.line_where(|line| line.contains("\"cancelled\"") || line.contains("\"refused\""));
                    orders.fetch_add(1, Relaxed);
                    thread::sleep(Duration::from_millis(2));
                }
            });
        }
        let trade_on = || {
            let so_far = orders.load(Relaxed);
            until("more orders have gone out", || orders.load(Relaxed) > so_far + 100);
        };
        for (n, (agent, folder)) in agents.into_iter().enumerate() {
            let so_far = firm.published(n);
            until("the agent is publishing", || firm.published(n) > so_far);
            firm.server.kill();
            trade_on();
            firm.server.restart().unwrap();
            let so_far = firm.published(n);
            until("the agent is publishing again", || firm.published(n) > so_far);
            let mut dying = agent.take().unwrap();
            dying.signal(libc::SIGKILL);
            dying.wait();
            trade_on();
            *agent = Some(Process::start(folder, &["fleet", "agent"]));
        }
        firm.confirms("kill");
    });
    firm.hosts = hosts;
    firm.hosts.iter_mut().for_each(|host| drop(std::mem::replace(&mut host.engine, idle()).finish().succeeded()));
    firm.has_exactly_the_journals();
    assert!(firm.events().len() as u64 >= orders.load(Relaxed));
}

/// Relays to a server. It hangs up on the first client to write each order's acceptance, and hands over that write, with
/// the connection that it was for.
fn unreliable_way_to(server: String) -> (String, mpsc::Receiver<(Vec<u8>, TcpStream)>) {
    let (listener, (sender, cut)) = (TcpListener::bind("127.0.0.1:0").unwrap(), mpsc::channel());
    let (address, last_cut) = (listener.local_addr().unwrap().to_string(), &*Box::leak(Box::new(AtomicU64::new(0))));
    let relay = move |mut client: TcpStream| {
        let mut upstream = TcpStream::connect(&server)?;
        let (mut answers, mut back) = (upstream.try_clone()?, client.try_clone()?);
        thread::spawn(move || io::copy(&mut answers, &mut back));
        let (mut buffer, mut held) = ([0; 4096], Vec::new());
        while let count @ 1.. = client.read(&mut buffer)? {
            held.extend(&buffer[..count]);
            let acceptance = format!("\"accepted\",\"id\":{},", last_cut.load(Relaxed) + 1);
            if !held.ends_with(b"\r\n") {
                continue;
            } else if String::from_utf8_lossy(&held).contains(&acceptance) {
                last_cut.fetch_add(1, Relaxed);
                client.shutdown(Shutdown::Both)?;
                return sender.send((held, upstream)).map_err(io::Error::other);
            }
            upstream.write_all(&std::mem::take(&mut held))?;
        }
        upstream.shutdown(Shutdown::Both)
    };
    thread::spawn(move || {
        for client in listener.incoming().flatten() {
            let relay = relay.clone();
            thread::spawn(move || relay(client));
        }
    });
    (address, cut)
}

#[test]
#[ignore = "needs nats-server"]
fn a_write_whose_answer_is_lost_or_that_arrives_after_its_repeat_is_stored_once() {
    let mut firm = Firm::of(1);
    let (address, cut) = unreliable_way_to(firm.server.address());
    let tables = firm.server.tables().replace(&firm.server.address(), &address);
    firm.hosts[0].kill_agent();
    write(firm.hosts[0].desk.folder(), tables + &agent_table("a", "keep_share"));
    firm.hosts[0].start_agent();
    let mut connections = Vec::new();
    for (id, is_late) in [(1, false), (2, true)] {
        firm.hosts[0].rest(id);
        let (write, mut upstream) = cut.recv_timeout(Duration::from_secs(120)).unwrap();
        if is_late {
            until("it has been repeated", || firm.events().len() >= 4);
        }
        upstream.write_all(&write).unwrap();
        connections.push(upstream);
    }
    firm.hosts[0].kill_agent();
    write(firm.hosts[0].desk.folder(), firm.server.tables() + &agent_table("a", "keep_share"));
    firm.hosts[0].start_agent();
    firm.hosts[0].rest(3);
    until("the last order is there", || firm.events().iter().any(|it| it["event"] == "accepted" && it["id"] == 3));
    firm.has_exactly_the_journals();
}

/// A process to stand in an engine's place once that has ended.
fn idle() -> Process {
    Process::start(Path::new("/"), &["--version"])
}

#[test]
#[ignore = "needs nats-server"]
fn events_are_whole_across_a_new_day_a_new_journal_and_a_server_that_has_lost_its_files() {
    let mut firm = Firm::of(1);
    let restart = |host: &mut Host, meanwhile: &dyn Fn(&Path)| {
        std::mem::replace(&mut host.engine, idle()).finish().succeeded();
        meanwhile(&host.desk.file("state"));
        host.engine = host.desk.run(&[]);
        // Today's journal has been taken away.
        host.becomes(Mode::Halted);
        host.operator().set_mode(None, Mode::Active).unwrap();
    };
    // The agent is away for the whole of a day. Another day is too old to be published.
    firm.hosts[0].kill_agent();
    firm.hosts[0].rest(1);
    restart(&mut firm.hosts[0], &|state| {
        let day =
            |days_ago: u64| state.join(today().saturating_sub(Duration::from_secs(days_ago * 86_400)).to_string());
        fs::rename(day(0), day(1)).unwrap();
        fs::create_dir(day(7)).unwrap();
        fs::copy(day(1).join("s1.journal"), day(7).join("s1.journal")).unwrap();
    });
    firm.hosts[0].start_agent();
    firm.hosts[0].rest(1);
    let accepted = |firm: &Firm| firm.events().iter().filter(|it| it["event"] == "accepted").count();
    until("both days are there", || accepted(&firm) == 2);
    firm.has_exactly_the_journals();
    let first = json!({
        "version": 1, "host": "a", "session": "s1", "segment": "equity", "strategy": "main", "event": "sent", "cmd": "new",
        "id": 1, "client": "C0001",
        "terms": [{"instrument": "990001", "side": "buy", "qty": 10, "price": "990.00", "trigger": null}],
    });
    assert_eq!(with(firm.events().remove(0), json!({"place": null, "time_ns": null})), first);
    let subjects: Vec<String> = firm.server.events().unwrap().into_iter().map(|(subject, _)| subject).collect();
    assert!(subjects.contains(&format!("boltline.firm.events.a.{}.bse.s1", today())), "{subjects:?}");

    firm.server.kill();
    fs::remove_dir_all(firm.folder.path().join("nats/jetstream")).unwrap();
    firm.server.restart().unwrap();
    firm.has_exactly_the_journals();

    // The new journal's offsets begin again.
    restart(&mut firm.hosts[0], &|state| {
        fs::rename(Folder::new(state).journal(today(), "s1"), state.join("aside")).unwrap();
    });
    firm.hosts[0].rest(7);
    until("the new journal is published", || firm.events().iter().any(|it| it["event"] == "accepted" && it["id"] == 7));
    assert_eq!(accepted(&firm), 3);
}

#[test]
#[ignore = "needs nats-server"]
fn drop_copy_trades_are_published_once_and_count_in_the_firms_positions() {
    use boltline_drop_copy::{Client, Event, sim};
    let mut firm = Firm::of(1);
    let (nse, folder) = (sim::Simulator::builder().start().unwrap(), tempfile::tempdir().unwrap());
    let path = nse.write_config(folder.path()).unwrap();
    let mut client = Client::open(boltline_drop_copy::Config::load(&path).unwrap()).unwrap();
    let agent = agent_table("a", "keep_share");
    write(firm.hosts[0].desk.folder(), format!("{}{agent}drop_copy = {path:?}", firm.server.tables()));
    for (count, trade) in [(1, "buy ASTER 10 1066.05"), (2, "sell ASTER 3 1067")] {
        firm.hosts[0].kill_agent();
        nse.act(trade.parse().unwrap()).unwrap();
        until("it is stored", || matches!(client.wait(Duration::from_secs(1)).unwrap(), Some(Event::Trade(_))));
        firm.hosts[0].start_agent();
        until("it is published", || firm.events().len() >= count);
    }
    firm.shows("the net position", |it| it.positions.first().is_some_and(|it| it.qty.get() == 7));
    assert!(firm.run("status").succeeded().has_row("ASTER nse:ASTER:EQ 7 1"));
    assert_eq!(firm.server.events().unwrap()[0].0, format!("boltline.firm.events.a.{}.nse.trades", today()));
    assert!(firm.events().iter().map(|it| &it["qty"]).eq([&json!(10), &json!(3)]));
}
