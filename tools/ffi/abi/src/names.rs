//! The numbers that stand for sessions and profiles in structs.

use std::ffi::{CString, c_char};
use std::mem::MaybeUninit;

use boltline::{Event, ProfileHandle, Router, SessionHandle};

use crate::engine::c_string;
use crate::pointers::{required, text};
use crate::result::{Outcome, invalid};
use crate::router::using;
use crate::{BoltlineResult, BoltlineRouter};

/// A session, counting from 1 in the configuration's order. For an order, 0 lets the router choose. Where a session
/// must be named, 0 is the only one, if there is only one.
pub type BoltlineSession = u8;

/// A `[[profile]]`, from this router's `boltline_profile`. 0 is `[account]`.
pub type BoltlineProfile = u8;

/// The library's ids are opaque, so C gets a place in one of these lists, counting from 1.
pub(crate) struct Names {
    sessions: Vec<(CString, SessionHandle)>,
    /// Those that have been asked for.
    profiles: Vec<ProfileHandle>,
}

impl Names {
    pub fn new(router: &Router) -> Self {
        let sessions =
            router.session_names().filter_map(|name| Some((c_string(name), router.session(name)?))).collect();
        Self { sessions, profiles: Vec::new() }
    }

    /// 0 if there is no such session.
    fn number_of(&self, session: &str) -> BoltlineSession {
        self.sessions.iter().position(|(name, _)| name.as_bytes() == session.as_bytes()).map_or(0, |n| n as u8 + 1)
    }

    #[inline]
    pub fn number_of_event(&self, event: &Event) -> BoltlineSession {
        if self.sessions.len() == 1 { 1 } else { self.number_of(event.session()) }
    }

    /// A session that may be left out.
    #[inline]
    pub fn via(&self, number: BoltlineSession) -> Outcome<Option<SessionHandle>> {
        Ok(listed(&self.sessions, number, "session")?.map(|(_, id)| *id))
    }

    pub fn session(&self, number: BoltlineSession) -> Outcome<SessionHandle> {
        match (self.via(number)?, &self.sessions[..]) {
            (Some(id), _) | (None, &[(_, id)]) => Ok(id),
            (None, all) => Err(invalid(format_args!("session: there are {}, so one must be named", all.len()))),
        }
    }

    #[inline]
    pub fn profile(&self, number: BoltlineProfile) -> Outcome<Option<ProfileHandle>> {
        Ok(listed(&self.profiles, number, "profile")?.copied())
    }
}

#[inline]
fn listed<'a, T>(list: &'a [T], number: u8, what: &str) -> Outcome<Option<&'a T>> {
    let unknown = || invalid(format_args!("{what}: {number} did not come from boltline_{what}"));
    usize::from(number).checked_sub(1).map(|index| list.get(index).ok_or_else(unknown)).transpose()
}

fn not_found(what: &str, name: &str) -> BoltlineResult {
    BoltlineResult::NOT_FOUND.because(format_args!("there is no {what} \"{}\"", name.escape_debug()))
}

/// The session of this name in the configuration.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn boltline_session(
    router: Option<&mut BoltlineRouter>,
    name: *const c_char,
    out: Option<&mut MaybeUninit<BoltlineSession>>,
) -> BoltlineResult {
    using(router, |it| {
        // SAFETY: The caller's promise is passed on.
        let name = unsafe { text(name, "name")? };
        required(out, "out")?.write(crate::given(it.names.number_of(name)).ok_or_else(|| not_found("session", name))?);
        Ok(())
    })
}

/// A session's name, which lasts as long as the router. It is null if there is no such session.
#[unsafe(no_mangle)]
pub extern "C" fn boltline_session_name(router: Option<&BoltlineRouter>, session: BoltlineSession) -> *const c_char {
    let found = router.and_then(|it| it.names.sessions.get(usize::from(session).checked_sub(1)?));
    found.map_or(std::ptr::null(), |(name, _)| name.as_ptr())
}

/// The `[[profile]]` of this name. `[account]` is named "default".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn boltline_profile(
    router: Option<&mut BoltlineRouter>,
    name: *const c_char,
    out: Option<&mut MaybeUninit<BoltlineProfile>>,
) -> BoltlineResult {
    using(router, |it| {
        // SAFETY: The caller's promise is passed on.
        let (name, out) = (unsafe { text(name, "name")? }, required(out, "out")?);
        let id = it.router.profile(name).ok_or_else(|| not_found("profile", name))?;
        let profiles = &mut it.names.profiles;
        let index = profiles.iter().position(|known| *known == id).unwrap_or_else(|| {
            profiles.push(id);
            profiles.len() - 1
        });
        out.write(index as u8 + 1);
        Ok(())
    })
}
