"""Two regions, from gas field to end use, with every term of the MESSAGE V objective. MW and EUR."""

from __future__ import annotations

from pathcost.examples.text import table
from pathcost.study import Study


def study() -> Study:
    return Study(
        name="Gas field to end use (synthetic data)",
        currency="EUR",
        power_unit="MW",
        unit_labels=table("""
            kind,name,label
            relation,shallow volume,MWh
            relation,deep volume,MWh
            relation,grid use,MWh
            relation,co2,t
            relation,steel,t
        """),
        convention="message-v",
        periods=table("""
            period,duration,discount_rate
            2030,5,0.05
            2035,5,0.05
            2040,10,0.04
        """),
        steps=table("""
            step,hours,note
            peak,760,a load region
            base,8000,a load region
        """),
        pathways={"pathway": ["open purse", "tight budget"]},
        assets=table("""
            asset,technology,node,lifetime,two_way
            shallow field,gas field,north,,
            deep field,gas field,north,,
            import east 1,gas import,north,,
            import east 2,gas import,north,,
            import overseas,gas import,north,,
            export west,power export,south,,
            ccgt,ccgt,north,30,
            wind,wind,south,25,
            line,line,,50,true
            end use north,end use,north,,
            end use south,end use,south,,
        """),
        ports=table("""
            asset,node,carrier,ratio
            shallow field,north,gas,1
            deep field,north,gas,1
            import east 1,north,gas,1
            import east 2,north,gas,1
            import overseas,north,gas,1
            export west,south,power,-1
            ccgt,north,gas,-1.8
            ccgt,north,power,1
            wind,south,power,1
            line,north,power,-1
            line,south,power,0.97
            end use north,north,power,-1.06
            end use north,north,service,1
            end use south,south,power,-1.06
            end use south,south,service,1
        """),
        costs=table("""
            asset,cost_type,basis,step,value,note
            shallow field,resource,activity,,11,cres: first grade
            deep field,resource,activity,,23,cres: second grade
            import east 1,import,activity,,27,cimp: first price step
            import east 2,import,activity,,36,cimp: second price step
            import overseas,import,activity,,42,cimp: another partner
            export west,export,activity,,-58,cexp: a revenue
            export west,export,activity,peak,-75,cexp in one load region
            ccgt,investment,new_capacity,,880000,ccap
            ccgt,fixed,capacity,,24000,cfix
            ccgt,variable,activity,,4,ccur
            wind,investment,new_capacity,,1250000,ccap
            wind,fixed,capacity,,28000,cfix
            wind,variable,activity,,1.5,ccur
            line,investment,new_capacity,,300000,ccap
            end use north,variable,activity,,6,ccur: paid kappa times
            end use south,variable,activity,,6,ccur: paid kappa times
        """),
        demand=table("""
            node,carrier,step,value,note
            north,service,peak,1500,synthetic
            north,service,base,1000,synthetic
            south,service,peak,1100,synthetic
            south,service,base,700,synthetic
        """),
        elasticities=table("""
            node,carrier,elasticity,reference_price
            north,service,-0.3,60
            south,service,-0.5,60
        """),
        demand_classes={"node": ["north"] * 3 + ["south"] * 3, "carrier": "service", "share": [0.95, 0.9, 0.8] * 2},
        availability=table("""
            asset,step,value,note
            wind,peak,0.15,synthetic
            wind,base,0.38,synthetic
        """),
        stock=table("asset,vintage,capacity\nccgt,2008,900"),
        limits=table("""
            asset,basis,max,note
            shallow field,activity,5000000,MWh a year
            import east 1,activity,3000000,size of the price step
            import east 2,activity,4000000,size of the price step
            export west,activity,1500000,MWh a year
            wind,capacity,5000,MW
        """),
        relations=table("""
            relation,step,max,price,cost_type,scope,note
            shallow volume,,60000000,,,horizon,MWh in the ground
            deep volume,,70000000,,,horizon,MWh in the ground
            co2,,,60,relation_1,,type 1 on activity
            grid use,peak,,14,relation_2,,type 2 by load region
            grid use,base,,3,relation_2,,type 2 by load region
            steel,,,600,relation_2,,on new capacity
        """),
        relation_terms=table("""
            relation,asset,basis,factor
            shallow volume,shallow field,activity,1
            deep volume,deep field,activity,1
            co2,ccgt,activity,0.36
            grid use,end use north,activity,1
            grid use,end use south,activity,1
            steel,wind,new_capacity,120
        """),
        construction=table("""
            asset,relation,periods_ahead,share,note
            ccgt,,0,0.7,fri
            ccgt,,1,0.3,fri
            wind,steel,0,0.4,fra
            wind,steel,1,0.6,fra
        """),
        cost_limits=table("""
            row,pathway,period,max,note
            ccap,tight budget,2030,2500000000,an investment budget
            cimp,tight budget,,3000000000,a cap on the import bill
        """),
    )
