//! The kill switch, the modes and the limits.

use std::ffi::c_char;
use std::mem::MaybeUninit;

use boltline::Control;

use crate::pointers::{create, required, text};
use crate::result::{Outcome, free, guard};
use crate::{BoltlineConfig, BoltlineEngine, BoltlineMode, BoltlineResult, BoltlineRouter};

/// Controls a running engine, from any thread. Every change is journalled, and a mode outlives the process and the
/// trading day. Its calls wait for the disk, but the sessions obey a kill before that wait begins.
pub struct BoltlineControl(Control);

/// A new handle on an engine's controls.
#[unsafe(no_mangle)]
pub extern "C" fn boltline_engine_control(
    engine: Option<&BoltlineEngine>,
    out: Option<&mut MaybeUninit<*mut BoltlineControl>>,
) -> BoltlineResult {
    guard(|| create(out, || Ok(BoltlineControl(required(engine, "engine")?.0.control()))))
}

/// A new handle on the controls of a router's engine. It can be had even after `BOLTLINE_RESULT_PANIC`.
#[unsafe(no_mangle)]
pub extern "C" fn boltline_router_control(
    router: Option<&BoltlineRouter>,
    out: Option<&mut MaybeUninit<*mut BoltlineControl>>,
) -> BoltlineResult {
    guard(|| create(out, || Ok(BoltlineControl(required(router, "router")?.router.control()))))
}

/// Halts the firm: refuses new orders and replaces, and cancels every open order and quote.
/// `BOLTLINE_RESULT_RUNTIME` means that the halt is in force but could not be saved, so a restart would lift it.
#[unsafe(no_mangle)]
pub extern "C" fn boltline_kill(control: Option<&BoltlineControl>) -> BoltlineResult {
    guard(|| Ok(required(control, "control")?.0.kill()?))
}

/// Makes the firm active again. A strategy that has a mode of its own keeps it.
/// A router's control lifts only what its strategy has set, and gives `BOLTLINE_RESULT_RUNTIME` if another's mode stays.
#[unsafe(no_mangle)]
pub extern "C" fn boltline_resume(control: Option<&BoltlineControl>) -> BoltlineResult {
    guard(|| Ok(required(control, "control")?.0.resume()?))
}

unsafe fn strategy_or_firm<'a>(strategy: *const c_char) -> Outcome<Option<&'a str>> {
    // SAFETY: The caller's promise is passed on.
    (!strategy.is_null()).then(|| unsafe { text(strategy, "strategy") }).transpose()
}

/// One strategy's own mode, or the firm's if `strategy` is null. A strategy is bound by the stricter of the two.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn boltline_mode(
    control: Option<&BoltlineControl>,
    strategy: *const c_char,
    out: Option<&mut MaybeUninit<BoltlineMode>>,
) -> BoltlineResult {
    guard(|| {
        // SAFETY: The caller's promise is passed on.
        let (control, strategy) = (&required(control, "control")?.0, unsafe { strategy_or_firm(strategy)? });
        let mode = strategy.map_or_else(|| Ok(control.mode()), |strategy| control.strategy_mode(strategy))?;
        required(out, "out")?.write(BoltlineMode(mode as u8));
        Ok(())
    })
}

/// Sets one strategy's own mode, or the firm's if `strategy` is null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn boltline_set_mode(
    control: Option<&BoltlineControl>,
    strategy: *const c_char,
    mode: BoltlineMode,
) -> BoltlineResult {
    guard(|| {
        let (control, mode) = (&required(control, "control")?.0, mode.get()?);
        // SAFETY: The caller's promise is passed on.
        match unsafe { strategy_or_firm(strategy)? } {
            Some(strategy) => Ok(control.set_strategy_mode(strategy, mode)?),
            None => Ok(control.set_mode(mode)?),
        }
    })
}

/// Takes the limits, the price bands and the list of instruments from `config`, all at once or not at all.
/// It fails in an attached process.
#[unsafe(no_mangle)]
pub extern "C" fn boltline_reload(
    control: Option<&BoltlineControl>,
    config: Option<&BoltlineConfig>,
) -> BoltlineResult {
    guard(|| Ok(required(control, "control")?.0.reload(&required(config, "config")?.config)?))
}

/// Frees the handle. The engine goes on.
#[unsafe(no_mangle)]
pub extern "C" fn boltline_control_free(control: Option<Box<BoltlineControl>>) {
    free(control);
}
