"""MESSAGEix's equations, restated one variable at a time and solved by scipy. It shares no code with pathcost."""

import math
from collections import defaultdict

import numpy as np
from scipy.optimize import linprog

SIDES = ("lo", "up")


class Reference:
    def __init__(self, sheets):
        self.sets = defaultdict(list, sheets)
        self.par = defaultdict(dict, {name: {row[:-1]: row[-1] for row in rows} for name, rows in sheets.items()})
        self.cost, self.lines, self.constant = defaultdict(float), [], 0.0
        self._years()
        self._maps()
        for family in (self._capacity, self._activity, self._growth, self._balances, self._emissions, self._relations):
            family()

    def get(self, name, *key, default=0.0):
        return self.par[name].get(key, default)

    def bound(self, terms, least=None, most=None):
        if least is not None:
            self.lines.append(([(variable, -factor) for variable, factor in terms], -least))
        if most is not None:
            self.lines.append((terms, most))

    def solve(self):
        """The objective and the solution sheets; None if there is no optimum."""
        names = dict.fromkeys([*self.cost, *(variable for terms, _ in self.lines for variable, _ in terms)])
        column = {variable: number for number, variable in enumerate(names)}
        matrix = np.zeros((len(self.lines), len(column)))
        for number, (terms, _) in enumerate(self.lines):
            for variable, factor in terms:
                matrix[number, column[variable]] += factor
        answer = linprog([self.cost[variable] for variable in column], matrix, [most for _, most in self.lines])
        if not answer.success:
            return None
        sheets = defaultdict(list)
        for (name, *key), level in zip(column, answer.x, strict=True):
            sheets[name].append((*key, level))
        return answer.fun + self.constant, sheets

    def _years(self):
        self.labels = [year for (year,) in self.sets["year"]]
        first = dict(self.sets["cat_year"])["firstmodelyear"]
        last = dict(self.sets["cat_year"]).get("lastmodelyear", self.labels[-1])
        self.years = [year for year in self.labels if first <= year <= last]
        self.before = dict(zip(self.labels[1:], self.labels, strict=False))
        self.length = {year: self.get("duration_period", year) for year in self.labels}
        self.rate = {year: self.get("interestrate", year) for year in self.labels}
        self.df = {self.labels[0]: 1.0}
        for year in self.labels[1:]:
            self.df[year] = self.df[self.before[year]] / (1 + self.rate[year]) ** self.length[year]
        self.weight = {year: self.df[year] * self.summed(self.rate[year], self.length[year]) for year in self.labels}

    @staticmethod
    def summed(rate, years):
        return sum((1 + rate) ** year for year in range(years))

    def between(self, start, end):
        return sum(length for year, length in self.length.items() if start <= year < end)

    def _maps(self):
        self.modes, self.times = defaultdict(dict), defaultdict(dict)
        used = [(k[0], k[1], k[3], k[4], k[8]) for name in ("input", "output") for k in self.par[name]]
        for node, tec, year, mode, time in used + [(*key[3:], "year") for key in self.par["relation_activity"]]:
            self.modes[node, tec, year][mode] = self.times[node, tec, year][time] = True
        counted = [*self.par["relation_new_capacity"], *self.par["relation_total_capacity"]]
        present = dict.fromkeys([*self.modes, *((node, tec, year) for _, node, year, tec in counted)])
        bounds = [f"bound_{kind}_capacity_{side}" for kind in ("new", "total") for side in SIDES]
        self.invested = {key[1] for name in ("inv_cost", *bounds) for key in self.par[name]}
        self.alive = {}
        for node, tec, year in present:
            self.alive[node, tec, year] = [
                v
                for v in self.labels
                if (node, tec, v) in present
                or (v not in self.years and self.get("historical_new_capacity", node, tec, v))
                if v == year or (v < year and self.between(v, year) < self.get("technical_lifetime", node, tec, v))
            ]
        self.vintages = {key: vintages for key, vintages in self.alive.items() if key[2] in self.years}

    def acts(self, node, tec, year, mode="all", time=None, factor=1.0):
        return [
            (("ACT", node, tec, v, year, m, h), factor)
            for v in self.vintages.get((node, tec, year), [])
            for m in self.modes[node, tec, year]
            for h in self.times[node, tec, year]
            if mode in (m, "all") and time in (h, None)
        ]

    def usable(self, node, tec, vintage, year, time):
        given = {h: self.get("capacity_factor", node, tec, vintage, year, h) for h in self.times[node, tec, year]}
        yearly = sum(self.get("duration_time", h) * share for h, share in given.items())
        return self.get("duration_time", time) * ((yearly if time == "year" else given[time]) if yearly else 1)

    def _capacity(self):
        last = self.years[-1]
        for (node, tec, year), vintages in self.vintages.items():
            if tec not in self.invested:
                continue
            new, key = ("CAP_NEW", node, tec, year), (node, tec, year)
            inside = sum(self.weight[y] for y in self.labels if year in self.alive.get((node, tec, y), []))
            left = max(0, self.get("technical_lifetime", *key) - self.between(year, math.inf))
            beyond = self.df[last] * sum((1 + self.rate[last]) ** -n for n in range(left))
            scaling = (1 + self.rate[year]) ** self.get("construction_time", *key) * inside / (inside + beyond)
            self.cost[new] += self.weight[year] * self.get("inv_cost", *key) * scaling
            self.bound([(new, 1)], *(self.get(f"bound_new_capacity_{side}", *key, default=None) for side in SIDES))
            every = [(("CAP", node, tec, v, year), 1) for v in vintages]
            self.bound(every, *(self.get(f"bound_total_capacity_{side}", *key, default=None) for side in SIDES))
            for v in vintages:
                cap = ("CAP", node, tec, v, year)
                self.cost[cap] += self.weight[year] * self.get("fix_cost", *cap[1:])
                share = min(
                    1, (self.get("technical_lifetime", node, tec, v) - self.between(v, year)) / self.length[year]
                )
                if v == year:
                    self.bound([(cap, 1), (new, -share * self.length[v])], 0, 0)
                elif year == self.years[0]:
                    self.bound(
                        [(cap, 1)], most=share * self.length[v] * self.get("historical_new_capacity", node, tec, v)
                    )
                else:
                    self.bound([(cap, 1), (("CAP", node, tec, v, self.before[year]), -share)], most=0)
                for time in self.times[key]:
                    modes = [(("ACT", node, tec, v, year, mode, time), 1) for mode in self.modes[key]]
                    self.bound([*modes, (cap, -self.usable(node, tec, v, year, time))], most=0)

    def _activity(self):
        for node, tec, year in self.vintages:
            for act, _ in self.acts(node, tec, year):
                self.cost[act] += self.weight[year] * self.get("var_cost", *act[1:])
        for side, name in (("least", "bound_activity_lo"), ("most", "bound_activity_up")):
            for key, value in self.par[name].items():
                if terms := self.acts(*key):
                    self.bound(terms, **{side: value})

    def levelized(self, node, tec, year, time):
        key = (node, tec, year)
        cost = sum(self.get("var_cost", *key, year, mode, time) for mode in self.modes[key])
        if tec in self.invested:
            life = self.get("technical_lifetime", *key)
            cost += self.get("inv_cost", *key) / sum((1 + self.rate[year]) ** -(n + 1) for n in range(life))
            cost += self.get("fix_cost", *key, year) / sum(self.usable(*key, year, h) for h in self.times[key])
        return cost

    def _growth(self):
        for node, tec, year in self.vintages:
            key, then = (node, tec, year), (node, tec, self.before[year])
            for side in ("up", "lo"):
                for time in self.times[key]:
                    past = sum(v for k, v in self.par["historical_activity"].items() if (*k[:3], k[4]) == (*then, time))
                    amounts = self.acts(*key, time=time), self.acts(*then, time=time), past
                    self._limit("activity", side, (*key, time), *amounts, self.levelized(*key, time), 1)
                if tec in self.invested:
                    earlier = [(("CAP_NEW", *then), 1)] if then in self.vintages else []
                    amounts = [(("CAP_NEW", *key), 1)], earlier, self.get("historical_new_capacity", *then)
                    times = len(self.modes[key]) * len(self.times[key])
                    self._limit("new_capacity", side, key, *amounts, self.get("inv_cost", *key), times)

    def _limit(self, basis, side, key, now, earlier, past, level, times):
        if key not in self.par[f"growth_{basis}_{side}"] and key not in self.par[f"initial_{basis}_{side}"]:
            return
        year, before, sign = key[2], self.before[key[2]], 1 if side == "up" else -1
        rate, initial, soft = (self.get(f"{name}_{basis}_{side}", *key) for name in ("growth", "initial", "soft"))
        years, years_before = self.length[year], self.length[before]
        carried, allowed, scale = (1 + rate) ** years, self.summed(rate, years), 1
        if (basis, side) == ("new_capacity", "up"):
            old = self.get("growth_new_capacity_up", *key[:2], before)
            means = [
                ((1 + g) ** n - 1) / (n * math.log(1 + g)) if g else 1 for g, n in ((rate, years), (old, years_before))
            ]
            carried = allowed = (1 + old) ** years_before * means[0] / means[1]
        elif basis == "new_capacity":
            scale = years_before / years
        terms = [(variable, sign) for variable, _ in now] + [(v, -sign * carried * scale) for v, _ in earlier]
        if soft:
            relaxation = (f"{'ACT' if basis == 'activity' else 'CAP_NEW'}_{side.upper()}", *key)
            absolute, share = (self.get(f"{name}_cost_{basis}_soft_{side}", *key) for name in ("abs", "level"))
            self.cost[relaxation] += self.weight[year] * times * (absolute + share * level)
            terms.append((relaxation, -scale * ((1 + soft) ** years - 1)))
            self.bound([(relaxation, 1), *((v, -1) for v, _ in earlier)], most=past * (year == self.years[0]))
        self.bound(terms, most=scale * (initial * allowed + sign * carried * past))

    def _balances(self):
        places = defaultdict(list)
        exist = {act for key in self.vintages for act, _ in self.acts(*key)}
        for name, sign in (("output", 1), ("input", -1)):
            for (*unit, node, commodity, level, time, to), ratio in self.par[name].items():
                if (act := ("ACT", *unit, time)) in exist:
                    share = self.get("duration_time", time) if (to,) in self.sets["time_relative"] else 1
                    places[node, commodity, level, unit[3], to].append((act, sign * ratio * share))
        for key, terms in places.items():
            if (key[2],) in self.sets["level_resource"]:
                terms += [(("EXT", *grade, key[3]), 1) for grade in self.par["resource_volume"] if grade[:2] == key[:2]]
            demand = self.get("demand", *key)
            self.bound(terms, demand, demand if key[1:3] in self.sets["balance_equality"] else None)
        for grade, volume in self.par["resource_volume"].items():
            self.bound([(("EXT", *grade, year), self.length[year]) for year in self.years], most=volume)
            for year in self.years:
                ext = ("EXT", *grade, year)
                self.cost[ext] += self.weight[year] * self.get("resource_cost", *ext[1:])
                self.bound([(ext, 1)], most=self.get("bound_extraction_up", *ext[1:], default=None))
                if share := self.get("resource_remaining", *ext[1:]):
                    gone = [(("EXT", *grade, y), share * self.length[y]) for y in self.years if y < year]
                    self.bound([(ext, 1), *gone], most=share * volume)

    def within(self, node):
        children = (child for _, child, parent in self.sets["map_spatial_hierarchy"] if parent == node)
        return {node}.union(*map(self.within, children))

    def _emissions(self):
        for name in ("tax_emission", "bound_emission"):
            for (node, category, kind, span), value in self.par[name].items():
                years = [y for label, y in self.sets["cat_year"] if label == span]
                years = years or (
                    [y for y in self.labels if y >= self.years[0]] if span == "cumulative" else [int(span)]
                )
                species = [emission for label, emission in self.sets["cat_emission"] if label == category]
                scalings = {emission: self.get("emission_scaling", category, emission) or 1 for emission in species}
                emitted = [
                    (act, year, sum(s * self.get("emission_factor", *act[1:6], e) for e, s in scalings.items()))
                    for place, tec, year in self.vintages
                    if year in years and place in self.within(node)
                    if kind == "all" or (kind, tec) in self.sets["cat_tec"]
                    for act, _ in self.acts(place, tec, year)
                ]
                if name == "tax_emission":
                    for act, year, factor in emitted:
                        self.cost[act] += self.weight[year] * value * factor
                    continue
                past = sum(
                    self.length[year] * scaling * self.get("historical_emission", node, emission, kind, str(year))
                    for year in years
                    for emission, scaling in scalings.items()
                )
                budget = value * sum(self.length[year] for year in years) - past
                self.bound([(act, self.length[year] * factor) for act, year, factor in emitted], most=budget)

    def _relations(self):
        terms, constants = defaultdict(list), defaultdict(float)
        for key, factor in self.par["relation_activity"].items():
            terms[key[:3]] += self.acts(*key[3:], factor=factor)
            constants[key[:3]] += factor * sum(
                self.get("historical_activity", *key[3:], h) for h in self.times[key[3:6]]
            )
        for (relation, node, year, tec), factor in self.par["relation_new_capacity"].items():
            terms[relation, node, year].append((("CAP_NEW", node, tec, year), factor))
        for (relation, node, year, tec), factor in self.par["relation_total_capacity"].items():
            terms[relation, node, year] += [
                (("CAP", node, tec, v, year), factor) for v in self.vintages.get((node, tec, year), [])
            ]
        for key, summands in terms.items():
            if key[2] not in self.years:
                continue
            if key in self.par["relation_upper"]:
                self.bound(summands, most=self.get("relation_upper", *key) - constants[key])
            price = self.weight[key[2]] * self.get("relation_cost", *key)
            self.constant += price * constants[key]
            for variable, factor in summands:
                self.cost[variable] += price * factor
