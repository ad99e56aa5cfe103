//! Draws from many built-in densities: sorted by form into blocks, with a second block for each
//! form in which the rejected ones try again.

#[cfg(feature = "python")]
mod columnar;

use super::Tile;
use super::columns::WIDTH;
use super::envelope::Proposals;
use super::family_block::Block;
use super::known_envelope::MOST_RETRIES;
use crate::rng::Lanes;
use crate::simd::{Level, ones};
use crate::target::family::{FORMS, Form, Planner, Recipe, Visitor};

struct Queue {
    form: Form,
    fresh: Block,
    rejected: Block,
}

struct Work<'a> {
    level: Level,
    lanes: &'a mut Lanes,
    tile: &'a mut Tile,
    proposals: Proposals,
    stragglers: Vec<usize>,
}

/// Takes the densities of a tile one by one, and fills it.
pub struct Sorter<'a> {
    queues: [Option<Box<Queue>>; FORMS.len()],
    work: Work<'a>,
}

impl<'a> Sorter<'a> {
    pub fn new(lanes: &'a mut Lanes, tile: &'a mut Tile) -> Self {
        let (level, stragglers) = (Level::current(), Vec::new());
        Self {
            queues: Default::default(),
            work: Work {
                level,
                lanes,
                tile,
                proposals: Proposals::default(),
                stragglers,
            },
        }
    }

    /// A density with no recipe is a straggler.
    #[inline(always)]
    pub fn push(&mut self, density: usize, recipe: Option<Recipe>) {
        let Some(Recipe {
            form,
            params: [a, b, c],
            domain,
        }) = recipe
        else {
            return self.work.stragglers.push(density);
        };
        let queue = self.queues[form as usize].get_or_insert_with(|| Queue::new(form));
        let (lane, block) = (queue.fresh.len % WIDTH, &mut queue.fresh);
        block.recipes.set(lane, [a, b, c, domain.0, domain.1]);
        (block.places.0[lane], block.len) = (density as u32, lane + 1);
        if block.len == WIDTH {
            queue.serve(&mut self.work, WIDTH);
        }
    }

    /// Returns the densities that still lack draws, in order.
    pub fn finish(mut self) -> Vec<usize> {
        for queue in self.queues.iter_mut().flatten() {
            queue.serve(&mut self.work, 1);
        }
        self.work.stragglers.sort_unstable();
        self.work.stragglers.dedup();
        self.work.stragglers
    }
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

    /// One proposal for each draw of the fresh densities. If they are few, each takes several
    /// lanes.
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
            for lane in work.try_once::<P>(&mut self.fresh, len, repeat * width) {
                let free = self.rejected.len % WIDTH;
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
            let len = std::mem::take(&mut block.len);
            for lane in work.try_once::<P>(block, len, 0) {
                block.put::<P>(block.len % WIDTH, block.member(lane), block.places.0[lane]);
                block.len += 1;
            }
        }
        let places = &block.places.0[..std::mem::take(&mut block.len)];
        (work.stragglers).extend(places.iter().map(|&place| place as usize % work.tile.width));
    }
}

impl Work<'_> {
    /// Writes the outcomes of one proposal from each lane, `offset` past their places. Returns the
    /// lanes that were rejected.
    #[inline(always)]
    fn try_once<P: Planner>(
        &mut self,
        block: &mut Block,
        len: usize,
        offset: usize,
    ) -> impl Iterator<Item = usize> + use<P> {
        let rejected = block.try_once::<P>(self.level, self.lanes, len, &mut self.proposals);
        let (outcomes, draws) = (
            &self.proposals.points.0[0][..len],
            &mut self.tile.draws[offset..],
        );
        for (&x, &place) in outcomes.iter().zip(&block.places.0) {
            draws[place as usize] = x;
        }
        ones(rejected)
    }
}
