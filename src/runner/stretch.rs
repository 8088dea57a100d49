//! The work of one stretch of frames: drawing them, and sharing the lanes among threads.

use std::sync::{Mutex, PoisonError};
use std::thread;

use super::job::Job;
use super::lane::{Lane, Stretch};
use super::world::World;
use crate::error::Result;
use crate::model::environment::Environment;
use crate::policy::Made;

/// Tells the lanes of the frames that will never be drawn, after an error or a panic.
struct GiveUp<'a, 'b>(&'a Stretch<'b>);

impl Drop for GiveUp<'_, '_> {
    fn drop(&mut self) {
        self.0
            .frames
            .iter()
            .rev()
            .take_while(|frame| frame.set(None).is_ok())
            .for_each(drop);
    }
}

/// Takes the world through the stretch. Each frame is kept in one of the `copies`, except the last, which is the world's own.
pub fn draw<'a>(
    world: &'a mut World,
    copies: &'a mut [Environment],
    stretch: &Stretch<'a>,
) -> Result<()> {
    let _guard = GiveUp(stretch);
    let last = stretch.frames.len() - 1;
    for ((index, frame), copy) in (stretch.first..).zip(&stretch.frames[..last]).zip(copies) {
        world.enter(index)?;
        world.environment.copy_frame_into(copy);
        frame.get_or_init(|| Some(&*copy));
    }
    world.enter(stretch.first + last as u32)?;
    stretch.frames[last].get_or_init(|| Some(&world.environment));
    Ok(())
}

/// Takes the lanes through a stretch on several threads, the slowest first. The helpers start while this thread is still drawing.
pub fn share(
    job: &Job,
    lanes: &mut [Lane],
    policies: &mut [Made],
    stretch: &Stretch,
    helpers: usize,
    draw: impl FnOnce() -> Result<()>,
) -> Result<()> {
    let mut portable = Vec::new();
    let mut pinned = Vec::new();
    for (lane, policy) in lanes.iter_mut().zip(policies) {
        match policy {
            Made::Portable(policy) => portable.push((lane, policy)),
            Made::Pinned(policy) => pinned.push((lane, policy)),
        }
    }
    portable.sort_by_key(|(lane, _)| lane.took);
    let waiting = Mutex::new(portable);
    let next = || waiting.lock().unwrap_or_else(PoisonError::into_inner).pop();
    let work = || {
        for (lane, policy) in std::iter::from_fn(next) {
            lane.go(policy.as_mut(), stretch);
        }
        Ok(())
    };
    thread::scope(|scope| {
        let helpers: Vec<_> = (0..helpers)
            .map(|_| job.threads.spawn(scope, work))
            .collect();
        let drawn = draw();
        for (lane, policy) in pinned {
            lane.go(policy.as_mut(), stretch);
        }
        helpers.into_iter().fold(drawn.and(work()), |done, helper| {
            done.and(
                helper
                    .join()
                    .unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            )
        })
    })
}
