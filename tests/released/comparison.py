"""Finds the changes to an interface that would break someone who relies on a release."""

MAY_GROW = {"bases", "choices", "environment", "packages", "passed by", "protocols", "spellings"}
LIMITS = {"minimum", "maximum", "choices"}


def breaks(released, current):
    """One sentence for each break. Anything new is allowed, unless it is required."""
    found = []
    for name, promised in released.items():
        if name in current:
            found += broken_traits(name, promised, current[name])
        else:
            found.append(f"{name} was removed or renamed.")
    for name, traits in current.items():
        owner = name.rpartition(": ")[0]
        was_required = released.get(name, {}).get("required")
        if traits.get("required") and owner in released and not was_required:
            found.append(f"{name} is newly required.")
    return found


def broken_traits(name, promised, traits):
    for trait, was in promised.items():
        if trait in traits:
            if not still_holds(trait, was, traits[trait]):
                yield f"{name} changed its {trait!r} from {was!r} to {traits[trait]!r}."
        elif trait != "required" and trait not in LIMITS:
            yield f"{name} lost its {trait!r} of {was!r}."


def still_holds(trait, was, now):
    if trait in MAY_GROW:
        return set(now) >= set(was)
    if trait == "types":  # of an output, whose reader is not ready for another
        return set(now) <= set(was)
    if trait == "minimum":
        return now <= was
    if trait == "maximum":
        return now >= was
    return now == was
