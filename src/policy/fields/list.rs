//! The list of fields.

use super::field::FieldSource::{
    Count, Flag, HapNumbers, LinkNumbers, Name, Number, OptionalNumber, Schedulable, SetupCount,
    TimeAlone, UserCounts, UserFlags, UserLists, UserNumbers, Users,
};
use super::field::Holds::{Decision, Frame, Run};
use super::field::{Field, RATES, rate_name};
use crate::policy::{Duplex, Rate, View};

const RATE_NAMES: [&str; 3] = [
    rate_name(RATES[0]),
    rate_name(RATES[1]),
    rate_name(Rate::Modes),
];
const DUPLEX_NAMES: [&str; 2] = [duplex_name(Duplex::Full), duplex_name(Duplex::Half)];

const fn duplex_name(duplex: Duplex) -> &'static str {
    match duplex {
        Duplex::Full => "full",
        Duplex::Half => "half",
    }
}

fn by_mode(view: &View, user: usize, value: impl Fn(usize) -> f64) -> Vec<f64> {
    (0..view.mode_count(user)).map(value).collect()
}

/// Every field. Add a new one at the end, since this is also the order of the arguments of
/// `wpcn_analysis.policy.View`. None may change or go.
pub static FIELDS: &[Field] = &[
    Field {
        name: "frame",
        holds: Decision,
        doc: "The frame's number, from 0.",
        source: Count(|view| view.frame() as usize),
    },
    Field {
        name: "now_s",
        holds: Decision,
        doc: "The time since the frame started. The next slot can start from here on.",
        source: Number(|view| view.now_s()),
    },
    Field {
        name: "pending",
        holds: Decision,
        doc: "The users that have demand left and can still finish alone. It may be empty.",
        source: Schedulable,
    },
    Field {
        name: "alone_s",
        holds: Decision,
        doc: "How long each pending user would take alone from now, with any wait for charge.",
        source: TimeAlone,
    },
    Field {
        name: "battery_j",
        holds: Decision,
        doc: "The charge now. A capacitor's is its energy above the voltage at which the device \
              turns off.",
        source: UserNumbers(|view, user| view.battery_j(user)),
    },
    Field {
        name: "is_frame_start",
        holds: Decision,
        doc: "Whether this is the frame's first decision.",
        source: Flag(|view| view.is_frame_start()),
    },
    Field {
        name: "start_s",
        holds: Frame,
        doc: "When the frame started, from the start of the run.",
        source: Number(|view| view.frame_start_s()),
    },
    Field {
        name: "gain",
        holds: Frame,
        doc: "The known uplink gain. It may be stale, and own links are less the fade margin.",
        source: LinkNumbers(|view, user, hap| view.gain(user, hap)),
    },
    Field {
        name: "noise_w",
        holds: Frame,
        doc: "The noise and self-interference at each HAP.",
        source: HapNumbers(|view, hap| view.noise_w(hap)),
    },
    Field {
        name: "harvest_w",
        holds: Frame,
        doc: "The harvest that it can count on in this frame, with any ambient power.",
        source: UserNumbers(|view, user| view.harvest_w(user)),
    },
    Field {
        name: "demand_bits",
        holds: Frame,
        doc: "What each user has to send in this frame.",
        source: UserNumbers(|view, user| view.demand_bits(user)),
    },
    Field {
        name: "replication",
        holds: Run,
        doc: "The replication's number, from 0.",
        source: SetupCount(|setup| setup.replication as usize),
    },
    Field {
        name: "rate",
        holds: Run,
        doc: "The rate model of the slots.",
        source: Name(&RATE_NAMES, |view| rate_name(view.rate())),
    },
    Field {
        name: "cells",
        holds: Run,
        doc: "The number of cells, and so of HAPs.",
        source: Count(|view| view.cell_count()),
    },
    Field {
        name: "cell",
        holds: Run,
        doc: "Each user's cell. A slot takes at most one user of each, unless the policy contends.",
        source: UserCounts(|view, user| view.cell(user)),
    },
    Field {
        name: "capacity_j",
        holds: Run,
        doc: "The most charge that each user holds.",
        source: UserNumbers(|view, user| view.capacity_j(user)),
    },
    Field {
        name: "deadline_s",
        holds: Run,
        doc: "The offset by which every slot must end, if frames are periodic.",
        source: OptionalNumber(|view| view.deadline_s()),
    },
    Field {
        name: "bandwidth_hz",
        holds: Run,
        doc: "The bandwidth.",
        source: Number(|view| view.bandwidth_hz()),
    },
    Field {
        name: "max_power_w",
        holds: Run,
        doc: "The lowest of the users' limits on transmit power.",
        source: Number(|view| view.max_power_w()),
    },
    Field {
        name: "constant_rate_bps",
        holds: Run,
        doc: "The rate of the constant rate model.",
        source: Number(|view| view.constant_rate_bps()),
    },
    Field {
        name: "sinr_threshold",
        holds: Run,
        doc: "The SINR that the constant rate needs.",
        source: Number(|view| view.sinr_threshold()),
    },
    Field {
        name: "interference_scale",
        holds: Run,
        doc: "The factor on interference in the SINR.",
        source: Number(|view| view.interference_scale()),
    },
    Field {
        name: "idle_w",
        holds: Run,
        doc: "The largest `user_idle_w`.",
        source: Number(|view| view.idle_w()),
    },
    Field {
        name: "circuit_w",
        holds: Run,
        doc: "The largest `user_circuit_w`.",
        source: Number(|view| view.cautious_hardware().circuit_w()),
    },
    Field {
        name: "amplifier_efficiency",
        holds: Run,
        doc: "The lowest `user_amplifier_efficiency`.",
        source: Number(|view| view.cautious_hardware().amplifier_efficiency()),
    },
    Field {
        name: "reserve_j",
        holds: Run,
        doc: "What a transmission must not spend on sending: the largest `user_reserve_j`, plus \
              `wake_j`.",
        source: Number(|view| view.reserve_j()),
    },
    Field {
        name: "user_max_power_w",
        holds: Run,
        doc: "The limit on each user's transmit power.",
        source: UserNumbers(|view, user| view.hardware(user).max_power_w()),
    },
    Field {
        name: "user_idle_w",
        holds: Run,
        doc: "What a living user draws all the time, with the most that its storage leaks.",
        source: UserNumbers(|view, user| view.hardware(user).idle_w()),
    },
    Field {
        name: "user_circuit_w",
        holds: Run,
        doc: "What a user draws while sending, whatever the power.",
        source: UserNumbers(|view, user| view.hardware(user).circuit_w()),
    },
    Field {
        name: "user_amplifier_efficiency",
        holds: Run,
        doc: "Radiated over drawn power.",
        source: UserNumbers(|view, user| view.hardware(user).amplifier_efficiency()),
    },
    Field {
        name: "user_wake_j",
        holds: Run,
        doc: "What a user draws at the start of each transmission, with any acknowledgement.",
        source: UserNumbers(|view, user| view.hardware(user).wake_j()),
    },
    Field {
        name: "user_reserve_j",
        holds: Run,
        doc: "The charge to leave at the end of a transmission. It does not include the energy of \
              waking.",
        source: UserNumbers(|view, user| view.hardware(user).reserve_j()),
    },
    Field {
        name: "sent",
        holds: Frame,
        doc: "Each user's transmissions in earlier frames.",
        source: UserCounts(|view, user| view.sent(user) as usize),
    },
    Field {
        name: "arrived",
        holds: Frame,
        doc: "Those of `sent` that arrived.",
        source: UserCounts(|view, user| view.arrived(user) as usize),
    },
    Field {
        name: "duplex",
        holds: Run,
        doc: "Whether HAPs radiate during slots.",
        source: Name(&DUPLEX_NAMES, |view| duplex_name(view.duplex())),
    },
    Field {
        name: "slot_harvest_w",
        holds: Frame,
        doc: "The harvest while a slot is on the air.",
        source: UserNumbers(|view, user| view.slot_harvest_w(user)),
    },
    Field {
        name: "saturated",
        holds: Run,
        doc: "Whether users always have data, so that each slot must name its `bits`.",
        source: Flag(|view| view.is_saturated()),
    },
    Field {
        name: "weight",
        holds: Run,
        doc: "What one of each user's bits is worth in a weighted sum.",
        source: UserNumbers(|view, user| view.weight(user)),
    },
    Field {
        name: "wake_j",
        holds: Run,
        doc: "The largest `user_wake_j`.",
        source: Number(|view| view.cautious_hardware().wake_j()),
    },
    Field {
        name: "min_time_s",
        holds: Frame,
        doc: "Each user's time alone at full power; infinite if it is out of reach.",
        source: UserNumbers(|view, user| view.min_time_s(user)),
    },
    Field {
        name: "alive",
        holds: Decision,
        doc: "Whether each user is alive.",
        source: UserFlags(|view, user| view.is_alive(user)),
    },
    Field {
        name: "backlogged",
        holds: Decision,
        doc: "The users that are alive and have demand left, whether or not they can still \
              finish.",
        source: Users(|view| view.pending().collect()),
    },
    Field {
        name: "age_s",
        holds: Decision,
        doc: "The age of information: the time since the newest packet that an earlier frame \
              delivered had arrived.",
        source: UserNumbers(|view, user| view.age_s(user)),
    },
    Field {
        name: "is_before_schedule",
        holds: Decision,
        doc: "Whether this frame has had no slot or wait yet. It stays true after users are \
              withheld.",
        source: Flag(|view| view.is_before_schedule()),
    },
    Field {
        name: "mode_air_time_s",
        holds: Frame,
        doc: "The air time of each user's demand in each mode; infinite for a mode that it lacks.",
        source: UserLists(|view, user| by_mode(view, user, |mode| view.air_time_s(user, mode))),
    },
    Field {
        name: "mode_sinr",
        holds: Frame,
        doc: "The SINR that it needs in each mode.",
        source: UserLists(|view, user| by_mode(view, user, |mode| view.mode_sinr(user, mode))),
    },
    Field {
        name: "power_levels_w",
        holds: Run,
        doc: "The powers that each user can radiate, filled up with infinity. If none is finite, \
              it can radiate any up to its limit.",
        source: UserLists(|view, user| view.power_levels_w(user).to_vec()),
    },
    Field {
        name: "ready_s",
        holds: Frame,
        doc: "The offset from which each user may send: after the schedule, and as its duty cycle \
              allows.",
        source: UserNumbers(|view, user| view.ready_s(user)),
    },
    Field {
        name: "overhead_j",
        holds: Frame,
        doc: "What each user drew as the frame started, to sense and to hear the schedule.",
        source: UserNumbers(|view, user| view.overhead_j(user)),
    },
    Field {
        name: "frame_count",
        holds: Run,
        doc: "How many frames the run has; none while `size` follows a network beyond its run.",
        source: OptionalNumber(|view| view.frame_count().map(f64::from)),
    },
    Field {
        name: "has_ambient_source",
        holds: Run,
        doc: "Whether each user has a source besides RF, such as a solar cell.",
        source: UserFlags(|view, user| view.has_ambient_source(user)),
    },
    Field {
        name: "schedule_s",
        holds: Run,
        doc: "How long each user listens for a schedule, unless its policy contends.",
        source: UserNumbers(|view, user| view.schedule_s(user)),
    },
    Field {
        name: "planned_loss",
        holds: Run,
        doc: "The share of its packets that each user loses at the SINR that it needs.",
        source: UserNumbers(|view, user| view.planned_loss(user)),
    },
];
