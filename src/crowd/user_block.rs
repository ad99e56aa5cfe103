//! A block of a user's densities: CARS on a fixed few nodes, with the search for them.
//!
//! In each round a lane has one point, which is a guess of the search until its envelope is snug
//! and a proposal from then on. The proposal is tested against the envelope that it came from. Only
//! then may it replace a node, if the area falls.

use std::marker::PhantomData;

use super::columns::{Columns, WIDTH, pass};
use super::envelope::{Envelope, LONGEST_FALL, Proposals};
use super::nodes::{Fit, Nodes, Point, Step};
use super::opening::Opened;
use super::seekers::Seekers;
use crate::hull::MOST_NOISE;
use crate::math::{exp_bound, max};
use crate::rng::Lanes;
use crate::simd::{Level, ones};
use crate::target::Domain;

/// A lane that goes this many rounds with no draw is a straggler.
const MOST_BARREN_ROUNDS: f64 = 64.0;
/// Beyond a point this far below another, under 3e-16 of a concave mass is left. It becomes a wall.
const VANISHED: f64 = 36.0;
/// The limits of doubles are left to the scalar search, which knows what to say about them.
const LARGEST_VALUE: f64 = 1e12;
const FINEST_BODY: f64 = 1e-8;
const SMALLEST_BODY: f64 = 1e-280;

/// What a round leaves for scalar code to do, as bits.
pub mod event {
    /// The point that was evaluated is a draw.
    pub const ACCEPTED: u64 = 1;
    /// Its value contradicts the nodes, or was none.
    pub const CLASHED: u64 = 2;
    /// The search is getting nowhere.
    pub const STUCK: u64 = 4;
    /// No point of the support is known.
    pub const LOST: u64 = 8;
    /// The lane is to be screened, as it was chosen or its nodes are level, and they now show
    /// where.
    pub const SKETCHED: u64 = 16;
    /// The new point is a draw, by the squeeze.
    pub const SQUEEZED: u64 = 32;
    /// The new point needs no value: it is a draw, or beyond a wall.
    pub const UNASKED: u64 = 64;
    /// Not an event: the lane was chosen for the screen.
    pub const CHOSEN: u64 = 128;
}

/// The scalar part of a lane.
#[derive(Debug, Clone, Copy, Default)]
pub struct Ticket {
    pub density: u32,
    /// The place of its next draw in the tile.
    pub place: u32,
    pub draws_left: u32,
    /// How far the scan for the support has come.
    pub scanned: u32,
}

pub struct Block<N> {
    pub tickets: [Ticket; WIDTH],
    pub events: [u64; WIDTH],
    /// `SKETCHED` for a lane that has not had that event, and `CHOSEN`.
    pub awaited: [u64; WIDTH],
    /// The point in t, and the log-height of a proposal. That is NaN for a guess.
    pub point: Columns<2>,
    /// The value and the slope there. The value is NaN where the function failed.
    pub answer: Columns<2>,
    /// The point before, whose outcome is among the `events`.
    pub previous: Columns<1>,
    /// A bit for each lane that awaits an answer.
    asked: u64,
    nodes: Columns<6>,
    walls: Columns<2>,
    /// The top, which is NaN until the envelope is snug, and the rounds since the last draw.
    state: Columns<2>,
    envelope: Columns<6>,
    kind: PhantomData<N>,
}

/// What one pass leaves for the next.
#[derive(Default)]
pub struct Scratch {
    proposals: Proposals,
    nodes: Columns<6>,
    /// The top and the body of their fit.
    fit: Columns<2>,
    envelope: Columns<6>,
    /// The age before this round.
    age: Columns<1>,
    seekers: Seekers,
    guess: Columns<1>,
    walls: Columns<2>,
    /// Not zero where the nodes are to be replaced, whatever the area.
    is_forced: Columns<1>,
    /// All bits set where they are replaced.
    swaps: Columns<1>,
}

#[inline(always)]
fn flag(is_set: bool, bit: u64) -> u64 {
    if is_set { bit } else { 0 }
}

#[inline(always)]
fn numbers_of(Envelope { lower, upper }: Envelope) -> [f64; 6] {
    [
        lower.edge,
        lower.run,
        upper.edge,
        upper.run,
        lower.height,
        upper.height,
    ]
}

