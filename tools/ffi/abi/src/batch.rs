//! Many requests in one `send`. They come as an array, since a C++ exception could not leave a callback.

use std::mem::MaybeUninit;

use boltline::{
    ArmedOrder, Declaration, MassCancel, MassQuote, MultiLeg, Order, Replace, Router, Selection, SendError, Service,
    SessionHandle,
};

use crate::names::Names;
use crate::pointers::{growing, read, read_each, unused};
use crate::result::{Outcome, invalid};
use crate::router::{Parts, using};
use crate::{
    BoltlineDeclaration, BoltlineMassCancel, BoltlineMassQuote, BoltlineMultiLeg, BoltlineOrder, BoltlineReplace,
    BoltlineResult, BoltlineRouter, BoltlineSelection, BoltlineService, BoltlineTrigger,
};

const MOST_REQUESTS: usize = 65_536;

/// One request of a batch. Set exactly one field, which is named after the call that would send it alone.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct BoltlineRequest {
    pub size: u32,
    pub reserved: [u8; 4],
    pub place: *const BoltlineOrder,
    pub replace: *const BoltlineReplace,
    /// The order's id.
    pub cancel: u64,
    pub cancel_all: *const BoltlineSelection,
    pub place_multi_leg: *const BoltlineMultiLeg,
    pub quote: *const BoltlineMassQuote,
    pub declare: *const BoltlineDeclaration,
    pub mass_cancel: *const BoltlineMassCancel,
    pub request: *const BoltlineService,
    /// The one exception: it goes with `place`, and has that order armed as by `boltline_arm`.
    pub trigger: *const BoltlineTrigger,
}
growing!(BoltlineRequest = 80);

enum Request<'a> {
    Place(Order),
    Arm(ArmedOrder),
    Replace(Replace),
    Cancel(u64),
    CancelAll(Selection),
    MultiLeg(MultiLeg<'a>),
    Quote(MassQuote<'a>),
    Declare(Declaration),
    MassCancel((SessionHandle, MassCancel)),
    Service((SessionHandle, Service)),
}

impl BoltlineRequest {
    unsafe fn build<'a>(&self, names: &Names, parts: &'a mut Parts) -> Outcome<Request<'a>> {
        unused("BoltlineRequest", &self.reserved)?;
        let Self { place, replace, cancel, cancel_all, place_multi_leg, quote, declare, mass_cancel, request, .. } =
            *self;
        let are_empty = [
            place.is_null(),
            replace.is_null(),
            cancel == 0,
            cancel_all.is_null(),
            place_multi_leg.is_null(),
            quote.is_null(),
            declare.is_null(),
            mass_cancel.is_null(),
            request.is_null(),
        ];
        if are_empty.iter().filter(|is_empty| !**is_empty).count() != 1 {
            return Err(invalid("BoltlineRequest: set exactly one field"));
        }
        if !self.trigger.is_null() && place.is_null() {
            return Err(invalid("trigger: it goes only with place"));
        }
        // SAFETY: The caller's promise covers the pointers in the struct.
        Ok(unsafe {
            match () {
                () if !self.trigger.is_null() => Request::Arm(read(self.trigger)?.build(read(place)?.build(names)?)?),
                () if !place.is_null() => Request::Place(read(place)?.build(names)?),
                () if !replace.is_null() => Request::Replace(read(replace)?.build()?),
                () if cancel != 0 => Request::Cancel(cancel),
                () if !cancel_all.is_null() => Request::CancelAll(read(cancel_all)?.build(names)?),
                () if !quote.is_null() => Request::Quote(read(quote)?.build(names, &mut parts.quotes)?),
                () if !declare.is_null() => Request::Declare(read(declare)?.build(names)?),
                () if !mass_cancel.is_null() => Request::MassCancel(read(mass_cancel)?.build(names)?),
                () if !request.is_null() => Request::Service(read(request)?.build(names)?),
                () => Request::MultiLeg(read(place_multi_leg)?.build(names, &mut parts.legs)?),
            }
        })
    }
}

impl Request<'_> {
    fn send(self, router: &mut Router) -> Result<(), SendError> {
        match self {
            Self::Place(order) => router.place(order),
            Self::Arm(order) => router.arm(order),
            Self::Replace(replace) => router.replace(replace),
            Self::Cancel(id) => router.cancel(id),
            Self::CancelAll(selection) => router.cancel_all(selection),
            Self::MultiLeg(order) => router.place_multi_leg(order),
            Self::Quote(quotes) => router.quote(quotes),
            Self::Declare(declaration) => router.declare(declaration),
            Self::MassCancel((session, request)) => router.mass_cancel(session, request),
            Self::Service((session, service)) => router.request(session, service),
        }
    }
}

/// Sends up to 65,536 requests, so that each session gets its own together and writes them in one `send`.
///
/// If one is invalid, none is sent. If a ring fills, those before it are. `sent` gets how many, and may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn boltline_batch(
    router: Option<&mut BoltlineRouter>,
    requests: *const BoltlineRequest,
    count: usize,
    sent: Option<&mut MaybeUninit<usize>>,
) -> BoltlineResult {
    let mut unwanted = MaybeUninit::uninit();
    let sent = sent.unwrap_or(&mut unwanted).write(0);
    using(router, |BoltlineRouter { router, names, parts, .. }| {
        let (limit, array) = (("requests", MOST_REQUESTS), (requests, count));
        // SAFETY: The caller's promise is passed on.
        unsafe {
            // Each is read twice, which needs no room to keep them in.
            read_each(limit, array, |request| request.build(names, parts).map(drop))?;
            router.batch(|router| {
                read_each(limit, array, |request| Ok(request.build(names, parts)?.send(router).map(|()| *sent += 1)?))
            })
        }
    })
}
