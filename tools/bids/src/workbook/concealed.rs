//! The rows that a clerk has hidden, filtered out or struck through, and so may not mean.

use std::collections::BTreeMap;
use std::io::{BufReader, Cursor};

use calamine::{DataRef, Style};
use quick_xml::XmlVersion;
use quick_xml::events::{BytesStart, Event};
use zip::ZipArchive;

use super::{Book, MAX_ROWS, damaged};

/// By number from 1, what has been done to a row.
pub type Concealed = BTreeMap<u64, &'static str>;

type Archive<'a> = ZipArchive<Cursor<&'a [u8]>>;

pub fn rows(book: &mut Book, bytes: &[u8], sheet: &str) -> Result<Concealed, String> {
    let mut rows = Concealed::new();
    let mut note = |row: u64, how| rows.extend((row <= MAX_ROWS.into()).then_some((row, how)));

    let mut cells = book.worksheet_cells_reader(sheet).map_err(damaged)?;
    let is_struck = |style: &Style| style.font.as_ref().is_some_and(|font| font.strikethrough);
    let struck: Vec<bool> = cells.styles().iter().map(is_struck).collect();
    if struck.contains(&true) {
        while let Some((cell, style)) = cells.next_cell_with_style_id().map_err(damaged)? {
            if struck.get(style) == Some(&true) && *cell.get_value() != DataRef::Empty {
                note(u64::from(cell.get_position().0) + 1, "struck through");
            }
        }
    }

    // Calamine does not say which rows are hidden.
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let (part, mut row) = (part_of(&mut archive, sheet)?, 0_u64);
    each_tag(&mut archive, &part, "row", |tag| {
        row = attribute(tag, "r").and_then(|number| number.parse().ok()).unwrap_or(row.saturating_add(1));
        let has_no_height = attribute(tag, "ht").is_some_and(|height| height.parse() == Ok(0.0));
        if has_no_height || matches!(attribute(tag, "hidden").as_deref(), Some("1" | "true")) {
            note(row, "hidden or filtered out");
        }
    })?;
    Ok(rows)
}

/// The package names the workbook's part, which gives each sheet an id, whose part the workbook's relationships name.
fn part_of(archive: &mut Archive, sheet: &str) -> Result<String, String> {
    let is_workbook = |kind: &str| kind.ends_with("/officeDocument");
    let workbook = look_up(archive, "_rels/.rels", "Relationship", ("Type", &is_workbook), "Target")?;
    let workbook = workbook.trim_start_matches('/');
    let (folder, name) = workbook.split_at(workbook.rfind('/').map_or(0, |slash| slash + 1));
    let id = look_up(archive, workbook, "sheet", ("name", &|name| name == sheet), "id")?;
    let relationships = format!("{folder}_rels/{name}.rels");
    let target = look_up(archive, &relationships, "Relationship", ("Id", &|other| other == id), "Target")?;
    Ok(target.strip_prefix('/').map_or_else(|| format!("{folder}{target}"), str::to_owned))
}

/// The attribute `wanted` of the first tag whose attribute `key` fits.
fn look_up(
    archive: &mut Archive,
    part: &str,
    tag: &str,
    (key, fits): (&str, &dyn Fn(&str) -> bool),
    wanted: &str,
) -> Result<String, String> {
    let mut found = None;
    each_tag(archive, part, tag, |tag| {
        if found.is_none() && attribute(tag, key).is_some_and(|value| fits(&value)) {
            found = attribute(tag, wanted);
        }
    })?;
    found.ok_or_else(|| damaged(format_args!("{part} does not lead to the sheet")))
}

fn each_tag(archive: &mut Archive, part: &str, name: &str, mut each: impl FnMut(&BytesStart)) -> Result<(), String> {
    let is_part = |index: &usize| {
        archive
            .name_for_index(*index)
            .is_some_and(|it| it.is_ok_and(|it| it.replace('\\', "/").eq_ignore_ascii_case(part)))
    };
    let index = (0..archive.len()).find(is_part).ok_or_else(|| damaged(format_args!("{part} is missing")))?;
    let mut xml = quick_xml::Reader::from_reader(BufReader::new(archive.by_index(index).map_err(damaged)?));
    xml.config_mut().check_end_names = false;
    let mut buffer = Vec::new();
    loop {
        buffer.clear();
        match xml.read_event_into(&mut buffer).map_err(damaged)? {
            Event::Start(tag) | Event::Empty(tag) if tag.local_name().as_ref() == name => each(&tag),
            Event::Eof => return Ok(()),
            _ => {}
        }
    }
}

fn attribute(tag: &BytesStart, name: &str) -> Option<String> {
    let found = tag.attributes().with_checks(false).flatten().find(|it| it.key.local_name().as_ref() == name)?;
    Some(found.normalized_value(XmlVersion::Implicit1_0).ok()?.into_owned())
}
