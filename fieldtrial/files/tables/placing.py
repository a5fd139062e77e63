"""Give each table its place among the trials of a file. Nothing is joined by guess: a doubt is a question."""

from collections import defaultdict

import numpy as np

from fieldtrial.files.notices import FileCode
from fieldtrial.files.tables import checked_join
from fieldtrial.files.tables.fates import Fates, Use
from fieldtrial.files.tables.group import Group, Member
from fieldtrial.files.tables.parts import is_nameless
from fieldtrial.files.tables.piece import Kind, Piece
from fieldtrial.files.tables.relation import Relation, Tie, relation
from fieldtrial.files.tables.shortlist import Shortlist
from fieldtrial.files.tables.titles import another_date, date_in, words_of
from fieldtrial.files.tables.values import Agreement, differing
from fieldtrial.words import listed, on_lines, quoted


class Placing:
    """The trials so far, and the tables that are `left` over, some of which may be keys."""

    def __init__(self, pieces: list[Piece], fates: Fates) -> None:
        self.fates = fates
        self.groups: Shortlist[Group] = Shortlist(lambda group: group.head)
        self.left: list[Piece] = []
        self._pieces = pieces
        self._doubtful_sites: dict[str, list[str]] = defaultdict(list)

    def place(self, piece: Piece, *, may_be_trial: bool) -> None:
        if piece.is_list and not (may_be_trial or piece.measures or piece.of_kind(Kind.BLOCK)):
            self.left.append(piece)
            return
        use = self.fates.uses.get(piece.name)
        near = self.groups.near(piece) if use is None or use in set(Use) else self._named(use)
        found = [relation(group, piece) for group in near]
        is_unmatched = use not in (None, Use.TRIAL) and not any(each.match for each in found)
        if is_unmatched and (pair := next(filter(None, (group.like_its_plots(piece) for group in near)), None)):
            piece = piece.with_plots_in(pair.theirs.header)
            found = [relation(group, piece) for group in near]
        if use == Use.TRIAL:
            self._found(piece, [each for each in found if each.match and not each.match.clashes])
        elif use is not None and self.groups.all:
            is_dated = use != Use.JOIN and any(each.tie is Tie.DATES for each in found)
            self._as_told(piece, found, is_date=use == Use.DATE or is_dated)
        elif not self._is_copy(piece, found) and not self._is_joined(piece, found):
            self._apart(piece, found, may_be_trial=may_be_trial)

    def _named(self, name: str) -> list[Group]:
        return [
            group
            for group in self.groups.all
            if any(name == part.name for member in group.members for part in (member.piece, *member.piece.parts))
        ]

    def _found(self, piece: Piece, same_plan: list[Relation]) -> None:
        """A further trial, which takes its plan from another table if it needs to, or if that has only the plan."""
        plans = [each for each in same_plan if each.group.is_plan or not each.has_treatments]
        plans = [each for each in plans if each.match and each.match.coverage >= 1 / 2]
        if not plans:
            self.groups.all.append(Group.of(piece))
        elif len({each.group.base for each in _kindred(piece, plans)}) > 1:
            self._ask_which(piece, plans)
        else:
            group = Group.of(_kindred(piece, plans)[0].group.base, is_borrowed=True)
            checked_join.join(piece, [relation(group, piece)], self.fates)
            if group.traits:
                self.groups.all.append(group)

    def _as_told(self, piece: Piece, found: list[Relation], *, is_date: bool) -> None:
        if not (matched := [each for each in found if each.match]):
            self.left.append(piece)
            return
        fewest = min(each.match.clashing.sum() for each in matched if each.match)
        matched = [each for each in matched if each.match and each.match.clashing.sum() == fewest]
        wanted = [each for each in matched if bool(each.unlike) == is_date]
        self._join(piece, wanted or matched, is_date=is_date)

    def _is_copy(self, piece: Piece, found: list[Relation]) -> bool:
        """Or something else that is made of a trial's values, and so must not count as more plots."""
        for each in found:
            name = quoted(each.group.head.name)
            if each.tie is Tie.MEANS:
                self.fates.tell(piece.name, Use.ASIDE, f"set aside as means of {name}")
            elif each.tie is Tie.COPY:
                self.fates.tell(piece.name, Use.ASIDE, f"set aside as a copy of {name}")
                if more := [h for h in piece.measures if all(h != shared.header for shared in each.shared)]:
                    text = f"{quoted(piece.name)} repeats values of {name}, but its plots cannot be matched with those"
                    self.fates.log.warn(
                        FileCode.TABLES, f"{text}, so {listed(more)} cannot be read; give both a column of plots"
                    )
            elif each.tie is Tie.TWO_VALUES:
                self._ask_of_two_values(piece, each)
            else:
                continue
            return True
        return False

    def _is_joined(self, piece: Piece, found: list[Relation]) -> bool:
        same = [each for each in found if each.tie is Tie.SAME_PLOTS]
        if copied := [each for each in same if each.shows(Agreement.COPIED, Agreement.CONVERTED)]:
            self._join(piece, copied)
        elif dates := [each for each in found if each.tie is Tie.DATES]:
            self._join_as_date(piece, dates, [each for each in same if not each.group.traits and _fits(piece, each)])
        elif fitting := [each for each in same if _fits(piece, each)]:
            self._join(piece, [each for each in fitting if each.match and not each.match.clashes] or fitting)
        else:
            return False
        return True

    def _join_as_date(self, piece: Piece, dates: list[Relation], plans: list[Relation]) -> None:
        """Unless it belongs to a plan that has no values yet, as "Harvest 2025" does to "Plan 2025"."""
        shared = {each: len(words_of(piece.called) & words_of(each.group.base.called)) for each in (*dates, *plans)}
        best = [each for each in shared if shared[each] == max(shared.values())]
        if set(best) <= set(dates) or set(best) <= set(plans):
            self._join(piece, best, is_date=best[0] in dates)
        else:
            self._ask_which(piece, best)

    def _join(self, piece: Piece, found: list[Relation], *, is_date: bool = False) -> None:
        """To each trial that has lines of its own in the table. One plan may serve several."""
        if np.sum([each.match.found for each in found if each.match], axis=0).max() > 1:
            found = _kindred(piece, found)
            is_plan = not piece.measures and all(each.has_treatments for each in found)
            adds = piece.measures or any(each.group.new_columns(piece, each.match) for each in found if each.match)
            if len(found) > 1 and adds and not is_plan:
                self._ask_which(piece, found)
                return
        checked_join.join(piece, found, self.fates, is_date=is_date)

    def _apart(self, piece: Piece, found: list[Relation], *, may_be_trial: bool) -> None:
        """It has values for a trait that the trials have too, or nothing to do with them."""
        rivals = [each for each in found if each.tie is Tie.OTHER_VALUES and each.match and not each.match.clashes]
        own = (each for each in found if each.shared or each.tie is Tie.OTHER_SITE)
        has_treatments = any(each.has_treatments for each in own) and not piece.is_list
        has_design = has_treatments or (may_be_trial and bool(piece.treatments or not rivals))
        if doubts := [each for each in rivals if _is_second_reading(piece, each, has_design)]:
            self._ask_of_two_values(piece, _kindred(piece, doubts)[0])
            return
        if has_design or any(each.group.is_plan for each in rivals):
            self._found(piece, rivals)
            if rivals and (why := _why_in_doubt(piece, rivals)):
                self._doubtful_sites[why[0]] += [] if self._doubtful_sites[why[0]] else [why[1]]
                self._doubtful_sites[why[0]].append(piece.name)
            self._warn_of_unmatched_dates(piece, found)
        else:
            self.left.append(piece)
            if near := [each for each in found if each.match and piece.measures and not piece.is_list]:
                checked_join.warn_of_poor_match(piece, near[0], self.fates)

    def _warn_of_unmatched_dates(self, piece: Piece, found: list[Relation]) -> None:
        for other in (each.group.head for each in found if each.shared and not each.match):
            if (dated := another_date(piece.called, other.called)) and not dated.is_year:
                text = (
                    f"{quoted(other.name)} and {quoted(piece.name)} are named like dates, but nothing matches their "
                    "plots, so they are read as separate trials; if they are one, give both a column of plots"
                )
                self.fates.log.warn(FileCode.TABLES, text)
                return

    def _with_its_like(self, piece: Piece) -> list[str]:
        """One answer does for the tables with its headers that are still to be placed."""
        later = self._pieces[self._pieces.index(piece) :]
        return [each.name for each in later if each.headers == piece.headers and each.name not in self.fates.uses]

    def _ask_which(self, piece: Piece, found: list[Relation]) -> None:
        names = [each.group.head.name for each in found]
        answers = [self.fates.choice(f"It belongs to {quoted(name)}", [piece.name], name) for name in names]
        if any(set(names) <= set(doubtful) for doubtful in self._doubtful_sites.values()):
            answers.append(
                self.fates.choice(f"{listed(names)} are the same plots on different dates", names[1:], Use.DATE)
            )
        if piece.measures and all(each.has_treatments for each in found):
            answers.append(self.fates.choice("It is a trial of its own", [piece.name], Use.TRIAL))
        seen = f"the plots of {quoted(piece.name)} could be those of {listed(names, 'or')}"
        self.fates.ask(piece.name, seen, [*answers, self.fates.leaving_out(piece.name)])

    def _ask_of_two_values(self, piece: Piece, found: Relation) -> None:
        shared, fates = (found.unlike or found.shared)[0], self.fates
        other, lines = shared.given.piece, np.zeros(0, dtype=int)
        names = f"{quoted(other.name)} and {quoted(piece.name)}"
        seen = f"{names} have many values in common, but differ in {quoted(shared.header)}"
        if found.match and not found.match.clashes:
            member, plots = Member(piece, found.match.plots), len(found.group)
            differs = differing(shared.given.values, member.by_plot(piece.numbers(shared.header), plots))
            theirs = shared.given.parts[0][0].plots
            lines = piece.table.lines[found.match.found & differs[member.plots]]
            seen = f"{names} give two values of {quoted(shared.header)} for the same plots"
            if differs.any():
                seen += f", on {on_lines(other.table.lines[(theirs >= 0) & differs[theirs]])} of {quoted(other.name)}"
                seen += f" and {on_lines(lines)} of {quoted(piece.name)}"
        like = self._with_its_like(piece) if not found.shows(Agreement.EDITED, Agreement.COPIED) else [piece.name]
        answers = [fates.leaving_out(piece.name)]
        if found.has_treatments or other is not found.group.base:
            answers.append(fates.leaving_out(other.name))
        if found.match and not found.match.clashes:
            answers.append(fates.choice("They are the same plots on different dates", like, Use.DATE))
            answers.append(fates.choice("They are different traits of the same plots", like, Use.JOIN))
        apart = like if other is found.group.head else [*like, other.name]
        fates.ask(piece.name, seen, [*answers, fates.choice("They are separate trials", apart, Use.TRIAL)], lines)

    def warn_of_doubtful_sites(self) -> None:
        for why, (first, *others) in self._doubtful_sites.items():
            text = f"{listed([first, *others])} are read as separate trials, although {why}; if they are the same plots"
            traits, dates = (self.fates.advice(others, use) for use in (Use.JOIN, Use.DATE))
            self.fates.log.warn(
                FileCode.TABLES, f"{text} on different dates use ", dates, f", and for different traits {traits}"
            )


