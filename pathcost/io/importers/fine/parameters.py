"""What becomes of each of FINE's parameters: it is covered, refused, left unmodelled or ignored aloud."""

from __future__ import annotations

from dataclasses import replace

from pathcost.errors import InputError, listing, warn
from pathcost.io.importers.fine.file import File, Saved, incomplete

CLASSES = ("Source", "Sink", "Conversion", "Storage", "Transmission")
DESIGN_COSTS = ("investPerCapacity", "investIfBuilt", "opexPerCapacity", "opexIfBuilt")
RATES = {
    flow: tuple(f"{flow}Rate{bound}" for bound in ("Fix", "Max", "Min"))
    for flow in ("operation", "chargeOp", "dischargeOp")
}
RAMPS = ("rampUpMax", "rampDownMax")
CONSTRAINING = ("partLoadMin", *RAMPS, "upTimeMin", "downTimeMin")
"""They bound the optimum, and leave the costs of a result as they are."""

_MARKS = {"commodityConversionFactors": "Conversion", "distances": "Transmission", "chargeRate": "Storage"}
_COVERED = {
    *DESIGN_COSTS,
    *(name for names in RATES.values() for name in names),
    *(quantity + bound for quantity in ("capacity", "commissioning") for bound in ("Min", "Max", "Fix")),
    *("hasCapacityVariable", "capacityVariableDomain", "capacityPerPlantUnit", "locationalEligibility"),
    *("hasIsBuiltBinaryVariable", "bigM", "isBuiltFix", "stockCommissioning"),
    *("interestRate", "economicLifetime", "technicalLifetime", "floorTechnicalLifetime"),
    *("opexPerOperation", "opexPerChargeOperation", "opexPerDischargeOperation"),
    *("commodity", "commodityCost", "commodityRevenue", "commodityCostTimeSeries", "commodityRevenueTimeSeries"),
    *("commodityConversionFactors", "commissioningDependentCcf", "emissionFactors", "flowShares"),
    *("chargeRate", "dischargeRate", "chargeEfficiency", "dischargeEfficiency", "selfDischarge"),
    *("stateOfChargeMin", "stateOfChargeMax", "cyclicLifetime", "distances", "losses", "reactances"),
    *("yearlyFullLoadHoursMin", "yearlyFullLoadHoursMax", "balanceLimitID", "pathwayBalanceLimitID"),
    *("sharedPotentialID", "linkedQuantityID", "linkedConversionCapacityID", "commodityLimitID", "yearlyLimit"),
    *("QPcostScale", "socOffsetUp", "socOffsetDown", "isPeriodicalStorage", "doPreciseTsaModeling"),
}
# They belong to a class or a ramp that is listed in `unmodelled`.
_DETAILS = {
    *("commodityConversionFactorsPartLoad", "nSegments"),
    *("minimumDowntimeRequired", "useTemporalCyclicConstraints"),
}
# Labels, and the weights by which typical periods were chosen.
_WITHOUT_EFFECT = {"name", "physicalUnit", "tsaWeight", "chargeTsaWeight", "dischargeTsaWeight"}
_KNOWN = {*_COVERED, *_DETAILS, *_WITHOUT_EFFECT, *CONSTRAINING}
_PIECEWISE_COSTS = ("pwlcfParameters", "etlParameter")
_SETTINGS = {
    *("locations", "commodities", "commodityUnitsDict", "costUnit", "lengthUnit", "verboseLogLevel"),
    *("numberOfTimeSteps", "hoursPerTimeStep", "startYear", "numberOfInvestmentPeriods", "investmentPeriodInterval"),
    *("annuityPerpetuity", "balanceLimit", "balanceLimit_columns", "balanceLimit_dtypes", "pathwayBalanceLimit"),
    *("lowerBound", "stochasticModel"),
}
_NEEDED = ("hasCapacityVariable", "interestRate", "economicLifetime", "technicalLifetime", *DESIGN_COSTS)
_NEEDED_BY_CLASS = {
    "Source": ("commodity", "opexPerOperation", "commodityCost", "commodityRevenue"),
    "Sink": ("commodity", "opexPerOperation", "commodityCost", "commodityRevenue"),
    "Conversion": ("commodityConversionFactors", "opexPerOperation"),
    "Storage": (
        *("commodity", "opexPerChargeOperation", "opexPerDischargeOperation", "chargeRate", "dischargeRate"),
        *("chargeEfficiency", "dischargeEfficiency", "selfDischarge"),
    ),
    "Transmission": ("commodity", "opexPerOperation", "distances", "losses", "locationalEligibility"),
}
_REMEDY = "Remove it in FINE, solve and save again."


def aggregated(name: str) -> str:
    """The name under which FINE saves the typical periods of a series."""
    return f"aggregated{name[:1].upper()}{name[1:]}"


def basic_class(component: Saved) -> str | None:
    """The one of CLASSES that it is, or that it extends."""
    if component.kind in CLASSES:
        return component.kind
    marked = [kind for name, kind in _MARKS.items() if name in component.inputs]
    return next(iter(marked + [kind for kind in CLASSES if kind in component.kind]), None)


def refuse_uncovered(file: File) -> None:
    """Refuse what is sure to make the study's costs differ from FINE's."""
    problems = [f"{component}: {problem}" for component in file.components for problem in _problems(component, file)]
    if file.settings.get("stochasticModel") == "True":
        problems.insert(0, f"stochasticModel turns the periods into scenarios, which is not covered. {_REMEDY}")
    if problems:
        raise InputError(*problems)


def without_unknown(file: File) -> File:
    """FINE's own model has no use for a parameter that a user added, so the study leaves it out, aloud."""
    unknown = {
        name: ["Parameters"]
        for name, value in file.settings.items()
        if name.partition(".")[0] not in _SETTINGS and value not in ("None", "False")
    }
    components = []
    for saved in file.components:
        known = {name: given for name, given in saved.inputs.items() if name in _KNOWN or name.startswith("aggregated")}
        components.append(replace(saved, inputs=known))
        for name in sorted(saved.inputs.keys() - known.keys()):
            unknown.setdefault(name, []).append(str(saved))
    for name, owners in unknown.items():
        warn(
            f"{listing(owners)}: {name} is not a parameter that pathcost knows, so the study leaves it out. "
            "If it changed the costs or the constraints of your model, add its effect to the study."
        )
    return replace(file, components=components)


def _problems(component: Saved, file: File) -> list[str]:
    if not component.inputs and "; " in component.name:
        return ['FINE saves no inputs for a name that holds "; ". Rename the component, and save the model again.']
    if (kind := basic_class(component)) is None:
        return [f"this class is not covered. Model it as one of {', '.join(CLASSES)}."]
    needed = (*_NEEDED, *_NEEDED_BY_CLASS[kind])
    missing = [name for name in needed if name not in component.inputs]
    if missing and kind != component.kind:
        return [f"FINE does not save the costs and lifetimes of this class. Model it as a {kind}, and solve again."]
    problems = [incomplete(f"{listing(missing)} {'is' if len(missing) == 1 else 'are'} missing")] if missing else []
    for name in needed:
        given = component.inputs.get(name, {""})
        lacking = [year for year in file.years if str(year) not in given]
        if lacking and "" not in given and name != "commodityConversionFactors":
            problems.append(incomplete(f"{name} is missing for {lacking[0]}"))
    for name in filter(component.inputs.__contains__, _PIECEWISE_COSTS):
        problems.append(f"{name} asks for piecewise linear costs, which pathcost lacks. {_REMEDY}")
    return problems
