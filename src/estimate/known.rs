//! A count of tones that the caller knows.

use super::mode::{Mode, count_tones};
use super::model::STEPS;
use super::prune::LOOK_PENALTY;
use super::search::Search;
use super::short::Short;

/// Up to this many missing tones are added one at a time, each the better of two starts.
const CAREFUL: usize = 24;

/// Adds tones, significant or not, until there are as many as the limit or nothing but rounding error is left.
pub(super) fn complete(search: &mut Search) {
    let limit = search.options.limit();
    let (mut before, mut split) = (search.model.list(), search.model.list());
    while search.room() > 0 && !search.model.is_exact() {
        let count = 1 + search.room().saturating_sub(CAREFUL) / 2;
        let model = &mut search.model;
        let squares = model.squares;
        before.clone_from(&model.modes);
        model.observe();
        let misfits = model
            .modes
            .iter()
            .map(|mode| (model.around(mode), *mode))
            .filter(|(around, _)| model.has_misfit(around, LOOK_PENALTY));
        let worst: Option<Mode> = misfits
            .map(|(around, mode)| (around.near.excess(around.wide), mode))
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .map(|(_, mode)| mode);
        let mut split_squares = f64::INFINITY;
        if count == 1 && worst.is_some_and(|line| search.splitter.force(model, &line)) {
            model.refine(STEPS);
            split.clone_from(&model.modes);
            split_squares = model.squares;
            model.revert(&before);
        }
        model.observe();
        let added = search.crowd.add_strongest(model, &mut search.detector, count, 0.0);
        if added {
            model.refine(STEPS);
        }
        if split_squares < model.squares {
            model.revert(&split);
        }
        if count_tones(&model.modes) == count_tones(&before) || squares - model.squares <= model.grid.rounding {
            model.revert(&before);
            break;
        }
    }
    search.model.recycle(before);
    search.model.recycle(split);
    search.model.observe();
    let model = &search.model;
    let is_sound = |mode: &Mode| model.is_firm(mode, &model.around(mode));
    let is_settled = model.floor.is_white && model.modes.iter().all(is_sound) && !Short::is_tiny(model);
    if !model.is_exact() && !is_settled {
        search.short.improve(&mut search.model, &mut search.detector, limit..=limit);
        search.model.refine(4 * STEPS);
    }
    search.model.observe();
    // An offset that stood in for a slow tone is no longer needed.
    let model = &mut search.model;
    let is_idle = |mode: &Mode| !mode.is_counted() && !model.is_firm(mode, &model.around(mode));
    if let Some(index) = model.modes.iter().position(is_idle) {
        model.modes.remove(index);
        model.refine(4 * STEPS);
    }
    search.capped = false;
}