def _kindred(piece: Piece, found: list[Relation]) -> list[Relation]:
    """Those whose names are most like the table's."""
    kinship = [each.group.kinship(piece) for each in found]
    return [each for each, own in zip(found, kinship, strict=True) if own == max(kinship)]


def _fits(piece: Piece, found: Relation) -> bool:
    """Whether it has half of the trial's plots, or is a part of it and says nothing new."""
    match = found.match
    is_part = bool(found.shared) and len(found.shared) == len(piece.measures)
    if match is None or (not piece.measures and not found.group.traits and piece.headers == found.group.base.headers):
        return False  # the plans of two sites may be the same
    return match.coverage >= 1 / 2 or (is_part and bool(match.found.all()))


def _is_second_reading(piece: Piece, found: Relation, has_treatments: bool) -> bool:
    """Whether different values for the same labels could not well be those of another site."""
    group, match, other = found.group, found.match, found.unlike[0].given.piece
    if match is None or not match.found[piece.is_measured].all():
        return not has_treatments and not group.is_plan
    if not has_treatments:
        return not group.is_plan or match.coverage < 1 / 2 or found.shows(Agreement.RELATED)
    treatments = len(set(group.treatment[match.covered])) / len(set(group.treatment[match.open]))
    if match.is_by_place and treatments < 1 / 2:
        return True  # a few plots that were weighed again
    dates = [date_in(each.called) for each in (piece, other)]
    if sum(each is not None for each in dates) == 1 and not any(each and each.is_year for each in dates):
        return True  # only one of them is named like a date
    # The other table was joined for want of a rival, unless its name speaks for it.
    return other is not group.head and group.kinship(other) <= group.kinship(piece) and not dates[0]


def _why_in_doubt(piece: Piece, rivals: list[Relation]) -> tuple[str, str] | None:
    """The reason, and the name of the other table."""
    for each in rivals:
        name = each.unlike[0].given.piece.name
        if each.shows(Agreement.RELATED, Agreement.CONVERTED):
            return "a plot that did well in one did well in the other", name
        if each.match and each.group.is_randomised(each.match):
            return "they have the same plan", name
        if is_nameless(piece):
            return "no header says what they measure", name
        if each.match and not (piece.differs_in(each.group.head) or each.group.is_in_another_order(piece, each.match)):
            return "neither a plan nor a site shows that their plots differ", name
    return None
