//! Draws from many built-in densities: sorted by form into blocks, with a second block for each form
//! in which the rejected ones try again.

use super::Tile;
use super::columns::WIDTH;
use super::family_block::Block;
use crate::rng::Lanes;
use crate::simd::Level;
use crate::target::family::{FORMS, Form, Planner, Recipe, Visitor};

/// A roof accepts one proposal in 16 at the least, so only a failure of arithmetic lasts this long.
const MOST_RETRIES: usize = 1024;

struct Queue {
    form: Form,
    fresh: Block,
    rejected: Block,
}

struct Work<'a> {
    level: Level,
    lanes: &'a mut Lanes,
    tile: &'a mut Tile,
    stragglers: Vec<usize>,
}

/// Fills the tile, and returns the densities that still lack draws, in order. Those with no recipe
/// are among them.
#[inline]
pub fn draw_families(
    recipe: impl Fn(usize) -> Option<Recipe>,
    lanes: &mut Lanes,
    tile: &mut Tile,
) -> Vec<usize> {
    let mut queues: [Option<Box<Queue>>; FORMS] = Default::default();
    let (level, stragglers) = (Level::current(), Vec::new());
    let mut work = Work {
        level,
        lanes,
        tile,
        stragglers,
    };
    for density in 0..work.tile.width {
        let Some(Recipe {
            form,
            params: [a, b, c],
            domain,
        }) = recipe(density)
        else {
            work.stragglers.push(density);
            continue;
        };
        let queue = queues[form as usize].get_or_insert_with(|| Queue::new(form));
        let (lane, block) = (queue.fresh.len % WIDTH, &mut queue.fresh);
        block.recipes.set(lane, [a, b, c, domain.0, domain.1]);
        (block.places.0[lane], block.len) = (density as u32, lane + 1);
        if block.len == WIDTH {
            queue.serve(&mut work, WIDTH);
        }
    }
    for queue in queues.iter_mut().flatten() {
        queue.serve(&mut work, 1);
    }
    work.stragglers.sort_unstable();
    work.stragglers.dedup();
    work.stragglers
}

impl Queue {
    #[cold]
    fn new(form: Form) -> Box<Self> {
        Box::new(Self {
            form,
            fresh: Block::default(),
            rejected: Block::default(),
        })
    }

    /// Empties the fresh block, and leaves fewer than `limit` rejected lanes.
    #[inline(never)]
    fn serve(&mut self, work: &mut Work, limit: usize) {
        struct Serve<'a, 'b>(&'a mut Queue, &'a mut Work<'b>, usize);

        impl Visitor for Serve<'_, '_> {
            type Output = ();

            fn visit<P: Planner>(self) {
                let Self(queue, work, limit) = self;
                queue.set_up::<P>(work);
                queue.draw::<P>(work);
                queue.retry::<P>(work, limit);
            }
        }

        self.form.visit(Serve(self, work, limit));
    }

    fn set_up<P: Planner>(&mut self, work: &mut Work) {
        let block = &mut self.fresh;
        let is_unfit = block.set_up::<P>(work.level);
        if !(0..block.len).fold(false, |any, lane| any | is_unfit(lane)) {
            return;
        }
        for lane in (0..block.len).rev().filter(|&lane| is_unfit(lane)) {
            work.stragglers.push(block.places.0[lane] as usize);
            block.len -= 1;
            block.put::<P>(lane, block.member(block.len), block.places.0[block.len]);
        }
    }

    /// One proposal for each draw of the fresh densities. If they are few, each takes several lanes.
    fn draw<P: Planner>(&mut self, work: &mut Work) {
        let (count, repeats) = (std::mem::take(&mut self.fresh.len), work.tile.repeats);
        let Some(copies) = WIDTH.checked_div(count).map(|copies| copies.min(repeats)) else {
            return;
        };
        let (block, width) = (&mut self.fresh, work.tile.width);
        for lane in count..copies * count {
            let place = block.places.0[lane - count] + width as u32;
            block.put::<P>(lane, block.member(lane - count), place);
        }
        for repeat in (0..repeats).step_by(copies) {
            let len = count * copies.min(repeats - repeat);
            let (failures, failed) = work.try_once::<P>(&mut self.fresh, len, repeat * width);
            for &lane in &failures[..failed] {
                let (lane, free) = (usize::from(lane) % WIDTH, self.rejected.len % WIDTH);
                let place = self.fresh.places.0[lane] + (repeat * width) as u32;
                self.rejected.put::<P>(free, self.fresh.member(lane), place);
                self.rejected.len += 1;
                if self.rejected.len == WIDTH {
                    self.retry::<P>(work, WIDTH);
                }
            }
        }
    }

    #[inline(never)]
    fn retry<P: Planner>(&mut self, work: &mut Work, limit: usize) {
        let block = &mut self.rejected;
        for _ in 0..MOST_RETRIES {
            if block.len < limit {
                return;
            }
            let (failures, failed) = work.try_once::<P>(block, block.len, 0);
            for (free, &lane) in failures[..failed].iter().enumerate() {
                let lane = usize::from(lane) % WIDTH;
                block.put::<P>(free, block.member(lane), block.places.0[lane]);
            }
            block.len = failed;
        }
        let places = &block.places.0[..std::mem::take(&mut block.len)];
        (work.stragglers).extend(places.iter().map(|&place| place as usize % work.tile.width));
    }
}

impl Work<'_> {
    /// Writes the outcomes of one proposal from each lane, `offset` past their places. Returns the
    /// lanes that were rejected, and their number.
    #[inline(always)]
    fn try_once<P: Planner>(
        &mut self,
        block: &mut Block,
        len: usize,
        offset: usize,
    ) -> ([u8; WIDTH], usize) {
        let (places, draws) = (block.places.0, &mut self.tile.draws[offset..]);
        let outcomes = block.try_once::<P>(self.level, self.lanes, len);
        let (mut failures, mut failed) = ([0; WIDTH], 0);
        for (lane, (&x, &place)) in outcomes.iter().zip(&places).enumerate() {
            draws[place as usize] = x;
            failures[failed % WIDTH] = lane as u8;
            failed += usize::from(x.is_nan());
        }
        (failures, failed)
    }
}
