//! Draws from many of a user's densities, in rounds. Every lane in flight takes a step, those that
//! are done give way to new densities, and one call evaluates all the new points.

use super::Tile;
use super::columns::WIDTH;
use super::nodes::Nodes;
use super::opening::{self, Opened};
use super::secants::Secants;
use super::source::{Calls, Source};
use super::tangents::Tangents;
use super::user_block::{Block, Scratch, Ticket, event};
use crate::error::Result;
use crate::hull::MOST_NOISE;
use crate::rng::Lanes;
use crate::simd::Level;
use crate::survey::scan;
use crate::survey::screen::Sketch;
use crate::target::Node;

/// A search takes about this many rounds for each that a draw takes.
const ROUNDS_PER_SEARCH: usize = 3;
/// A snug envelope's area, over the height of its top, in standard deviations.
const WIDTHS_PER_ENVELOPE: f64 = 2.5;

/// A density that still lacks draws.
#[derive(Debug, Clone)]
pub struct Straggler {
    pub density: usize,
    /// Points whose values contradicted each other, if any did.
    pub suspects: Vec<f64>,
    /// Proposals whose values were far above the envelope's top. A search must not begin there.
    pub breaches: Vec<f64>,
    /// Whether a value was so far above its envelope that the draws made under that are void.
    pub is_void: bool,
}

impl Straggler {
    pub fn new(density: usize) -> Self {
        Self {
            density,
            suspects: Vec::new(),
            breaches: Vec::new(),
            is_void: false,
        }
    }
}

#[derive(Debug, Default)]
pub struct Outcome {
    /// A density with several lanes may come twice.
    pub stragglers: Vec<Straggler>,
    /// In order, and likewise.
    pub sketches: Vec<Sketch>,
}

/// Fills the tile with draws in t, and sketches the densities in `screened`, which is in order, and
/// those that may have been drawn from a floor.
pub fn draw_from_source(
    source: &mut impl Source,
    screened: &[usize],
    lanes: &mut Lanes,
    tile: &mut Tile,
) -> Result<Outcome> {
    // With few densities, each is shared among lanes, which saves rounds and repeats its search.
    let Calls {
        lanes: most,
        overhead,
    } = source.calls();
    let shares = (overhead * tile.repeats / (ROUNDS_PER_SEARCH * tile.width)).isqrt();
    let shares = shares.min(most.div_ceil(tile.width)).clamp(1, tile.repeats);
    let mut outcome = match source.has_slope() {
        true => Flight::<Tangents>::new(tile, screened, shares).fly(source, lanes)?,
        false => Flight::<Secants>::new(tile, screened, shares).fly(source, lanes)?,
    };
    outcome.sketches.sort_by_key(|sketch| sketch.density);
    Ok(outcome)
}

struct Flight<'a, N> {
    tile: &'a mut Tile,
    /// Those that have not yet had a lane.
    screened: &'a [usize],
    /// The lanes of each density.
    shares: usize,
    /// The first density that is yet to be opened.
    unopened: usize,
    waiting: Vec<Opened<N>>,
    /// Which of those, and which share of it, gets the next free lane.
    next: (usize, usize),
    outcome: Outcome,
}

impl<'a, N: Nodes> Flight<'a, N> {
    fn new(tile: &'a mut Tile, screened: &'a [usize], shares: usize) -> Self {
        Self {
            tile,
            screened,
            shares,
            unopened: 0,
            waiting: Vec::new(),
            next: (0, 0),
            outcome: Outcome::default(),
        }
    }

    /// Opens densities until there are enough for so many `lanes`, or none are left.
    fn replenish(&mut self, source: &mut impl Source, lanes: usize) -> Result<()> {
        while self.waiting.len() - self.next.0 < lanes && self.unopened < self.tile.width {
            self.waiting.drain(..std::mem::take(&mut self.next.0));
            let densities = self.unopened..self.tile.width.min(self.unopened + lanes);
            self.unopened = densities.end;
            let decline = |density| self.outcome.stragglers.push(Straggler::new(density));
            opening::open(source, densities, &mut self.waiting, decline)?;
        }
        Ok(())
    }

    fn fly(mut self, source: &mut impl Source, lanes: &mut Lanes) -> Result<Outcome> {
        let most = source.calls().lanes.min(self.tile.width * self.shares);
        let mut blocks: Vec<_> = (0..most.div_ceil(WIDTH)).map(|_| Block::new()).collect();
        let (scratch, level, reach) = (&mut Scratch::default(), Level::current(), source.reach());
        let mut len = 0;
        self.replenish(source, most)?;
        while len < most && self.open(&mut blocks[len / WIDTH], len % WIDTH) {
            len += 1;
        }
        let (mut densities, mut points) = (Vec::with_capacity(most), Vec::with_capacity(most));
        let (mut values, mut slopes, mut idle) = (Vec::new(), Vec::new(), Vec::new());
        while len > 0 {
            densities.clear();
            points.clear();
            for (first, block) in (0..len).step_by(WIDTH).zip(&mut blocks) {
                block.ask(WIDTH.min(len - first), &mut densities, &mut points);
            }
            let wanted = source.has_slope().then_some(&mut slopes);
            source.evaluate(&densities, &points, &mut values, wanted)?;
            for (column, answers) in [&values, &slopes].into_iter().enumerate() {
                let mut rest = &answers[..];
                for block in &mut blocks[..len.div_ceil(WIDTH)] {
                    rest = block.hear(column, rest);
                }
            }
            self.replenish(source, len)?;
            for (first, block) in (0..len).step_by(WIDTH).zip(&mut blocks) {
                let len = WIDTH.min(len - first);
                block.advance(scratch, len, level, lanes, reach);
                self.attend(block, len, source, |lane| idle.push(first + lane));
            }
            for lane in idle.drain(..).rev() {
                len -= 1;
                let last = blocks[len / WIDTH].lane(len % WIDTH);
                blocks[lane / WIDTH].put(lane % WIDTH, last);
            }
        }
        Ok(self.outcome)
    }

