"""The summary of a split of the globe: how much of it is waves, of which kinds, and how far to trust that."""

import math
from collections.abc import Iterator

import numpy as np

from ...analysis.global_splits import GlobalSplit, SplitMap
from ...analysis.global_waves import MOST_UNCERTAINTY, TROPICS, ByLatitude, Sizes, WaveEnergies
from ...variables.layers import IMBALANCE_BY_MODE
from ..notation import count_text, list_text, number_text, percent_text, units_text
from ..places import place_in_words
from ..planets import WHAT_A_TRUNCATION_IS, length_text
from ..stratification import imbalance_by_mode_text, split_sentences
from ..text_blocks import Summary
from .maps import balanced_surface

_ROUND_OFF = 1e-9  # of a share

_NO_METHOD_IS_EXACT = (
    "Near the equator no method is exact, since a Kelvin wave can be slower than a Rossby wave. Here the Kelvin waves "
    "count as imbalance, however slow they are, and the mixed Rossby–gravity waves as balanced."
)
_NOT_ONE_LAYER = (
    "A pressure level, or any level of a deep fluid, is not really one layer. What its heating, its friction and the "
    "other levels drive counts as imbalance too, and the uncertainty knows nothing of that. The depth is a choice: "
    "split it again with another --depth, and trust what stays the same."
)
_ALL_VORTICITY_IS_BALANCED = (
    "All the vorticity is taken to be balanced, so the imbalance of the velocity is divergent flow alone, and lacks "
    "the waves' own vorticity."
)


def split_summary(answers: list[SplitMap]) -> Summary:
    """The `answers` are those of the methods that converged on one map. The summary is of the first."""
    shown = answers[0]
    velocity = ByLatitude.of_velocity(shown)
    trust = list(_trust(shown, velocity))
    return Summary(_finding(shown, velocity), list(_what_was_done(shown)), list(_further_findings(answers)), trust)


def _finding(shown: SplitMap, velocity: ByLatitude) -> str:
    where = place_in_words(shown.split.data, shown.place)
    whose = f"the rms velocity for {where}" if where else "the flow's rms velocity"
    return (
        f"Of {whose}, {percent_text(shown.value('imbalance'))} is gravity waves or other imbalance, by the method "
        f"{shown.method}{_caveat(velocity)}."
    )


def _caveat(sizes: ByLatitude) -> str:
    return ", but much of that may be the method's own error" if sizes.everywhere.is_in_doubt else ""


def _what_was_done(shown: SplitMap) -> Iterator[str]:
    split = shown.split
    yield (
        f"The flow in {split.attrs.get('source', 'the input')} was split on the whole sphere into a balanced part, "
        "which has no gravity waves; the rest, which is called the imbalance; and the unresolved scales, which lie "
        f"past T{split.attrs['truncation']}."
    )
    yield WHAT_A_TRUNCATION_IS
    if split.stratification:
        yield from split_sentences(split.stratification)
    elif "g" in split.attrs:
        yield f"It was taken as one layer of fluid, with the mean depth {length_text(shown.value('mean_depth'))}."
    if split.attrs.get("coriolis"):
        yield "The Coriolis parameter f is not the planet's own."
    if split.keeps_vorticity:
        yield "The balanced flow and its height were found from the vorticity of the winds alone."
    if split.map_count > 1:
        where = place_in_words(split.data, shown.place)
        yield f"The file has {count_text(split.map_count, 'map')}, and this page shows that for {where}."
    yield "In every mean, equal areas count alike."


def _further_findings(answers: list[SplitMap]) -> Iterator[str]:
    shown, *others = answers
    yield from _on_the_height(shown)
    if len(shown.split.shares_of_the_depth) > 1:
        yield imbalance_by_mode_text(shown.values(IMBALANCE_BY_MODE.name))
    if shown.split.has_kinds_of_wave:
        yield from _on_the_energies(WaveEnergies(shown))
    yield _on_the_unresolved(shown)
    if others:
        shares = [f"{other.method} finds {percent_text(other.value('imbalance'))}" for other in others]
        yield f"Of the methods, {shown.method} has the least uncertainty. In the velocity, {list_text(shares)}."
    if shown.split.map_count > 1:
        yield _over_all_maps(shown.split, shown.method)


