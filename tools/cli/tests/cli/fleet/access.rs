//! Credentials, TLS and permissions.

use std::process::Command;

use super::*;

/// `settings` is one block. By default a server gives a client two seconds to prove itself, which a busy machine can miss.
fn server(folder: &Path, settings: &str) -> Server {
    Server::start(&folder.join("nats"), &settings.replacen('{', "{ timeout: 60\n", 1)).unwrap()
}

fn status(folder: &Path, server: &Server, keys: &str) -> Ended {
    write(folder, server.tables() + keys);
    boltline(folder, &["fleet", "status"], "")
}

#[test]
#[ignore = "needs nats-server"]
fn with_the_manuals_permissions_an_agent_obeys_and_cannot_command() {
    let manual = include_str!("../../../../../docs/fleet.md");
    let settings = manual.split_once("```text\nauthorization").unwrap().1.split_once("```").unwrap().0;
    let settings = settings.replace("$OPERATOR_PASSWORD", "op-secret").replace("$MUM1_PASSWORD", "mum1-secret");
    let folder = tempfile::tempdir().unwrap();
    let server = server(folder.path(), &format!("authorization{settings}"));
    let login = |user: &str, password: &str| {
        fs::write(folder.path().join(password), format!("{password}\r\n")).unwrap();
        format!("user = \"{user}\"\npassword_file = {:?}\n", folder.path().join(password))
    };
    status(folder.path(), &server, "").failed(1, "authorization violation");
    let refused = status(folder.path(), &server, &login("operator", "bad-secret")).failed(1, "authorization violation");
    assert!(!refused.errors.contains("secret"));
    status(folder.path(), &server, &login("operator", "op-secret")).succeeded();

    let host = Host::new(&(server.tables() + &login("mum1", "mum1-secret") + &agent_table("mum1", "keep_share")));
    let mut firm = Firm { hosts: vec![host], server, folder };
    firm.hosts[0].rest(1);
    firm.shows("events", |it| it.hosts.iter().flat_map(|it| &it.report).any(|it| it.published >= 2));
    firm.confirms("limits --max-open-orders 5");
    firm.confirms("kill");
    boltline(firm.hosts[0].desk.folder(), &["fleet", "resume"], "").failed(1, "no permission");
    assert!(firm.run("status").has_row("KILLED"));
}

#[test]
#[ignore = "needs nats-server"]
fn a_token_and_an_nkey_are_taken() {
    // A key pair made for this test.
    let (seed, public) = (
        "SUAKF75ZT7F4R3PNC7NW2HDC3LBMPZUAKWIOKLZJ5IZNWF4HVXHOJZ3MU4",
        "UCYO5KYUIMOFTCU3RVMUFU4XYLTQ6ITLEJPYJ3NZ2GSTYMAAEAEAW5MD",
    );
    for (settings, key, secret) in [
        ("token: t0ken".to_owned(), "token_file", "t0ken"),
        (format!("users: [{{nkey: {public}}}]"), "nkey_file", seed),
    ] {
        let folder = tempfile::tempdir().unwrap();
        let server = server(folder.path(), &format!("authorization {{ {settings} }}"));
        fs::write(folder.path().join("secret"), secret).unwrap();
        status(folder.path(), &server, "").failed(1, "no connection");
        status(folder.path(), &server, &format!("{key} = \"secret\"")).succeeded();
    }
}

#[test]
#[ignore = "needs nats-server and openssl"]
fn tls_checks_both_ends_and_never_falls_back_to_plain_text() {
    let folder = tempfile::tempdir().unwrap();
    let signed = "-CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE -addext subjectAltName=IP:127.0.0.1";
    for (name, more) in [("ca", ""), ("stranger", ""), ("server", signed), ("client", signed)] {
        let words = format!(
            "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN={name} -keyout {name}.key \
             -out {name}.pem {more}"
        );
        let made = Command::new("openssl").args(words.split_whitespace()).current_dir(&folder).output().unwrap();
        assert!(made.status.success(), "{made:?}");
    }
    let (folder, own) = (folder.path(), "tls_cert = \"client.pem\"\ntls_key = \"client.key\"\n");
    let tls = r#"tls { cert_file: "../server.pem", key_file: "../server.key", ca_file: "../ca.pem", verify: true }"#;
    let secure = server(folder, tls);
    status(folder, &secure, &format!("{own}tls_ca = \"ca.pem\"")).succeeded();
    status(folder, &secure, &format!("{own}tls_ca = \"stranger.pem\"")).failed(1, "certificate");
    status(folder, &secure, "tls_ca = \"ca.pem\"").failed(1, "no connection");
    drop(secure);
    status(folder, &server(folder, ""), "tls_ca = \"ca.pem\"").failed(1, "no connection");
}
