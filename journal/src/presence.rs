//! Notices a journal file that is deleted, renamed, replaced or cut while it is being written.

use crate::disk::Disk;

const SAMPLE_BYTES: usize = 64;

/// What has become of the file. It never goes back to an earlier one of these.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Whereabouts {
    InPlace,
    /// Its path leads elsewhere, or nowhere. It is whole, so it is still worth writing to.
    Moved,
    /// It lacks bytes that were written. Nothing more may be.
    Cut,
}

/// A look that the system refuses proves nothing, and so changes nothing.
#[derive(Debug)]
pub(crate) struct Presence {
    whereabouts: Whereabouts,
    /// The file has been at least this long.
    len: u64,
    /// The last bytes that were synced. They show a file that was overwritten, and is no shorter for it.
    sample: Vec<u8>,
    sample_offset: u64,
}

impl Presence {
    pub(crate) fn new(len: u64) -> Self {
        Self { whereabouts: Whereabouts::InPlace, len, sample: Vec::new(), sample_offset: 0 }
    }

    pub(crate) fn whereabouts(&self) -> Whereabouts {
        self.whereabouts
    }

    pub(crate) fn note_written(&mut self, end: u64) {
        self.len = self.len.max(end);
    }

    pub(crate) fn note_synced(&mut self, bytes: &[u8], offset: u64) {
        if !bytes.is_empty() {
            let skipped = bytes.len().saturating_sub(SAMPLE_BYTES);
            bytes[skipped..].clone_into(&mut self.sample);
            self.sample_offset = offset + skipped as u64;
        }
    }

    pub(crate) fn note_cut(&mut self) {
        self.whereabouts = Whereabouts::Cut;
    }

    /// The look that is taken before every write.
    pub(crate) fn check_contents(&mut self, disk: &dyn Disk) -> Whereabouts {
        let found = &mut [0; SAMPLE_BYTES][..self.sample.len()];
        if disk.len().is_ok_and(|len| len < self.len)
            || disk.read_at(found, self.sample_offset).is_ok_and(|_| *found != *self.sample)
        {
            self.note_cut();
        }
        self.whereabouts
    }

    /// The same, and a look at the path.
    pub(crate) fn check(&mut self, disk: &dyn Disk) -> Whereabouts {
        if self.check_contents(disk) == Whereabouts::InPlace && disk.has_moved() {
            self.whereabouts = Whereabouts::Moved;
        }
        self.whereabouts
    }
}
