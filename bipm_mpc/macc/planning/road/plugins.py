"""Finds the terms that installed packages offer. A name is only ever looked up, never imported as a path."""

from functools import cache
from importlib.metadata import entry_points

from bipm_mpc.errors import suggestion
from bipm_mpc.macc.planning.road.term import Term
from bipm_mpc.macc.planning.road.terms import BUILT_IN
from bipm_mpc.params.section import Section, specs_of
from bipm_mpc.params.spec import ParameterError

GROUP = "bipm_mpc.terms"


@cache
def installed_terms() -> tuple[str, ...]:
    """Looked up once: a scan reads the metadata of every installed package."""
    return tuple(sorted(entry_points(group=GROUP).names))


@cache
def find_term(name: str) -> type[Term]:
    if name in BUILT_IN:
        raise _refusal(name, "is built in, and always there; list only further terms")
    offers = {offer.value: offer for offer in entry_points(group=GROUP, name=name)}
    if not offers:
        installed = installed_terms()
        hint = suggestion(name, installed) or f" (installed: {', '.join(installed) or 'none'})"
        raise _refusal(name, f"is unknown: no installed package offers it in the group '{GROUP}'{hint}")
    if len(offers) > 1:
        raise _refusal(name, f"is offered twice, as {' and '.join(offers)}")
    if not name.isidentifier() or name.startswith("_"):
        raise _refusal(name, "needs a name of letters, digits and _, since it names a group of parameters")
    try:
        term = offers.popitem()[1].load()
        if not (isinstance(term, type) and issubclass(term, Term) and issubclass(term.Params, Section)):
            raise TypeError("it must be a subclass of bipm_mpc.Term, whose Params is a Section")
        specs_of(term.Params)
    except Exception as error:
        raise _refusal(name, f"cannot be loaded: {' '.join(str(error).split())}") from error
    return term


def _refusal(name: str, reason: str) -> ParameterError:
    return ParameterError("terms", f"the term '{name}' {reason}")
