//! Passwords that must not be sent again, because the fourth wrong attempt locks an account (manual 5.2.4).
//!
//! A refused password may be a typing slip away from the right one. So a mark is a salted, slow hash, cut to
//! 32 bits: enough to know a password again, while very many others share it.

use std::collections::VecDeque;
use std::num::NonZeroU32;
use std::path::Path;
use std::sync::Mutex;

use ring::pbkdf2;
use ring::rand::SystemRandom;

use crate::error::Error;
use crate::record::{Record, create_folder, take_turn};
use crate::secret::Password;

/// Part of the file format: changing it needs a new version.
const ROUNDS: NonZeroU32 = NonZeroU32::new(200_000).unwrap();
/// For each account. The oldest gives way.
pub const MAX_MARKS: usize = 16;
const MAX_CACHED_HASHES: usize = 8;

/// Sessions that share a trader share its file.
static WRITING: Mutex<()> = Mutex::new(());

/// Why a password must not be sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    /// The exchange said that it is wrong.
    Refused,
    /// The engine has replaced it.
    Retired,
}

impl Mark {
    fn as_str(self) -> &'static str {
        match self {
            Mark::Refused => "refused",
            Mark::Retired => "retired",
        }
    }
}

/// The content of one account's file.
struct List {
    salt: u128,
    marks: Vec<(Mark, u32)>,
}

impl List {
    fn parse(body: &str) -> Option<List> {
        let mut lines = body.lines();
        let salt = u128::from_str_radix(lines.next()?.strip_prefix("salt ")?, 16).ok()?;
        let mark = |line: &str| {
            let (word, hash) = line.split_once(' ')?;
            let mark = [Mark::Refused, Mark::Retired].into_iter().find(|mark| mark.as_str() == word)?;
            Some((mark, u32::from_str_radix(hash, 16).ok()?))
        };
        Some(List { salt, marks: lines.map(mark).collect::<Option<_>>()? })
    }

    fn render(&self) -> String {
        let marks: String = self.marks.iter().map(|(mark, hash)| format!("{} {hash:08x}\n", mark.as_str())).collect();
        format!("salt {:032x}\n{marks}", self.salt)
    }
}

/// The marks of one account. The file is read at each question, so [`unblock`](Self::unblock) needs no lock.
pub struct Marks {
    record: Record,
    /// Marks that could not be written. They hold for this process, and are written when that becomes possible.
    unsaved: VecDeque<(Password, Mark)>,
    cache: VecDeque<(u128, Password, u32)>,
}

impl Marks {
    /// `name` tells the account from the folder's others, and becomes a file's name.
    pub fn new(state_dir: &Path, name: &str) -> Marks {
        let remedy = "make sure that the password is right, then unblock the session";
        let record = Record { path: state_dir.join("passwords").join(name), kind: "password-marks", remedy };
        Marks { record, unsaved: VecDeque::new(), cache: VecDeque::new() }
    }

    /// Forgets every mark, and says whether there were any.
    pub fn unblock(&self) -> Result<bool, Error> {
        self.record.remove()
    }

    /// The mark on a password, if it has one.
    pub fn find(&mut self, password: &Password) -> Result<Option<Mark>, Error> {
        if self.save().is_err()
            && let Some((_, mark)) = self.unsaved.iter().find(|(unsaved, _)| unsaved == password)
        {
            return Ok(Some(*mark));
        }
        let Some(list) = self.record.read(List::parse)? else { return Ok(None) };
        let hash = self.hash(list.salt, password);
        Ok(list.marks.iter().find(|(_, marked)| *marked == hash).map(|(mark, _)| *mark))
    }

    /// Marks a password, durably. After an error it is still marked, but only in memory.
    pub fn add(&mut self, password: &Password, mark: Mark) -> Result<(), Error> {
        push_bounded(&mut self.unsaved, (password.clone(), mark), MAX_MARKS);
        self.save()
    }

    /// Forgets the mark on a password that has become the account's.
    pub fn clear(&mut self, password: &Password) -> Result<(), Error> {
        self.unsaved.retain(|(unsaved, _)| unsaved != password);
        self.store(password, None)
    }

    fn save(&mut self) -> Result<(), Error> {
        while let Some((password, mark)) = self.unsaved.front().cloned() {
            self.store(&password, Some(mark))?;
            self.unsaved.pop_front();
        }
        Ok(())
    }

    fn store(&mut self, password: &Password, mark: Option<Mark>) -> Result<(), Error> {
        let _turn = take_turn(&WRITING);
        self.record.path.parent().map_or(Ok(()), create_folder)?;
        let mut list = match self.record.read(List::parse)? {
            Some(list) => list,
            None => List { salt: self.salt_for_new_file()?, marks: Vec::new() },
        };
        let hash = self.hash(list.salt, password);
        list.marks.retain(|(_, marked)| *marked != hash);
        list.marks.extend(mark.map(|mark| (mark, hash)));
        list.marks.drain(..list.marks.len().saturating_sub(MAX_MARKS));
        self.record.write(&list.render())
    }

    /// The account's last salt if there is one, so that retrying on a full disk costs no new hash.
    fn salt_for_new_file(&self) -> Result<u128, Error> {
        if let Some((salt, ..)) = self.cache.back() {
            return Ok(*salt);
        }
        let random = ring::rand::generate(&SystemRandom::new());
        Ok(u128::from_le_bytes(random.map_err(|_| Error::runtime("the system gave no random numbers"))?.expose()))
    }

    fn hash(&mut self, salt: u128, password: &Password) -> u32 {
        if let Some((.., hash)) = self.cache.iter().find(|cached| cached.0 == salt && cached.1 == *password) {
            return *hash;
        }
        let mut hash = [0; 4];
        pbkdf2::derive(pbkdf2::PBKDF2_HMAC_SHA256, ROUNDS, &salt.to_be_bytes(), password.as_bytes(), &mut hash);
        let hash = u32::from_be_bytes(hash);
        push_bounded(&mut self.cache, (salt, password.clone(), hash), MAX_CACHED_HASHES);
        hash
    }
}

/// Takes all its room at once, since growing would leave unwiped copies of passwords behind.
fn push_bounded<T>(queue: &mut VecDeque<T>, item: T, max_len: usize) {
    queue.reserve_exact(max_len - queue.len());
    if queue.len() == max_len {
        queue.pop_front();
    }
    queue.push_back(item);
}