    /// Gives a lane to the next density, if there is one.
    #[inline(always)]
    fn open(&mut self, block: &mut Block<N>, lane: usize) -> bool {
        let (index, share) = self.next;
        let Some(opened) = self.waiting.get(index) else {
            return false;
        };
        let (density, mut draws_left) = (opened.density, self.tile.repeats);
        self.next = if share + 1 < self.shares {
            (index, share + 1)
        } else {
            (index + 1, 0)
        };
        if self.shares > 1 {
            draws_left = (draws_left - share).div_ceil(self.shares);
        }
        let ticket = Ticket {
            density: density as u32,
            place: (share * self.tile.width + density) as u32,
            draws_left: draws_left as u32,
            scanned: 0,
        };
        block.open(lane, ticket, opened);
        while let Some(&screened) = self
            .screened
            .first()
            .filter(|&&screened| screened <= density)
        {
            block.awaited[lane] |= if screened == density {
                event::CHOSEN
            } else {
                0
            };
            self.screened = &self.screened[1..];
        }
        true
    }

    /// Does what the events ask for, and reports in order the lanes that are left `idle`.
    #[inline(always)]
    fn attend(
        &mut self,
        block: &mut Block<N>,
        len: usize,
        source: &impl Source,
        mut idle: impl FnMut(usize),
    ) {
        const DRAWN: u64 = event::ACCEPTED | event::SQUEEZED;
        let (mut busy, mut count) = ([0; WIDTH], 0);
        for (lane, &events) in block.events[..len].iter().enumerate() {
            busy[count % WIDTH] = lane as u8;
            count += usize::from(events & !event::UNASKED != 0);
        }
        let stride = (self.shares * self.tile.width) as u32;
        for lane in busy[..count].iter().map(|&lane| usize::from(lane) % WIDTH) {
            let mut events = block.events[lane];
            let is_rare = events & !(DRAWN | event::UNASKED) != 0;
            let goes_on = !is_rare || self.attend_rarely(block, lane, source);
            if !goes_on {
                events &= event::ACCEPTED;
            }
            let (ticket, draws) = (&mut block.tickets[lane], &mut self.tile.draws);
            let (previous, point) = (block.previous.0[0][lane], block.point.0[0][lane]);
            if events & DRAWN != 0 {
                let is_accepted = events & event::ACCEPTED != 0;
                draws[ticket.place as usize] =
                    std::hint::select_unpredictable(is_accepted, previous, point);
                (ticket.place, ticket.draws_left) = (ticket.place + stride, ticket.draws_left - 1);
            }
            if (ticket.draws_left > 0) & (events & DRAWN == DRAWN) {
                draws[ticket.place as usize] = point;
                (ticket.place, ticket.draws_left) = (ticket.place + stride, ticket.draws_left - 1);
            }
            if (ticket.draws_left == 0 || !goes_on) && !self.open(block, lane) {
                idle(lane);
            }
        }
    }

    /// Returns whether the lane goes on. A proposal that clashed has still had its test: dropping
    /// it would thin out the places where clashes are likeliest.
    #[cold]
    fn attend_rarely(&mut self, block: &mut Block<N>, lane: usize, source: &impl Source) -> bool {
        let (events, density) = (block.events[lane], block.tickets[lane].density as usize);
        let nodes = block
            .nodes(lane)
            .points()
            .into_iter()
            .filter(|point| !point.value.is_nan());
        let mut straggler = Straggler::new(density);
        if events & event::CLASHED != 0 {
            let (t, least) = (
                block.previous.0[0][lane],
                block.answer.0[0][lane] - MOST_NOISE,
            );
            straggler.is_void = least > block.log_envelope(lane, t);
            straggler.suspects.extend(nodes.map(|point| point.at));
            match least > block.top(lane) {
                true => straggler.breaches.push(t),
                false => straggler.suspects.push(t),
            }
        } else if events & event::STUCK == 0 {
            if events & event::SKETCHED != 0 {
                let nodes = nodes.map(|p| Node::new(p.at, p.value, p.slope)).collect();
                let width = block.area(lane) / WIDTHS_PER_ENVELOPE;
                let (top, is_level) = (
                    block.top(lane),
                    block.nodes(lane).are_level(block.area(lane)),
                );
                self.outcome.sketches.push(Sketch {
                    density,
                    nodes,
                    width,
                    top,
                    is_level,
                });
                block.awaited[lane] = 0;
                return true;
            }
            let (scanned, has_failed) = (
                &mut block.tickets[lane].scanned,
                block.answer.0[0][lane].is_nan(),
            );
            let opening = source
                .opening(density)
                .filter(|opening| !(opening.must_start_well && has_failed && *scanned == 0));
            if let Some(t) =
                opening.and_then(|opening| scan::next(scanned, 1, opening.start, opening.range))
            {
                block.point.0[0][lane] = t;
                return true;
            }
        }
        self.outcome.stragglers.push(straggler);
        false
    }
}
