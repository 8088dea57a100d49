//! A copy of a view that owns its data.

use std::cell::RefCell;
use std::sync::Arc;

use super::{Feedback, FrameStage, Hardware, View};
use crate::model::channel::Gains;
use crate::model::link::Link;
use crate::model::supply::Supply;
use crate::model::system::System;
use crate::power::{Frame, Solver, User};

/// What a [`View`] shows, kept past the call of [`Policy::decide`](crate::policy::Policy::decide)
/// or handed to another language.
#[derive(Debug, Clone)]
pub struct Snapshot {
    system: Arc<System>,
    link: Link,
    deadline_s: f64,
    cautious: Hardware,
    solver: RefCell<Solver>,
    gains: Gains,
    supply: Supply,
    users: Vec<User>,
    feedback: Vec<Feedback>,
    air_time_s: f64,
    frame_index: u32,
    frame_start_s: f64,
    now_s: f64,
    stage: FrameStage,
}

impl Snapshot {
    /// Copies the view.
    pub fn new(view: &View) -> Self {
        Self {
            system: Arc::clone(view.system),
            link: view.frame.link.clone(),
            deadline_s: view.frame.deadline_s,
            cautious: *view.cautious,
            solver: RefCell::default(),
            gains: view.frame.gains.clone(),
            supply: view.supply.clone(),
            users: view.frame.users.to_vec(),
            feedback: view.feedback.to_vec(),
            air_time_s: view.frame.air_time_s,
            frame_index: view.frame_index,
            frame_start_s: view.frame_start_s,
            now_s: view.now_s,
            stage: view.stage,
        }
    }

    /// Follows a later view of the same run. This copies the gains only once in each frame.
    pub fn update(&mut self, view: &View) {
        let is_new_frame = view.frame_index != self.frame_index;
        if is_new_frame {
            self.gains.values.clone_from(&view.frame.gains.values);
        }
        // A supply that does not pause stays the same throughout a frame.
        if is_new_frame || view.supply.pauses_for_slots() {
            self.supply.clone_from(view.supply);
        }
        view.frame.users.clone_into(&mut self.users);
        view.feedback.clone_into(&mut self.feedback);
        self.air_time_s = view.frame.air_time_s;
        self.frame_index = view.frame_index;
        self.frame_start_s = view.frame_start_s;
        self.now_s = view.now_s;
        self.stage = view.stage;
    }

    /// The view that was copied.
    pub fn view(&self) -> View<'_> {
        View {
            frame: Frame {
                link: &self.link,
                users: &self.users,
                gains: &self.gains,
                air_time_s: self.air_time_s,
                deadline_s: self.deadline_s,
            },
            supply: &self.supply,
            solver: &self.solver,
            system: &self.system,
            feedback: &self.feedback,
            cautious: &self.cautious,
            frame_index: self.frame_index,
            frame_start_s: self.frame_start_s,
            now_s: self.now_s,
            stage: self.stage,
        }
    }
}