impl<N: Nodes> Block<N> {
    pub fn new() -> Self {
        Self {
            tickets: [Ticket::default(); WIDTH],
            events: [0; WIDTH],
            awaited: [0; WIDTH],
            point: Columns::default(),
            answer: Columns::default(),
            previous: Columns::default(),
            asked: 0,
            nodes: Columns::default(),
            walls: Columns::default(),
            state: Columns::default(),
            envelope: Columns::default(),
            kind: PhantomData,
        }
    }

    #[inline(always)]
    pub fn open(&mut self, lane: usize, ticket: Ticket, opened: &Opened<N>) {
        (self.tickets[lane], self.events[lane], self.awaited[lane]) = (ticket, 0, event::SKETCHED);
        self.point.set(lane, [opened.next, f64::NAN]);
        self.nodes.set(lane, opened.nodes.numbers());
        self.walls.set(lane, opened.range.into());
        self.state.set(lane, [f64::NAN, 0.0]);
    }

    pub fn nodes(&self, lane: usize) -> N {
        N::from_numbers(self.nodes.get(lane))
    }

    /// NaN until the envelope is snug.
    pub fn top(&self, lane: usize) -> f64 {
        self.state.0[0][lane]
    }

    /// The envelope's area over the height of its top.
    pub fn area(&self, lane: usize) -> f64 {
        N::envelope_from(self.envelope.get(lane)).area()
    }

    /// NaN until the envelope is snug.
    pub fn log_envelope(&self, lane: usize, t: f64) -> f64 {
        self.top(lane) + N::envelope_from(self.envelope.get(lane)).log_height(t)
    }

    pub fn lane(&self, lane: usize) -> Lane {
        Lane {
            ticket: self.tickets[lane],
            flags: [self.events[lane], self.awaited[lane]],
            point: self.point.get(lane),
            nodes: self.nodes.get(lane),
            walls: self.walls.get(lane),
            state: self.state.get(lane),
            envelope: self.envelope.get(lane),
        }
    }

    pub fn put(&mut self, lane: usize, other: Lane) {
        (self.tickets[lane], [self.events[lane], self.awaited[lane]]) = (other.ticket, other.flags);
        self.point.set(lane, other.point);
        self.nodes.set(lane, other.nodes);
        self.walls.set(lane, other.walls);
        self.state.set(lane, other.state);
        self.envelope
            .set_first(N::ENVELOPE_NUMBERS, lane, other.envelope);
    }

    /// Appends the questions of the first `len` lanes. With one draw each, usually all have one.
    pub fn ask(&mut self, len: usize, densities: &mut Vec<usize>, points: &mut Vec<f64>) {
        let density = |ticket: &Ticket| ticket.density as usize;
        let all_events = self.events.iter().fold(0, |all, events| all | events);
        if len == WIDTH && all_events & event::UNASKED == 0 {
            self.asked = u64::MAX;
            densities.extend(self.tickets.iter().map(density));
            return points.extend_from_slice(&self.point.0[0]);
        }
        let bit = |events: &u64| u64::from(events & event::UNASKED == 0);
        self.asked = (self.events[..len].iter().rev()).fold(0, |bits, e| bits << 1 | bit(e));
        for lane in ones(self.asked) {
            densities.push(density(&self.tickets[lane]));
            points.push(self.point.0[0][lane]);
        }
    }

    /// Fills a `column` of the answer from the front of `answers`, and returns the rest.
    pub fn hear<'a>(&mut self, column: usize, answers: &'a [f64]) -> &'a [f64] {
        let (own, rest) = answers.split_at(answers.len().min(self.asked.count_ones() as usize));
        match own.try_into() {
            Ok(whole) => self.answer.0[column] = whole,
            Err(_) => (ones(self.asked).zip(own))
                .for_each(|(lane, &answer)| self.answer.0[column][lane] = answer),
        }
        rest
    }

    /// Takes the answers, and gives each lane its next point and its `events`. Proposals stay
    /// within `reach`.
    pub fn advance(
        &mut self,
        scratch: &mut Scratch,
        len: usize,
        level: Level,
        lanes: &mut Lanes,
        reach: Domain,
    ) {
        scratch.proposals.refresh(level, lanes, len);
        let round = &mut Round {
            block: self,
            scratch,
            level,
            len,
        };
        round.judge();
        round.fit();
        round.choose(reach);
        round.search();
        round.swap();
        round.propose();
    }
}

