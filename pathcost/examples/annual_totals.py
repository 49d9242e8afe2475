"""Two pathways as a spreadsheet holds them: GW and TWh by year and country, and a cost sheet with units."""

from __future__ import annotations

import polars as pl

from pathcost.examples.text import table
from pathcost.study import Study


def study() -> Study:
    return Study(name="Annual totals (synthetic data)", currency="EUR", power_unit="GW", discount_rate=0.04, **tables())


def tables() -> dict[str, pl.DataFrame]:
    """As they are typed, with a column for each year."""
    texts = {
        "periods": """
            period,duration,note
            2030,10,Each period is a column in the other sheets. It stands for this many years.
            2040,10,
            2050,10,
        """,
        "nodes": """
            node,country
            Germany north,DE
            Germany south,DE
            France,FR
        """,
        "assets": """
            asset,technology,node,lifetime,note
            wind DE,wind,Germany north,25,An asset is one technology in one place. Its lifetime is in years.
            gas DE,gas,Germany south,30,
            solar FR,solar,France,30,
            gas FR,gas,France,30,
        """,
        "stock": """
            asset,unit,2010,2020,note
            wind DE,GW,,30,What was built before the first period. It needs no further investment.
            gas DE,GW,10,15,
            solar FR,GW,,10,
            gas FR,GW,8,,
        """,
        "capacity": """
            pathway,asset,unit,2030,2040,2050,note
            slow,wind DE,GW,45,60,80,The total in service with the stock. pathcost works out what is built.
            slow,gas DE,GW,30,30,28,
            slow,solar FR,GW,20,35,50,
            slow,gas FR,GW,10,10,10,
            fast,wind DE,GW,60,90,100,
            fast,gas DE,GW,25,20,15,
            fast,solar FR,GW,35,55,65,
            fast,gas FR,GW,8,6,5,
        """,
        "dispatch": """
            pathway,asset,unit,2030,2040,2050,note
            slow,wind DE,TWh,117,156,208,What is generated in one year.
            slow,gas DE,TWh,123,104,72,
            slow,solar FR,TWh,24,42,60,
            slow,gas FR,TWh,36,33,25,
            fast,wind DE,TWh,156,234,260,
            fast,gas DE,TWh,84,26,20,
            fast,solar FR,TWh,42,66,78,
            fast,gas FR,TWh,18,9,7,
        """,
        "costs": """
            asset,cost_type,basis,unit,2030,2040,2050,note
            wind DE,investment,new_capacity,EUR/kW,1400,1250,1150,Paid on what is built in that year.
            wind DE,fixed,capacity,EUR/kW/yr,32,30,28,Paid on what is in service.
            gas DE,investment,new_capacity,EUR/kW,900,880,860,
            gas DE,fixed,capacity,EUR/kW/yr,25,25,25,
            gas DE,fuel,activity,EUR/MWh,62,68,74,Paid on what is generated: per MWh of power and not of gas.
            solar FR,investment,new_capacity,EUR/kW,620,480,400,
            solar FR,fixed,capacity,EUR/kW/yr,12,11,10,
            gas FR,investment,new_capacity,EUR/kW,900,880,860,
            gas FR,fixed,capacity,EUR/kW/yr,25,25,25,
            gas FR,fuel,activity,EUR/MWh,64,70,76,
        """,
    }
    numbers = pl.col(r"^(\d+|period|duration|lifetime)$").cast(pl.Int64)
    return {name: table(text).with_columns(numbers) for name, text in texts.items()}
