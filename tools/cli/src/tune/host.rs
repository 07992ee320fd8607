//! Reading `/sys` and `/proc`, of which any file may be missing or hold something unexpected.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::PathBuf;
use std::str::FromStr;

use crate::cpus::Cpus;
use crate::failure::{Failure, Result};

const MAX_FILE_BYTES: u64 = 1 << 20;
/// Above the 2,048 interrupts that a PCI device can have.
const MAX_ENTRIES: usize = 16_384;

/// A fact, or why it is unknown.
pub type Known<T> = std::result::Result<T, String>;

/// Paths are relative to its root.
pub struct Host {
    root: PathBuf,
}

impl Host {
    pub fn at(root: PathBuf) -> Result<Self> {
        let host = Self { root };
        if host.has("sys") || host.has("proc") {
            return Ok(host);
        }
        Err(Failure::input(format_args!("{} has neither `sys` nor `proc` in it", host.root.display())))
    }

    pub fn has(&self, path: &str) -> bool {
        self.root.join(path).exists()
    }

    pub fn text(&self, path: &str) -> Known<String> {
        let read = |path: PathBuf| {
            // Opening a pipe would wait for a writer.
            if !fs::metadata(&path)?.is_file() {
                return Err(io::Error::other("it is not a file"));
            }
            let mut bytes = Vec::new();
            File::open(path)?.take(MAX_FILE_BYTES).read_to_end(&mut bytes)?;
            Ok(String::from_utf8_lossy(&bytes).trim_matches(|c: char| c.is_whitespace() || c == '\0').to_owned())
        };
        read(self.root.join(path)).map_err(|why| unreadable(path, &why))
    }

    /// What `find` makes of a file's text.
    pub fn find<T>(&self, path: &str, find: impl FnOnce(&str) -> Option<T>) -> Known<T> {
        find(&self.text(path)?).ok_or_else(|| format!("/{path} is not in the expected form"))
    }

    pub fn number<T: FromStr>(&self, path: &str) -> Known<T> {
        self.find(path, |text| text.parse().ok())
    }

    /// A file that holds one name, such as a governor's.
    pub fn word(&self, path: &str) -> Known<String> {
        let is_word = |text: &str| text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(&byte));
        self.find(path, |text| ((1..=64).contains(&text.len()) && is_word(text)).then(|| text.to_owned()))
    }

    pub fn cpus(&self, path: &str) -> Known<Cpus> {
        // Some kernels print an unset mask as a null pointer.
        self.find(path, |text| text.trim_start_matches("(null)").parse().ok())
    }

    /// The names in a folder, sorted.
    pub fn names(&self, path: &str) -> Known<Vec<String>> {
        let entries = fs::read_dir(self.root.join(path)).map_err(|why| unreadable(path, &why))?.take(MAX_ENTRIES);
        let mut names: Vec<String> = entries.filter_map(|entry| entry.ok()?.file_name().into_string().ok()).collect();
        names.sort();
        Ok(names)
    }

    /// The last value of a parameter on the kernel's command line. What follows `--` is for `init`.
    pub fn boot_parameter(&self, name: &str) -> Known<Option<String>> {
        let line = self.text("proc/cmdline")?;
        let parameters =
            line.split_whitespace().take_while(|&word| word != "--").filter_map(|word| word.split_once('='));
        // The kernel takes a dash in a name for an underscore.
        Ok(parameters.filter(|(key, _)| key.replace('-', "_") == name).last().map(|(_, value)| value.to_owned()))
    }
}

fn unreadable(path: &str, why: &io::Error) -> String {
    match why.kind() {
        io::ErrorKind::NotFound => format!("there is no /{path}"),
        _ => format!("/{path} cannot be read: {why}"),
    }
}
