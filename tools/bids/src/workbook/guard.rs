//! Measures a workbook before calamine opens it. A small zip file can unpack to any size, whatever it declares.

use std::io::{self, BufReader, Cursor, Read};

use quick_xml::events::Event;
use zip::ZipArchive;

use super::damaged;

const MAX_UNPACKED_BYTES: u64 = 1 << 30;
const MAX_PARTS: usize = 10_000;
/// Styles, names, links and sheets, all of which calamine keeps in memory.
const MAX_DEFINITIONS: u64 = 1_000_000;
const MAX_COPIED_BYTES: u64 = 256 << 20;

/// Calamine copies a font's name and a number format into each style that uses them, and a link into each sheet.
#[derive(Default)]
struct Definitions {
    count: u64,
    copies: u64,
    longest: u64,
}

pub fn measure(bytes: &[u8]) -> Result<(), String> {
    let too_large = || format!("the workbook unpacks to more than the limit of {} MiB", MAX_UNPACKED_BYTES >> 20);
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    if archive.len() > MAX_PARTS {
        return Err(format!("the workbook has more parts than the limit of {MAX_PARTS}"));
    }
    let (mut left, mut definitions) = (MAX_UNPACKED_BYTES, Definitions::default());
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(damaged)?;
        let declared = part.size();
        left = left.checked_sub(declared).ok_or_else(too_large)?;
        let mut part = BufReader::new(part.take(declared + 1));
        definitions.count_in(&mut part)?;
        io::copy(&mut part, &mut io::sink()).map_err(damaged)?;
        if part.get_ref().limit() == 0 {
            return Err(damaged("a part is larger than it declares"));
        }
    }
    Ok(())
}

impl Definitions {
    /// Stops where the part stops being XML, as calamine would.
    fn count_in(&mut self, part: impl io::BufRead) -> Result<(), String> {
        let mut xml = quick_xml::Reader::from_reader(part);
        xml.config_mut().check_end_names = false;
        xml.config_mut().expand_empty_elements = true;
        let mut buffer = Vec::new();
        loop {
            buffer.clear();
            let tag = match xml.read_event_into(&mut buffer) {
                Ok(Event::Start(tag)) => tag,
                Ok(Event::Eof) | Err(_) => return Ok(()),
                Ok(_) => continue,
            };
            match tag.local_name().as_ref() {
                "xf" | "sheet" => self.copies += 1,
                "numFmt" | "name" | "Relationship" => self.longest = self.longest.max(tag.len() as u64),
                "font" | "fill" | "border" | "definedName" => {}
                _ => continue,
            }
            self.count += 1;
            if self.count > MAX_DEFINITIONS || self.copies * self.longest > MAX_COPIED_BYTES {
                return Err("the workbook has too many styles and names. Copy the bids into a new one".into());
            }
        }
    }
}
