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
        for family in (self._utilisation, self._shares, self._addons, self._renewables, self._ratings, self._fixed):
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
        signs = [(None if name in ("STOCK_CHG", "COMMODITY_USE") else 0, None) for name, *_ in column]
        costs = [self.cost[variable] for variable in column]
        answer = linprog(costs, matrix, [most for _, most in self.lines], bounds=signs)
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
        stocks = defaultdict(list)
        for key, terms in places.items():
            if (key[2],) in self.sets["level_renewable"]:
                continue
            if (key[2],) in self.sets["level_stocks"]:
                terms.append((("STOCK_CHG", *key), 1))
                stocks[key[:4]].append((("STOCK_CHG", *key), self.length[key[3]]))
            if (key[2],) in self.sets["level_resource"]:
                terms += [(("EXT", *grade, key[3]), 1) for grade in self.par["resource_volume"] if grade[:2] == key[:2]]
            demand = self.get("demand", *key)
            self.bound(terms, demand, demand if key[1:3] in self.sets["balance_equality"] else None)
        for (*place, year), changes in stocks.items():
            start = [(("STOCK", *place, year), -1)] * (year != self.years[0])
            end = [(("STOCK", *place, later), 1) for later in self.years if self.before[later] == year]
            added = self.get("commodity_stock", *place, year)
            self.bound(start + changes + end, added, added)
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

    def factor(self, node, tec, vintage, year, time):
        """`capacity_factor` after its defaults."""
        times = self.times[node, tec, year]
        if time in times:
            return self.usable(node, tec, vintage, year, time) / self.get("duration_time", time)
        given = {h: self.get("capacity_factor", node, tec, vintage, year, h) for h in times}
        return sum(self.get("duration_time", h) * share for h, share in given.items()) if time == "year" else 0

    def flows(self, node, commodity, level, year, time, sides=("input", "output"), relative=True):
        """Each ACT with what it takes from or gives to a balance."""
        for side in sides:
            for (*unit, to_node, what, where, slice_, to), ratio in self.par[side].items():
                act = ("ACT", *unit, slice_)
                if (to_node, what, where, unit[3], to) == (node, commodity, level, year, time):
                    share = self.get("duration_time", slice_) if relative and (to,) in self.sets["time_relative"] else 1
                    if (act, 1) in self.acts(unit[0], unit[1], year):
                        yield act, ratio * share

    def _utilisation(self):
        for (node, tec, year), vintages in self.vintages.items():
            for life in ((node, tec, v, year) for v in vintages if tec in self.invested):
                running = [(act, 1) for act, _ in self.acts(node, tec, year) if act[1:5] == life]
                if (most := self.get("operation_factor", *life) or 1) < 1:
                    self.bound([*running, (("CAP", *life), -most * self.factor(*life, "year"))], most=0)
                if least := self.get("min_utilization_factor", *life):
                    self.bound([*running, (("CAP", *life), -least)], least=0)

    def _shares(self):
        for side, bound in (("lo", {"least": 0}), ("up", {"most": 0})):
            for (_, node, tec, mode, year, time), share in self.par[f"share_mode_{side}"].items():
                if share and (own := self.acts(node, tec, year, mode, time)):
                    self.bound(own + self.acts(node, tec, year, time=time, factor=-share), **bound)
            for (name, owner, year, time), share in self.par[f"share_commodity_{side}"].items():
                terms = []
                for part, weight in (("share", 1), ("total", -share)):
                    rows = [row[2:] for row in self.sets[f"map_shares_commodity_{part}"] if row[:2] == (name, owner)]
                    for node, kind, commodity, level in {(*row[:2], *row[3:]) for row in rows}:
                        terms += [
                            (act, weight * ratio)
                            for act, ratio in self.flows(node, commodity, level, year, time)
                            if kind == "all" or (kind, act[2]) in self.sets["cat_tec"]
                            if any((node, kind, mode, commodity, level) in rows for mode in (act[5], "all"))
                        ]
                if share:
                    self.bound(terms, **bound)

    def _addons(self):
        upper, lower = defaultdict(list), defaultdict(list)
        for act, _ in (term for key in self.vintages for term in self.acts(*key)):
            _, node, tec, _, *when = act
            for kind in (kind for kind, addon in self.sets["cat_addon"] if addon == tec):
                upper[node, kind, *when].append((act, 1))
                lower[node, kind, *when].append((act, 1))
            for kind in (kind for parent, kind in self.sets["map_tec_addon"] if parent == tec):
                conversion = self.get("addon_conversion", *act[1:], kind)
                upper[node, kind, *when].append(
                    (act, -conversion * (self.get("addon_up", node, tec, *when, kind) or 1))
                )
                lower[node, kind, *when].append((act, -conversion * self.get("addon_lo", node, tec, *when, kind)))
        for key in upper:
            self.bound(upper[key], most=0)
            self.bound(lower[key], least=0)

    def _renewables(self):
        inputs = [key for key in self.par["input"] if (key[7],) in self.sets["level_renewable"]]
        times, taken = [time for time, _ in self.sets["duration_time"]], defaultdict(list)
        for node, tec, commodity, year, level in sorted({(key[5], key[1], key[6], key[2], key[7]) for key in inputs}):
            if (node, tec, year) not in self.vintages:
                continue
            grades = [key for key in self.par["renewable_potential"] if key[:2] + key[4:] == (node, commodity, year)]
            needed = []
            for time in times:
                drawn = [t for t in self.flows(node, commodity, level, year, time, ["input"], False) if t[0][2] == tec]
                for grade in grades:
                    ren = ("REN", node, tec, commodity, grade[2], year, time)
                    drawn.append((ren, -1))
                    taken[grade].append((ren, 1))
                    if (quality := self.get("renewable_capacity_factor", *grade)) > 0:
                        needed.append((ren, -1 / quality))
                self.bound(drawn, 0, 0)
            if needed and tec in self.invested:
                for life in ((node, tec, v, year) for v in self.vintages[node, tec, year]):
                    operated = self.get("operation_factor", *life) or 1
                    needed += [(("CAP", *life), operated * self.factor(*life, time)) for time in times]
                self.bound(needed, least=0)
        for grade, terms in taken.items():
            self.bound(terms, most=self.get("renewable_potential", *grade))

    def _ratings(self):
        firm, flexible, sums, bins = defaultdict(list), defaultdict(list), defaultdict(float), defaultdict(list)
        for (node, tec, year, commodity, level, time, rating), share in self.par["rating_bin"].items():
            lives = dict.fromkeys(act[1:5] for act, _ in self.acts(node, tec, year, time=time))
            parts = [(("ACT_RATING", *life, commodity, level, time, rating), 1) for life in lives]
            self.bound([*parts, (("COMMODITY_USE", node, commodity, level, year), -share)], most=0)
            for part, _ in parts:
                bins[part[1:-1]].append((part, -1))
        for (node, tec, vintage, year, commodity, level, time), parts in bins.items():
            own = [term for term in self.flows(node, commodity, level, year, time) if term[0][2:4] == (tec, vintage)]
            self.bound(parts + own, 0, 0)
        for (node, tec, year, commodity, level, time, rating), value in self.par["reliability_factor"].items():
            market = (node, commodity, level, year, time)
            if rating != "firm":
                for act, _ in self.acts(node, tec, year, time=time):
                    firm[market].append((("ACT_RATING", *act[1:5], commodity, level, time, rating), value))
            elif tec in self.invested:
                total = ("CAP_FIRM", node, tec, commodity, level, year)
                firm[market].append((total, value))
                given = [((node, *a[2:5]), r) for a, r in self.flows(*market, ["output"], False) if a[2] == tec]
                hours = self.get("duration_time", time)
                terms = [(("CAP", *life), ratio * hours * self.factor(*life, time)) for life, ratio in given]
                self.bound([*terms, (total, -1)], 0, 0)
        for (*unit, commodity, level, time, rating), value in self.par["flexibility_factor"].items():
            market = (unit[0], commodity, level, unit[3], time)
            sums[market] += value
            if rating == "unrated":
                flexible[market] += [(a, value * r) for a, r in self.flows(*market) if a[2:6] == tuple(unit[1:])]
            elif (("ACT", *unit, time), 1) in self.acts(unit[0], unit[1], unit[3]):
                flexible[market].append((("ACT_RATING", *unit[:4], commodity, level, time, rating), value))
        for market in dict.fromkeys([*self.par["peak_load_factor"], *sums]):
            use, peak = ("COMMODITY_USE", *market[:4]), self.get("peak_load_factor", *market)
            if peak or sums[market]:
                self.bound([*self.flows(*market, ["input"]), (use, -1)], 0, 0)
            if peak:
                self.bound([*firm[market], (use, -peak)], least=0)
            if sums[market]:
                self.bound(flexible[market], least=0)

    def _fixed(self):
        names = {"ACT": "activity", "CAP": "capacity", "CAP_NEW": "new_capacity", "EXT": "extraction", "STOCK": "stock"}
        for variable, name in names.items():
            for key, value in self.par[f"fixed_{name}"].items():
                self.bound([((variable, *key), 1)], value, value)
