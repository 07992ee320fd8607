//! The configuration and the password that a tool's simulator writes for its client.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use crate::error::Error;
use crate::record::{create_folder, failed, private_file};

/// Writes `TOOL.toml` and `TOOL-sim.password` into a folder, and gives the path of the first. It ends with the keys of
/// `tables`, and then `password_file`. No files but a simulator's own are replaced.
pub fn write(folder: &Path, tool: &str, tables: &str, password: &str) -> Result<PathBuf, Error> {
    let (heading, password_file) =
        (format!("# Written by `boltline {tool} sim`, which may replace it.\n"), format!("{tool}-sim.password"));
    let (path, password_path) = (folder.join(format!("{tool}.toml")), folder.join(&password_file));
    let is_ours = fs::read(&path).is_ok_and(|text| text.starts_with(heading.as_bytes()));
    if let Some(taken) = [&path, &password_path].iter().find(|path| !is_ours && path.symlink_metadata().is_ok()) {
        return Err(Error::config(format_args!("{} is not the simulator's: choose another folder", taken.display())));
    }
    let config = format!("{heading}state_dir = \"sim-state\"\n\n{tables}password_file = \"{password_file}\"\n");
    create_folder(folder)?;
    for (path, text) in [(&path, config.as_str()), (&password_path, password)] {
        let written = private_file().truncate(true).open(path).and_then(|mut file| file.write_all(text.as_bytes()));
        written.map_err(|why| failed(path, "written", why))?;
    }
    Ok(path)
}
