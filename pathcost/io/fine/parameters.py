"""What becomes of each of FINE's parameters: it is covered, refused or left unmodelled."""

from __future__ import annotations

import numpy as np

from pathcost.errors import InputError
from pathcost.io.fine.file import File, Saved, incomplete

CLASSES = ("Source", "Sink", "Conversion", "Storage", "Transmission")
DESIGN_COSTS = ("investPerCapacity", "investIfBuilt", "opexPerCapacity", "opexIfBuilt")
RATES = {
    flow: tuple(f"{flow}Rate{bound}" for bound in ("Fix", "Max", "Min"))
    for flow in ("operation", "chargeOp", "dischargeOp")
}
CONSTRAINING = ("partLoadMin", "rampUpMax", "rampDownMax", "commodityLimitID", "yearlyLimit")
"""They bound the optimum, in ways that a study cannot express, and leave the costs of a result as they are."""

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
    *("stateOfChargeMin", "stateOfChargeMax", "cyclicLifetime", "distances", "losses"),
    *("yearlyFullLoadHoursMin", "yearlyFullLoadHoursMax", "balanceLimitID", "pathwayBalanceLimitID"),
    *("sharedPotentialID", "linkedQuantityID", "linkedConversionCapacityID"),
}
# Labels, options of the clustering, and an option of the ramps.
_WITHOUT_EFFECT = {
    *("name", "physicalUnit", "tsaWeight", "chargeTsaWeight", "dischargeTsaWeight"),
    *("doPreciseTsaModeling", "isPeriodicalStorage", "useTemporalCyclicConstraints"),
}
_COSTLY_IF_POSITIVE = {
    "QPcostScale": "quadratic costs",
    "socOffsetUp": "a penalty on a storage's offset",
    "socOffsetDown": "a penalty on a storage's offset",
}
_SETTINGS = {
    *("locations", "commodities", "commodityUnitsDict", "costUnit", "lengthUnit", "verboseLogLevel"),
    *("numberOfTimeSteps", "hoursPerTimeStep", "startYear", "numberOfInvestmentPeriods", "investmentPeriodInterval"),
    *("annuityPerpetuity", "balanceLimit", "balanceLimit_columns", "balanceLimit_dtypes", "pathwayBalanceLimit"),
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
_UNKNOWN = f"is not a parameter that pathcost knows, and may change the costs. {_REMEDY}"


def refuse_uncovered(file: File) -> None:
    """Refuse whatever could make the study's costs differ from FINE's."""
    problems = []
    for name, value in file.settings.items():
        if name.partition(".")[0] in _SETTINGS or value in ("None", "False"):
            continue
        if name == "stochasticModel":
            problems.append(f"stochasticModel turns the periods into scenarios, which is not covered. {_REMEDY}")
        else:
            problems.append(f"Parameters: {name} {_UNKNOWN}")
    for component in file.components:
        problems += [f'{component.kind} "{component.name}": {problem}' for problem in _problems(component, file)]
    if problems:
        raise InputError(*problems)


def _problems(component: Saved, file: File) -> list[str]:
    if component.kind not in CLASSES:
        return [f"this class is not covered. Model it as one of {', '.join(CLASSES)}."]
    needed = (*_NEEDED, *_NEEDED_BY_CLASS[component.kind])
    problems = [incomplete(f"{name} is missing") for name in needed if name not in component.inputs]
    for name in needed:
        given = component.inputs.get(name, {""})
        lacking = [year for year in file.years if str(year) not in given]
        if lacking and "" not in given and name != "commodityConversionFactors":
            problems.append(incomplete(f"{name} is missing for {lacking[0]}"))
    for name, variables in component.inputs.items():
        if name in _COSTLY_IF_POSITIVE:
            if any(np.any(np.asarray(variable.data) > 0) for variable in variables.values()):
                problems.append(f"{name} asks for {_COSTLY_IF_POSITIVE[name]}, which pathcost lacks. {_REMEDY}")
        elif name == "pwlcfParameters":
            problems.append(f"{name} asks for piecewise linear costs, which pathcost lacks. {_REMEDY}")
        elif name not in {*_COVERED, *_WITHOUT_EFFECT, *CONSTRAINING} and not name.startswith("aggregated"):
            problems.append(f"{name} {_UNKNOWN}")
    return problems