/// One lane between rounds.
pub struct Lane {
    ticket: Ticket,
    flags: [u64; 2],
    point: [f64; 2],
    nodes: [f64; 6],
    walls: [f64; 2],
    state: [f64; 2],
    envelope: [f64; 6],
}

struct Round<'a, N> {
    block: &'a mut Block<N>,
    scratch: &'a mut Scratch,
    level: Level,
    len: usize,
}

macro_rules! step {
    ($round:expr, |$this:ident, $scratch:ident, $lane:ident| $body:expr) => {
        pass!(
            $round.level,
            $round.block,
            $round.scratch,
            $round.len,
            |$this, $scratch, $lane| $body
        )
    };
}

impl<N: Nodes> Round<'_, N> {
    /// Tests and checks each answer, moves the walls, and makes the nodes that it would give.
    fn judge(&mut self) {
        step!(self, |this, _scratch, lane| {
            let ([at, log_height], [value, slope]) = (this.point.get(lane), this.answer.get(lane));
            let (nodes, point) = (
                N::from_numbers(this.nodes.get(lane)),
                Point { at, value, slope },
            );
            let was_asked = this.events[lane] & event::UNASKED == 0;
            let is_finite = value > f64::NEG_INFINITY;
            let is_clash = if is_finite {
                // Beside so high a value, the nodes would pass for stairs.
                nodes.clash_with(point) | (value > this.state.0[0][lane] + MOST_NOISE)
            } else {
                nodes.surround(at) | value.is_nan() & !log_height.is_nan()
            };
            this.events[lane] = flag(was_asked & (log_height <= value), event::ACCEPTED)
                | flag(was_asked & is_clash, event::CLASHED)
                | this.events[lane] & (event::UNASKED | event::SQUEEZED);
        });
        step!(self, |this, scratch, lane| {
            let ([at, log_height], [value, slope]) = (this.point.get(lane), this.answer.get(lane));
            let (nodes, point) = (
                N::from_numbers(this.nodes.get(lane)),
                Point { at, value, slope },
            );
            let was_asked = this.events[lane] & event::UNASKED == 0;
            let (best, [lower, upper]) = (nodes.best(), this.walls.get(lane));
            let is_wall = was_asked & (value < best.value - VANISHED);
            let lower = if is_wall & (at < best.at) { at } else { lower };
            let upper = if is_wall & (at > best.at) { at } else { upper };
            let is_node = was_asked & (value > f64::NEG_INFINITY);
            scratch.walls.set(lane, [lower, upper]);
            scratch.nodes.set(
                lane,
                if is_node { nodes.with(point) } else { nodes }.numbers(),
            );
            scratch.is_forced.0[0][lane] = if is_wall | log_height.is_nan() {
                1.0
            } else {
                0.0
            };
        });
    }

    /// Fits an envelope to those nodes.
    fn fit(&mut self) {
        self.block.walls.clone_from(&self.scratch.walls);
        step!(self, |this, scratch, lane| {
            let nodes = N::from_numbers(scratch.nodes.get(lane));
            let Fit {
                top,
                envelope,
                body,
            } = nodes.fit(this.walls.get(lane).into());
            scratch.fit.set(lane, [top, body]);
            scratch
                .envelope
                .set_first(N::ENVELOPE_NUMBERS, lane, numbers_of(envelope));
        });
    }

    /// Decides which lanes take them.
    fn choose(&mut self, reach: Domain) {
        step!(self, |this, scratch, lane| {
            let (nodes, [top, body]) = (scratch.nodes.get(lane), scratch.fit.get(lane));
            let (envelope, best) = (
                N::envelope_from(scratch.envelope.get(lane)),
                N::from_numbers(nodes).best(),
            );
            let ([old_top, age], old_envelope) = (this.state.get(lane), this.envelope.get(lane));
            let is_forced = scratch.is_forced.0[0][lane] != 0.0;
            let is_ordinary = (top.abs() < LARGEST_VALUE)
                & (body > max(FINEST_BODY * best.at.abs(), SMALLEST_BODY))
                & (envelope.lower.edge - LONGEST_FALL * envelope.lower.run > reach.0)
                & (envelope.upper.edge + LONGEST_FALL * envelope.upper.run < reach.1);
            // A search grows less choosy, since some shapes have no snug envelope.
            let (height, most_area) = if is_forced {
                (best.value, N::SNUG * (1.0 + age * age / 128.0) * body)
            } else {
                (old_top, N::envelope_from(old_envelope).area())
            };
            let is_fit = is_ordinary & (envelope.area() * exp_bound(top - height) < most_area);
            // A clash leaves the nodes, for the scalar hull to see what it was.
            let swaps = (is_forced | is_fit) & (this.events[lane] & event::CLASHED == 0);
            let has_drawn = this.events[lane] & (event::ACCEPTED | event::SQUEEZED) != 0;
            let top = if !swaps {
                old_top
            } else if is_fit {
                top
            } else {
                f64::NAN
            };
            this.state
                .set(lane, [top, if has_drawn { 0.0 } else { age + 1.0 }]);
            scratch.age.0[0][lane] = age;
            scratch.swaps.0[0][lane] = f64::from_bits(flag(swaps, u64::MAX));
        });
    }

    /// Finds the next guess of each lane that is left with no snug envelope.
    fn search(&mut self) {
        let (this, scratch) = (&*self.block, &mut *self.scratch);
        let tops = this.state.0[0][..self.len].iter().rev();
        let lanes = tops.fold(0, |bits, top| bits << 1 | u64::from(top.is_nan()));
        for (seat, lane) in ones(lanes).enumerate() {
            let step = Step {
                walls: this.walls.get(lane).into(),
                age: scratch.age.0[0][lane],
                jitter: scratch.proposals.spare_uniform(lane),
            };
            (scratch.seekers).put(seat, scratch.nodes.get(lane), this.nodes.get(lane), step);
        }
        let guesses = (scratch.seekers).guesses::<N>(self.level, lanes.count_ones() as usize);
        for (lane, &guess) in ones(lanes).zip(guesses) {
            // The search chose the point, so it steps back from a failure.
            scratch.guess.0[0][lane] = if this.answer.0[0][lane].is_nan() {
                let best = N::from_numbers(scratch.nodes.get(lane)).best();
                0.5 * this.point.0[0][lane] + 0.5 * best.at
            } else {
                guess
            };
        }
    }

    fn swap(&mut self) {
        // As a plain choice this would become masked stores, which are slow on many processors.
        step!(self, |this, scratch, lane| {
            let mask = scratch.swaps.0[0][lane].to_bits();
            this.nodes
                .blend_first(6, lane, scratch.nodes.get(lane), mask);
            this.envelope
                .blend_first(N::ENVELOPE_NUMBERS, lane, scratch.envelope.get(lane), mask);
        });
    }

    fn propose(&mut self) {
        step!(self, |this, scratch, lane| {
            scratch
                .proposals
                .begin(lane, N::envelope_from(this.envelope.get(lane)));
        });
        self.scratch.proposals.finish(self.level, self.len);
        step!(self, |this, scratch, lane| {
            let ([t, log_share], [lower, upper]) =
                (scratch.proposals.points.get(lane), this.walls.get(lane));
            let log_height = this.state.0[0][lane] + log_share;
            let t = if log_height.is_nan() {
                scratch.guess.0[0][lane]
            } else {
                t
            };
            this.previous.0[0][lane] = this.point.0[0][lane];
            this.point.set(lane, [t, log_height]);
            let nodes = N::from_numbers(this.nodes.get(lane));
            let (is_inside, is_guess) = ((lower < t) & (t < upper), log_height.is_nan());
            let is_lost = nodes.best().value.is_nan();
            let is_stuck =
                (this.state.0[1][lane] > MOST_BARREN_ROUNDS) | is_guess & !is_inside & !is_lost;
            let area = N::envelope_from(this.envelope.get(lane)).area();
            let is_screened = nodes.are_level(area) | (this.awaited[lane] & event::CHOSEN != 0);
            let is_squeezed = is_inside & (log_height <= nodes.squeeze(t));
            this.events[lane] = this.events[lane] & (event::ACCEPTED | event::CLASHED)
                | flag(is_stuck, event::STUCK)
                | flag(is_lost, event::LOST)
                | flag(
                    !is_guess & is_screened,
                    this.awaited[lane] & event::SKETCHED,
                )
                | flag(is_squeezed, event::SQUEEZED)
                | flag(is_squeezed | !is_inside & !is_guess, event::UNASKED);
        });
    }
}