def _on_the_height(shown: SplitMap) -> Iterator[str]:
    if not shown.split.keeps_vorticity:
        share = percent_text(shown.value("height_imbalance"))
        yield f"Of the height's variations, the imbalance is {share}{_caveat(ByLatitude.of_height(shown))}."
        return
    size = math.sqrt(shown.area_mean(shown.over_the_depth(lambda layer: balanced_surface(layer) ** 2)))
    yield f"The height that belongs to the winds varies by {_with_units(size, shown, 'balanced_h')} (rms)."
    if shown.split.has_height:
        miss = _with_units(ByLatitude.of_height(shown).everywhere.imbalance, shown, "balanced_h")
        share = percent_text(shown.value("height_imbalance"))
        yield f"At the resolved scales it differs from the given height by {miss}, or {share} of that one's variations."


def _on_the_energies(energies: WaveEnergies) -> Iterator[str]:
    if not energies.has_eddies:
        yield "The flow is the same at every longitude, so it has no travelling waves."
        return
    rossby, mixed, kelvin = (percent_text(energies.share_of_eddies(kind)) for kind in ("rossby", "mixed", "kelvin"))
    gravity = percent_text(energies.share_of_eddies("eastward_gravity", "westward_gravity"))
    yield (
        f"Of the energy that is not in the zonal mean, Rossby waves have {rossby}, mixed Rossby–gravity waves {mixed}, "
        f"Kelvin waves {kelvin} and the other gravity waves {gravity}."
    )


def _on_the_unresolved(shown: SplitMap) -> str:
    if not any(shown.value(name) > _ROUND_OFF for name in ("unresolved", "height_unresolved")):
        return "The truncation resolves all of the input."
    shares = [f"{percent_text(shown.value('unresolved'))} of the rms velocity"]
    if shown.split.has_height:
        shares.append(f"{percent_text(shown.value('height_unresolved'))} of the height's variations")
    return f"The unresolved scales have {list_text(shares)}, and are not counted as waves."


def _over_all_maps(split: GlobalSplit, method: str) -> str:
    shares = split.measure("imbalance", method)

    def share_and_place(flat_index: np.intp) -> str:
        index = np.unravel_index(flat_index, shares.shape)
        return f"{percent_text(shares[index])} ({place_in_words(split.data, split.place_at(index))})"

    least, greatest = share_and_place(np.nanargmin(shares)), share_and_place(np.nanargmax(shares))
    return f"Over all the maps, the imbalance of the velocity by {method} ranges from {least} to {greatest}."


def _trust(shown: SplitMap, velocity: ByLatitude) -> Iterator[str]:
    split = shown.split
    failures = split.failures()
    if failures:
        answers = split.map_count * len(split.methods)
        yield f"Of the file's {answers:,} answers, {len(failures):,} failed. A table below says which, and what to try."
    if not split.attrs.get("coriolis"):
        yield _NO_METHOD_IS_EXACT
    yield from _on_the_uncertainty(shown, velocity)
    if shown.value("unresolved") > max(shown.value("imbalance"), _ROUND_OFF):
        yield (
            "More is unresolved than imbalanced, so many waves may be missing. That takes finer data; or a higher --n, "
            "if you gave a low one or the data resolve more than T170."
        )
    if split.keeps_vorticity:
        yield _ALL_VORTICITY_IS_BALANCED
    if split.attrs["height_is"] == "surface" and not split.stratification:
        yield _NOT_ONE_LAYER


def _on_the_uncertainty(shown: SplitMap, velocity: ByLatitude) -> Iterator[str]:
    def sizes_text(sizes: Sizes) -> str:
        imbalance, uncertainty = (_with_units(size, shown, "uncertainty_u") for size in sizes)
        return f"{imbalance} (rms), with an uncertainty of {uncertainty}"

    yield "The uncertainty is what the next order of balance would change, and estimates the method's own error."
    yield f"Within {TROPICS:g}° of the equator, the imbalanced velocity is {sizes_text(velocity.in_the_tropics)}."
    yield f"Elsewhere it is {sizes_text(velocity.elsewhere)}."
    limit = percent_text(MOST_UNCERTAINTY)
    if velocity.share_in_doubt > 0:
        yield (
            f"At latitudes that make up {percent_text(velocity.share_in_doubt)} of the sphere, the uncertainty is more "
            f"than {limit} of the imbalance, so do not take that for waves there. A figure shows where."
        )
        yield "A method of a higher order may do better. To compare several, give --method a list of them."
    else:
        yield f"At no latitude is the uncertainty more than {limit} of the imbalance."


def _with_units(value: float, shown: SplitMap, like: str) -> str:
    """In the units of the variable `like`. A value in model units stands alone."""
    units = shown.units(like)
    return number_text(value) if units == "1" else f"{number_text(value)} {units_text(units)}"
