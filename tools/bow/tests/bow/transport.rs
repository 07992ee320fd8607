//! Certificates, time-outs and sizes, against servers on this host.

use std::fs;
use std::io::{Read, Write};

use boltline_bow::servlets::ExchangeStatus;
use boltline_bow::{CallError, Config};

use crate::support::{Desk, fails_with, reply};

#[test]
fn nothing_is_sent_to_a_server_whose_certificate_is_not_trusted_or_is_for_another_name() {
    let refuses = |change: &dyn Fn(&Desk)| {
        let desk = Desk::new();
        change(&desk);
        let refusal = desk.client().log_in();
        assert!(
            matches!(&refusal, Err(CallError::NotSent(why)) if why.to_string().contains("certificate")),
            "{refusal:?}"
        );
        assert_eq!(desk.count("LoginServlet"), 0);
    };
    refuses(&|desk| desk.set("tls_ca", ""));
    refuses(&|desk| {
        fs::write(desk.file("bow-sim-ca.pem"), fs::read(Desk::new().file("bow-sim-ca.pem")).unwrap()).unwrap()
    });
    refuses(&|desk| desk.set("url", format!("{:?}", desk.simulator.url().replace("127.0.0.1", "localhost"))));
}

#[test]
fn a_reply_above_the_cap_is_refused_whether_or_not_it_announces_its_size() {
    for announces in [true, false] {
        let desk = Desk::new();
        desk.set("max_reply_bytes", 2048);
        desk.script(move |request, stream| {
            if announces || request.contains("LoginServlet") {
                return reply(request, stream, &"0".repeat(2049));
            }
            stream.write_all(b"HTTP/1.1 200 OK\r\n\r\n").unwrap();
            while stream.write_all(&[b'0'; 4096]).is_ok() {}
        });
        fails_with(desk.logged_in().call(ExchangeStatus::new()), "larger than `max_reply_bytes`");
    }
}

#[test]
fn a_server_that_stalls_in_its_reply_is_given_up_on() {
    let desk = Desk::new();
    desk.set("timeout_ms", 200);
    desk.script(|_, stream| {
        stream.write_all(b"HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\n0|").ok();
        stream.read_to_end(&mut Vec::new()).ok();
    });
    fails_with(desk.client().log_in(), "no reply came in 200 ms");
}

#[test]
fn a_redirection_is_not_followed() {
    let desk = Desk::new();
    let elsewhere = desk.simulator.url();
    desk.script(move |_, stream| {
        write!(stream, "HTTP/1.1 307 Moved\r\nLocation: {elsewhere}/LoginServlet\r\nContent-Length: 0\r\n\r\n").unwrap()
    });
    fails_with(desk.client().log_in(), "answered 307");
    assert_eq!(desk.count("LoginServlet"), 0);
}

#[test]
fn a_reply_may_start_with_a_byte_order_mark() {
    let desk = Desk::new();
    desk.script(|request, stream| reply(request, stream, "\u{feff}1|Not today"));
    fails_with(desk.logged_in().call(ExchangeStatus::new()), "rejected the request: Not today");
}

#[test]
fn plain_http_to_another_host_needs_its_key_and_a_test_environment() {
    let desk = Desk::new();
    desk.set("url", "\"http://bow.invalid/stocks\"");
    let in_environment = |name: &str| {
        let text = fs::read_to_string(desk.file("bow.toml")).unwrap();
        fs::write(desk.file("other.toml"), format!("environment = {name:?}\n{text}")).unwrap();
        Config::load(desk.file("other.toml"))
    };
    fails_with(in_environment("simulation"), "must be https");
    desk.set("allow_plain_http", true);
    for refusal in [desk.config(), in_environment("production"), in_environment("disaster_recovery")] {
        fails_with(refusal, "`bow.allow_plain_http`: would send the password unencrypted");
    }
    assert_eq!(in_environment("simulation").unwrap().login_id(), "DEALER1-T9001");
}
