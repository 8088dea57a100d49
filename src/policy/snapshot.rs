//! A copy of a view that owns its data.

use std::cell::RefCell;
use std::sync::Arc;

use super::view::Feedback;
use super::{Duplex, Hardware, View};
use crate::model::channel::Gains;
use crate::model::darkness::Darkness;
use crate::model::environment::System;
use crate::model::link::Link;
use crate::power::{Frame, Solver, User};

/// What a [`View`] shows, kept past the call of [`Policy::decide`](super::Policy::decide) or handed to another language.
#[derive(Debug, Clone)]
pub struct Snapshot {
    system: Arc<System>,
    link: Link,
    duplex: Duplex,
    deadline_s: f64,
    cautious: Hardware,
    solver: RefCell<Solver>,
    gains: Gains,
    noise_w: Vec<f64>,
    users: Vec<User>,
    feedback: Vec<Feedback>,
    darkness: Darkness,
    air_time_s: f64,
    frame_index: u32,
    frame_start_s: f64,
    now_s: f64,
    is_first_decision: bool,
    is_before_schedule: bool,
}

impl Snapshot {
    /// Copies the view.
    pub fn new(view: &View) -> Self {
        Self {
            system: Arc::clone(view.system),
            link: *view.frame.link,
            duplex: view.duplex,
            deadline_s: view.frame.deadline_s,
            cautious: *view.cautious,
            solver: RefCell::default(),
            gains: view.frame.gains.clone(),
            noise_w: view.noise_w.to_vec(),
            users: view.frame.users.to_vec(),
            feedback: view.feedback.to_vec(),
            darkness: view.darkness.clone(),
            air_time_s: view.frame.air_time_s,
            frame_index: view.frame_index,
            frame_start_s: view.frame_start_s,
            now_s: view.now_s,
            is_first_decision: view.is_first_decision,
            is_before_schedule: view.is_before_schedule,
        }
    }

    /// Follows a later view of the same run. This copies the gains only once in each frame.
    pub fn update(&mut self, view: &View) {
        if view.frame_index != self.frame_index {
            self.gains.values.clone_from(&view.frame.gains.values);
            view.noise_w.clone_into(&mut self.noise_w);
        }
        view.frame.users.clone_into(&mut self.users);
        view.feedback.clone_into(&mut self.feedback);
        self.frame_index = view.frame_index;
        self.frame_start_s = view.frame_start_s;
        self.darkness = view.darkness.clone();
        self.air_time_s = view.frame.air_time_s;
        self.now_s = view.now_s;
        self.is_first_decision = view.is_first_decision;
        self.is_before_schedule = view.is_before_schedule;
    }

    /// The view that was copied.
    pub fn view(&self) -> View<'_> {
        let &Self {
            deadline_s,
            frame_index,
            frame_start_s,
            now_s,
            ..
        } = self;
        View {
            frame: Frame {
                link: &self.link,
                users: &self.users,
                gains: &self.gains,
                air_time_s: self.air_time_s,
                deadline_s,
            },
            noise_w: &self.noise_w,
            solver: &self.solver,
            system: &self.system,
            feedback: &self.feedback,
            darkness: &self.darkness,
            duplex: self.duplex,
            cautious: &self.cautious,
            frame_index,
            frame_start_s,
            now_s,
            is_first_decision: self.is_first_decision,
            is_before_schedule: self.is_before_schedule,
        }
    }
}
