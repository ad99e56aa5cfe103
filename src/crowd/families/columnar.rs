//! The parameters of one family, checked and sorted a block at a time.

use super::{Queue, Sorter};
use crate::crowd::columns::{Columns, WIDTH, pass};
use crate::simd::Level;
use crate::target::Domain;
use crate::target::family::{Checker, FORMS, Form, Name, Recipe};

struct Batch {
    level: Level,
    len: usize,
    given: Columns<5>,
    checked: Columns<5>,
    /// Past the last form for parameters that were refused.
    forms: [u64; WIDTH],
}

impl Checker for &mut Batch {
    #[inline(always)]
    fn check_all(self, check: impl Fn([f64; 3], Domain) -> Option<Recipe>) {
        pass!(self.level, self, self.len, |this, lane| {
            let [a, b, c, lower, upper] = this.given.get(lane);
            let (form, [a, b, c], (lower, upper)) = match check([a, b, c], (lower, upper)) {
                Some(Recipe {
                    form,
                    params,
                    domain,
                }) => (form as usize, params, domain),
                None => (FORMS.len(), [0.0; 3], (0.0, 0.0)),
            };
            this.checked.set(lane, [a, b, c, lower, upper]);
            this.forms[lane] = form as u64;
        });
    }
}

impl Sorter<'_> {
    /// Takes all the densities, which are of one family. `write(column, first density, numbers)`
    /// gives the three parameters and the two ends of the domain.
    pub fn push_all(&mut self, name: Name, write: impl Fn(usize, usize, &mut [f64])) {
        let mut batch = Batch {
            level: self.work.level,
            len: 0,
            given: Columns::default(),
            checked: Columns::default(),
            forms: [0; WIDTH],
        };
        for first in (0..self.work.tile.width).step_by(WIDTH) {
            batch.len = WIDTH.min(self.work.tile.width - first);
            for (index, column) in batch.given.0.iter_mut().enumerate() {
                write(index, first, &mut column[..batch.len]);
            }
            name.lend_check(&mut batch);
            let forms = &batch.forms[..batch.len];
            let form_of = |lane: usize| FORMS.get(forms[lane] as usize).copied();
            let are_alike = forms.iter().fold(0, |bits, form| bits | form ^ forms[0]) == 0;
            match form_of(0).filter(|_| are_alike) {
                Some(form) => self.push_alike(form, first, &batch),
                None => (0..batch.len).for_each(|lane| {
                    let [a, b, c, lower, upper] = batch.checked.get(lane);
                    let recipe = |form| Recipe {
                        form,
                        params: [a, b, c],
                        domain: (lower, upper),
                    };
                    self.push(first + lane, form_of(lane).map(recipe));
                }),
            }
        }
    }

    fn push_alike(&mut self, form: Form, first: usize, batch: &Batch) {
        let queue = self.queues[form as usize].get_or_insert_with(|| Queue::new(form));
        if queue.fresh.len > 0 {
            queue.serve(&mut self.work, WIDTH);
        }
        let block = &mut queue.fresh;
        block.recipes.clone_from(&batch.checked);
        (block.places.0, block.len) =
            (std::array::from_fn(|lane| (first + lane) as u32), batch.len);
        queue.serve(&mut self.work, WIDTH);
    }
}
