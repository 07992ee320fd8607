//! docs/configuration.md against the parser, which names the keys of a table when it meets one that it does not know.

use std::collections::BTreeSet;

use boltline::Config;

const PAGE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/configuration.md");

fn in_backticks(text: &str) -> impl Iterator<Item = &str> {
    text.split('`').skip(1).step_by(2)
}

/// The keys of the table that `headers` ends in, if it is one with fixed keys.
fn keys_under(headers: &str) -> Option<BTreeSet<String>> {
    let error = Config::parse(&format!("{headers}\nno_such_key = 1"), ".").unwrap_err().to_string();
    let (_, expected) = error.split_once("unknown key `no_such_key`, expected")?;
    Some(in_backticks(expected).map(str::to_owned).collect())
}

/// Every table, by its dotted path, with its keys. One that is only another by a new name is left out.
fn tables() -> Vec<(String, BTreeSet<String>)> {
    let mut found = vec![(String::new(), String::new(), keys_under("").unwrap())];
    let mut next = 0;
    while let Some((path, headers, keys)) = found.get(next).cloned() {
        for key in keys {
            let path = format!("{path}.{key}").trim_start_matches('.').to_owned();
            let either = [format!("{headers}\n[{path}]"), format!("{headers}\n[[{path}]]")];
            let table = either.into_iter().find_map(|headers| Some((keys_under(&headers)?, headers)));
            if let Some((keys, headers)) = table.filter(|(keys, _)| found.iter().all(|(.., known)| known != keys)) {
                found.push((path, headers, keys));
            }
        }
        next += 1;
    }
    found.into_iter().map(|(path, _, keys)| (path, keys)).collect()
}

fn section<'a>(page: &'a str, path: &str) -> Option<&'a str> {
    let title = if path.is_empty() { "Top level".to_owned() } else { format!("[{path}]") };
    page.split("\n## ").find(|section| section.lines().next().is_some_and(|heading| heading.contains(&title)))
}

#[test]
fn the_page_lists_every_key_and_no_other() {
    let (page, tables) = (std::fs::read_to_string(PAGE).unwrap(), tables());
    assert!(
        ["session.trader", "complex.legs", "risk", "log"].iter().all(|it| tables.iter().any(|(path, _)| path == it))
    );
    for (path, keys) in tables {
        let Some(own) = section(&page, &path) else {
            // A small table is shown whole, as the value of its key.
            let outer = section(&page, path.rsplit_once('.').map_or("", |(outer, _)| outer)).unwrap();
            keys.iter().for_each(|key| assert!(outer.contains(&format!(" {key} = ")), "{path}.{key} is not shown"));
            continue;
        };
        let first_cells = own.lines().filter_map(|line| line.strip_prefix('|')?.split('|').next());
        let listed: BTreeSet<String> = first_cells.flat_map(in_backticks).map(str::to_owned).collect();
        assert_eq!(listed.symmetric_difference(&keys).collect::<Vec<_>>(), [""; 0], "the keys of [{path}]");
    }
}
