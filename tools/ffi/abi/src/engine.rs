//! The configuration, and the ring runtime.

use std::ffi::{CString, c_char};
use std::mem::MaybeUninit;

use boltline::{Config, Engine};

use crate::BoltlineResult;
use crate::pointers::{self, create, required};
use crate::result::{free, guard};

/// A configuration file that has been read and checked. What is started from it keeps a copy.
pub struct BoltlineConfig {
    pub(crate) config: Config,
    warnings: Vec<CString>,
}

/// Runs each session on a thread of its own, for any number of strategies on theirs or in other processes.
pub struct BoltlineEngine(pub(crate) Engine);

/// Reads a configuration file, the environment variables that it names, and the instrument masters.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn boltline_config_load(
    path: *const c_char,
    out: Option<&mut MaybeUninit<*mut BoltlineConfig>>,
) -> BoltlineResult {
    guard(|| {
        create(out, || {
            // SAFETY: The caller's promise is passed on.
            let config = Config::load(unsafe { pointers::path(path)? })?;
            let warnings = config.warnings().iter().map(|text| c_string(text)).collect();
            Ok(BoltlineConfig { config, warnings })
        })
    })
}

pub(crate) fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', "")).unwrap_or_default()
}

/// Something that is allowed but probably wrong, such as an old master file. Show each to the operator. It is null past
/// the last, and lasts as long as `config`.
#[unsafe(no_mangle)]
pub extern "C" fn boltline_config_warning(config: Option<&BoltlineConfig>, index: usize) -> *const c_char {
    config.and_then(|config| config.warnings.get(index)).map_or(std::ptr::null(), |text| text.as_ptr())
}

/// Marks this host as a spare that has no journal: the engine starts halted, and rebuilds its positions from the
/// exchange. No other thread may be using `config`.
#[unsafe(no_mangle)]
pub extern "C" fn boltline_config_take_over(config: Option<&mut BoltlineConfig>) -> BoltlineResult {
    guard(|| {
        let config = &mut required(config, "config")?.config;
        *config = config.clone().take_over();
        Ok(())
    })
}

/// Frees a configuration.
#[unsafe(no_mangle)]
pub extern "C" fn boltline_config_free(config: Option<Box<BoltlineConfig>>) {
    free(config);
}

/// Replays today's journals and starts to connect. Each session then says `READY` or `DOWN`.
#[unsafe(no_mangle)]
pub extern "C" fn boltline_engine_start(
    config: Option<&BoltlineConfig>,
    out: Option<&mut MaybeUninit<*mut BoltlineEngine>>,
) -> BoltlineResult {
    guard(|| create(out, || Ok(BoltlineEngine(Engine::start(required(config, "config")?.config.clone())?))))
}

/// Waits a few seconds at most for outstanding answers, logs out, and frees the engine. Its routers can still read the
/// last events, and the state folder is released when they too have been freed.
#[unsafe(no_mangle)]
pub extern "C" fn boltline_engine_free(engine: Option<Box<BoltlineEngine>>) {
    free(engine);
}
