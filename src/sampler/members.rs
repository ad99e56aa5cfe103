//! A group of a user's densities, as lanes see it: where each begins, and how it is evaluated.

use std::mem::discriminant;
use std::ops::Range;
use std::time::{Duration, Instant};

use crate::crowd::{Calls, Opening, Source};
use crate::error::{Error, Result};
use crate::survey::{first_point, is_excusable};
use crate::target::{Ask, Chart, Domain, Link, Node, Oracle, Queries, Shape, Target, Watch};

/// Beyond this, e^t nears the end of the doubles.
const FARTHEST_LOG: f64 = 690.0;
const FARTHEST: f64 = 1e290;
/// Compiled calls between two calls of the watch double while they take less than this.
const BRISK: Duration = Duration::from_micros(200);

/// `(densities, points, values, slopes)`: appends the log-density at each point, for the density
/// that owns it, and its derivative if that is asked for.
pub type Batched<'a> =
    &'a mut dyn FnMut(&[usize], &[f64], &mut Vec<f64>, Option<&mut Vec<f64>>) -> Result<()>;

pub enum Function<'a> {
    /// Each density's own, for those that have a frame.
    Own(&'a [Option<&'a dyn Target>]),
    /// One call for all, whose overhead is large.
    Vectorized(Batched<'a>),
    /// A loop over compiled code.
    #[cfg(feature = "python")]
    Compiled(Batched<'a>),
}

/// All of a density but its function.
#[derive(Debug, Clone)]
pub struct Frame {
    chart: Chart,
    /// In t.
    start: Option<f64>,
    /// The places that must be looked at, in x.
    pub points: Vec<f64>,
}

impl Frame {
    /// `None` unless lanes can serve it beside the `first` density.
    pub fn of(target: &dyn Target, first: &dyn Target) -> Option<Self> {
        let is_alike = discriminant(&target.chart().link) == discriminant(&first.chart().link)
            && target.has_slope() == first.has_slope();
        let is_users = target.recipe().is_none() && matches!(target.shape(), Shape::LogConcave);
        (is_alike && is_users).then(|| Self {
            chart: target.chart().clone(),
            start: target.hint().start,
            points: target.points().to_vec(),
        })
    }
}

pub enum Frames<'a> {
    Own(Vec<Option<Frame>>),
    /// One for all, but perhaps for the starts, in x.
    Same(&'a Frame, Option<&'a [f64]>),
}

impl Frames<'_> {
    pub fn get(&self, density: usize) -> Option<&Frame> {
        match self {
            Self::Own(frames) => frames[density].as_ref(),
            Self::Same(frame, _) => Some(frame),
        }
    }

    /// Those of `count` densities that have places to be looked at.
    pub fn with_points(&self, count: usize) -> impl Iterator<Item = usize> {
        let is_unnamed = matches!(self, Self::Same(frame, _) if frame.points.is_empty());
        let has_points = |&density: &usize| self.get(density).is_some_and(|f| !f.points.is_empty());
        (0..if is_unnamed { 0 } else { count }).filter(has_points)
    }

    /// For a density that has a frame.
    pub fn chart(&self, density: usize) -> &Chart {
        &self
            .get(density)
            .expect("only densities with a frame get a lane")
            .chart
    }
}

pub struct Members<'a> {
    /// Their numbers in the crowd.
    pub densities: Range<usize>,
    pub frames: Frames<'a>,
    function: Function<'a>,
    pub watch: Watch<'a>,
    /// The first of the crowd, which the others are like.
    first: &'a dyn Target,
    /// Those that gave -inf in a call where something overflowed. It may be no end of their
    /// support.
    pub overflowed: Vec<usize>,
    link: Link,
    has_slope: bool,
    owners: Vec<usize>,
    queries: Queries,
    /// Calls between two calls of the watch.
    stride: usize,
}

impl<'a> Members<'a> {
    pub fn new(
        densities: Range<usize>,
        first: &'a dyn Target,
        frames: Frames<'a>,
        function: Function<'a>,
        watch: Watch<'a>,
    ) -> Self {
        Self {
            densities,
            frames,
            function,
            watch,
            first,
            overflowed: Vec::new(),
            link: first.chart().link,
            has_slope: first.has_slope(),
            owners: Vec::new(),
            queries: Queries::default(),
            stride: 1,
        }
    }

    pub fn is_linear(&self) -> bool {
        matches!(self.link, Link::Linear { .. })
    }

    fn one_by_one(
        &mut self,
        targets: &[Option<&dyn Target>],
        (density, t): (usize, f64),
        ask: Ask,
    ) -> Result<Node> {
        let target = targets[density].expect("only densities with a frame get a lane");
        let outcome = if ask == Ask::Node {
            target.evaluate(t)
        } else {
            target.value(t)
        };
        outcome
            .or_else(
                |error| match is_excusable(t, &error, &mut Oracle::new(target, self.watch))? {
                    true => Ok(Node::new(t, f64::NAN, 0.0)),
                    false => Err(error),
                },
            )
            .map_err(|error| error.in_element(self.densities.start + density))
    }

