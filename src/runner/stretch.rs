//! The work of one stretch of frames: drawing them, and taking the lanes through them.

use std::sync::{Mutex, PoisonError};
use std::thread;

use super::lane::{Lane, Stretch};
use super::threads::{Threads, join};
use super::world::World;
use crate::error::{Error, Result};
use crate::model::environment::Environment;
use crate::policy::Instance;

/// Tells the lanes of the frames that will never be drawn, after an error or a panic.
struct CancelUndrawn<'a, 'b>(&'a Stretch<'b>);

impl Drop for CancelUndrawn<'_, '_> {
    fn drop(&mut self) {
        for frame in self.0.frames.iter().rev() {
            let was_drawn = frame.set(None).is_err();
            if was_drawn {
                break;
            }
        }
    }
}

/// Takes the world through the stretch. Each frame is held in one of the `copies`, except the last,
/// which is the world's own.
pub fn draw<'a>(
    world: &'a mut World,
    copies: &'a mut [Environment],
    stretch: &Stretch<'a>,
) -> Result<()> {
    let _guard = CancelUndrawn(stretch);
    let last = stretch.frames.len() - 1;
    for (place, copy) in copies[..last].iter_mut().enumerate() {
        world.enter(stretch.first + place as u32)?;
        world.environment.copy_frame_into(copy);
        stretch.frames[place].get_or_init(|| Some(&*copy));
    }
    world.enter(stretch.first + last as u32)?;
    stretch.frames[last].get_or_init(|| Some(&world.environment));
    Ok(())
}

/// Takes the lanes through a stretch on this thread and `helpers` more, the slowest first. The
/// helpers start while this thread is still drawing.
pub fn run_shared(
    threads: &Threads,
    helpers: usize,
    lanes: &mut [Lane],
    policies: &mut [Instance],
    stretch: &Stretch,
    draw: impl FnOnce() -> Result<()>,
) -> Result<()> {
    let mut portable = Vec::new();
    let mut pinned = Vec::new();
    for (lane, policy) in lanes.iter_mut().zip(policies) {
        match policy {
            Instance::Portable(policy) => portable.push((lane, policy)),
            Instance::Pinned(policy) => pinned.push((lane, policy)),
        }
    }
    portable.sort_by_key(|(lane, _)| lane.took);
    let waiting = Mutex::new(portable);
    let take_slowest = || waiting.lock().unwrap_or_else(PoisonError::into_inner).pop();
    let run_waiting = || {
        while let Some((lane, policy)) = take_slowest() {
            lane.run_stretch(policy.as_mut(), stretch);
        }
    };
    let help = || {
        run_waiting();
        Ok(())
    };
    thread::scope(|scope| {
        let helpers: Vec<_> = (0..helpers).map(|_| threads.spawn(scope, help)).collect();
        let mut outcome = draw();
        for (lane, policy) in pinned {
            lane.run_stretch(policy.as_mut(), stretch);
        }
        run_waiting();
        for helper in helpers {
            outcome = outcome.and(join(helper));
        }
        outcome
    })
}

/// How many of the last stretch's frames count: those that some lane ran, and in which none failed.
pub fn whole_frames(lanes: &[Lane]) -> usize {
    let failed = lanes.iter().filter(|lane| lane.failure.is_some());
    let first_failed = failed.map(|lane| lane.frames).min();
    let furthest = lanes.iter().map(|lane| lane.frames).max();
    first_failed.or(furthest).unwrap_or(0)
}

/// The earliest failure of a lane. An interruption counts only if there is no other.
pub fn first_failure<'a>(lanes: &'a [Lane]) -> Option<&'a Error> {
    let failed = lanes.iter().filter(|lane| lane.failure.is_some());
    let is_interrupted = |lane: &Lane| lane.failure == Some(Error::Interrupted(None));
    let first = failed.min_by_key(|lane| (is_interrupted(lane), lane.frames))?;
    first.failure.as_ref()
}
