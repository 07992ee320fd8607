//! Messages that the gateway cannot convert. A Gap Fill takes the place of each, live and in every retransmission
//! (manual 7.5.11).

use boltline_wire::codes::{appl_id_status, session_status};
use boltline_wire::msg::GapFill;
use boltline_wire::template_id;

use super::codes::appl;
use super::gateway::Request;
use super::{Exchange, headers};

pub(super) fn is_gap_fill(message: &[u8]) -> bool {
    template_id(message) == GapFill::ID
}

impl Exchange {
    pub(super) fn gap_fill(&self, appl_id: u8, subscription: Option<u32>) -> Vec<u8> {
        let fixed = GapFill {
            sending_time: self.now_ns.into(),
            appl_id_status: appl_id_status::OUTBOUND_CONVERSION_ERROR.into(),
            ref_appl_sub_id: subscription.into(),
            ref_appl_id: appl_id.into(),
            session_status: session_status::ACTIVE.into(),
            ..GapFill::EMPTY
        };
        headers::encode_text(&fixed, "a message of this stream could not be sent")
    }

    /// The Gap Fill for the next message of a session's stream, if an operator has arranged to lose that message.
    pub(super) fn lose_next(&mut self, session: usize, appl_id: u8) -> Option<Vec<u8>> {
        let own = &mut self.sessions[session];
        let count = own.faults.messages_to_lose.get_mut(&appl_id)?;
        *count = count.checked_sub(1)?;
        own.had_unknown_result |= appl_id == appl::SESSION_DATA;
        Some(self.gap_fill(appl_id, None))
    }

    /// The Gap Fill for an answer, if the answer is session data and is to be lost. The loss is counted afterwards,
    /// when the answer is kept for retransmission.
    pub(super) fn lose_answer(&self, request: &Request, answer: &[u8]) -> Option<Vec<u8>> {
        self.sessions[request.session].faults.messages_to_lose.get(&appl::SESSION_DATA).filter(|&&count| count > 0)?;
        headers::field(request.interface, answer, "ApplMsgID").filter(|id| id.iter().any(|&byte| byte != 0))?;
        Some(self.gap_fill(appl::SESSION_DATA, None))
    }
}