    /// Calls the function at points in x.
    fn call(
        &mut self,
        densities: &[usize],
        points: &[f64],
        values: &mut Vec<f64>,
        mut slopes: Option<&mut Vec<f64>>,
    ) -> Result<()> {
        self.owners.clear();
        self.owners.extend(
            densities
                .iter()
                .map(|density| self.densities.start + density),
        );
        let (mut done, overflows) = (0, self.first.overflows());
        while done < points.len() {
            (self.watch)()?;
            let (began, mut part) = (Instant::now(), done..points.len().min(done + self.stride));
            match &mut self.function {
                Function::Own(targets) => {
                    let (targets, ask) = (
                        *targets,
                        if slopes.is_some() {
                            Ask::Node
                        } else {
                            Ask::Value
                        },
                    );
                    for index in part.clone() {
                        let node =
                            self.one_by_one(targets, (densities[index], points[index]), ask)?;
                        values.push(node.value);
                        slopes.iter_mut().for_each(|slopes| slopes.push(node.slope));
                    }
                }
                Function::Vectorized(function) => {
                    part.end = points.len();
                    function(&self.owners, points, values, slopes.as_deref_mut())?;
                }
                #[cfg(feature = "python")]
                Function::Compiled(function) => {
                    function(
                        &self.owners[part.clone()],
                        &points[part.clone()],
                        values,
                        slopes.as_deref_mut(),
                    )?;
                }
            }
            self.stride = if began.elapsed() < BRISK {
                self.stride.max(2 * part.len())
            } else {
                1
            };
            done = part.end;
        }
        if self.first.overflows() != overflows {
            let outside = densities
                .iter()
                .zip(&*values)
                .filter(|(_, value)| **value == f64::NEG_INFINITY);
            self.overflowed.extend(outside.map(|(density, _)| density));
        }
        if values.len() == points.len() {
            return Ok(());
        }
        let allowed = format!("a function that gives {} results here", points.len());
        Err(Error::argument("logpdf", &allowed, values.len()))
    }

    fn call_through_charts(
        &mut self,
        densities: &[usize],
        points: &[f64],
        values: &mut Vec<f64>,
        mut slopes: Option<&mut Vec<f64>>,
    ) -> Result<()> {
        let mut queries = std::mem::take(&mut self.queries);
        queries.clear();
        for (&density, &t) in densities.iter().zip(points) {
            queries.push(density, self.frames.chart(density), self.has_slope, t);
        }
        // A value that is continued needs the slope, whether or not that is wanted.
        let mut in_x = Vec::new();
        self.call(
            &queries.owners,
            &queries.x,
            values,
            self.has_slope.then_some(&mut in_x),
        )?;
        in_x.resize(values.len(), 0.0);
        let answers: Vec<_> = values.drain(..).zip(in_x).collect();
        for (_, node) in queries.nodes(&answers, |density| self.frames.chart(density))? {
            let (value, slope) = node.map_or((f64::NAN, 0.0), |node| (node.value, node.slope));
            values.push(value);
            slopes.iter_mut().for_each(|slopes| slopes.push(slope));
        }
        self.queries = queries;
        Ok(())
    }
}

impl Source for Members<'_> {
    fn has_slope(&self) -> bool {
        self.has_slope
    }

    fn calls(&self) -> Calls {
        match self.function {
            Function::Vectorized(_) => Calls {
                lanes: 4096,
                overhead: 512,
            },
            _ => Calls {
                lanes: 256,
                overhead: 16,
            },
        }
    }

    fn reach(&self) -> Domain {
        match self.link {
            Link::Log { .. } => (-FARTHEST, FARTHEST_LOG),
            Link::Asinh { .. } => (-FARTHEST_LOG, FARTHEST_LOG),
            _ => (-FARTHEST, FARTHEST),
        }
    }

    #[inline(always)]
    fn opening(&self, density: usize) -> Option<Opening> {
        let Frame { chart, start, .. } = self.frames.get(density)?;
        let start = match self.frames {
            Frames::Same(_, Some(starts)) => chart
                .start_at(starts[self.densities.start + density])
                .ok()?,
            _ => *start,
        };
        Some(Opening {
            range: chart.range,
            start: first_point(chart.range, start, 1.0),
            must_start_well: start.is_some(),
        })
    }

    fn evaluate(
        &mut self,
        densities: &[usize],
        points: &[f64],
        values: &mut Vec<f64>,
        mut slopes: Option<&mut Vec<f64>>,
    ) -> Result<()> {
        values.clear();
        slopes.iter_mut().for_each(|slopes| slopes.clear());
        if !(self.is_linear() || matches!(self.function, Function::Own(_))) {
            return self.call_through_charts(densities, points, values, slopes);
        }
        self.call(densities, points, values, slopes.as_deref_mut())?;
        for value in values.iter_mut() {
            *value = if *value < f64::INFINITY {
                *value
            } else {
                f64::NAN
            };
        }
        for (value, slope) in values
            .iter_mut()
            .zip(slopes.iter().flat_map(|slopes| slopes.iter()))
        {
            let is_sound = slope.is_finite() | (*value == f64::NEG_INFINITY);
            *value = if is_sound { *value } else { f64::NAN };
        }
        Ok(())
    }
}
