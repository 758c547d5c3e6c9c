"""What each revision's sections are, and the names of their fields."""

FIRST, LAST = 30, 35

_OWNERS = "O1 F1 O2 F2 O3 F3 O4 F4"
_RATINGS = " ".join(f"RATE{n}" for n in range(1, 13))
_BLOCKS = " ".join(f"S{n} N{n} B{n}" for n in range(1, 9))
_PLAIN_BLOCKS = " ".join(f"N{n} B{n}" for n in range(1, 9))
_UNIT = "MBASE ZR ZX RT XT GTAP STAT RMPCT PT PB"
_CONTROL = "RMA RMI VMA VMI NTP TAB CR CX CNXA"


def _others(count: int) -> str:
    """Fields that are not read."""
    return " ".join(f"X{n}" for n in range(count))


_FIELDS = {  # by the first revision that has them
    "bus": {
        30: "I NAME BASKV IDE GL BL AREA ZONE VM VA OWNER GLAT GLON",
        31: "I NAME BASKV IDE AREA ZONE OWNER VM VA NVHI NVLO EVHI EVLO",
    },
    "load": {30: "I ID STATUS AREA ZONE PL QL IP IQ YP YQ OWNER SCALE INTRPT DGENP DGENQ DGENF LOADTYPE"},
    "fixed shunt": {31: "I ID STATUS GL BL"},
    "generator": {
        30: f"I ID PG QG QT QB VS IREG {_UNIT} {_OWNERS} WMOD WPF NREG",
        35: f"I ID PG QG QT QB VS IREG NREG {_UNIT} BASLOD {_OWNERS} WMOD WPF",
    },
    "branch": {
        30: f"I J CKT R X B RATE1 RATE2 RATE3 GI BI GJ BJ ST MET LEN {_OWNERS}",
        34: f"I J CKT R X B NAME {_RATINGS} GI BI GJ BJ ST MET LEN {_OWNERS}",
    },
    "switching device": {34: f"I J CKT X {_RATINGS} STAT NSTAT MET STYPE NAME"},
    "transformer": {30: f"I J K CKT CW CZ CM MAG1 MAG2 NMETR NAME STAT {_OWNERS} VECGRP ZCOD"},
    "transformer impedance": {30: "R1-2 X1-2 SBASE1-2 R2-3 X2-3 SBASE2-3 R3-1 X3-1 SBASE3-1 VMSTAR ANSTAR"},
    "transformer winding": {
        30: f"WINDV NOMV ANG RATE1 RATE2 RATE3 COD CONT {_CONTROL}",
        34: f"WINDV NOMV ANG {_RATINGS} COD CONT {_CONTROL} NODE",
        35: f"WINDV NOMV ANG {_RATINGS} COD CONT NODE {_CONTROL}",
    },
    "area": {30: "I ISW PDES PTOL ARNAME"},
    "two-terminal DC": {30: "NAME MDC RDC SETVL VSCHD VCMOD RCOMP DELTI METER DCVMIN CCCITMX CCCACC"},
    "DC converter": {30: "IBUS NB ANMX ANMN RC XC EBAS TR TAP TMX TMN STP IC IF IT ID XCAP ND"},
    "VSC DC": {30: f"NAME MDC RDC {_OWNERS}"},
    "VSC converter": {30: "IBUS TYPE MODE DCSET ACSET ALOSS BLOSS MINLOSS SMAX IMAX PWF MAXQ MINQ VSREG RMPCT NREG"},
    "multi-terminal DC": {30: "NAME NCONV NDCBS NDCLN MDC VCONV VCMOD VCONVN"},
    "multi-section line": {30: "I J ID MET " + _others(9)},
    "zone": {30: "I NAME"},
    "inter-area transfer": {30: "ARFROM ARTO TRID PTRAN"},
    "owner": {30: "I NAME"},
    "FACTS device": {30: "NAME I J MODE " + _others(18)},
    "switched shunt": {
        30: f"I MODSW VSWHI VSWLO SWREM RMPCT RMIDNT BINIT {_PLAIN_BLOCKS} {_others(8)}",
        32: f"I MODSW ADJM STAT VSWHI VSWLO SWREM RMPCT RMIDNT BINIT {_PLAIN_BLOCKS} {_others(8)}",
        35: f"I ID MODSW ADJM STAT VSWHI VSWLO SWREM NREG RMPCT RMIDNT BINIT {_BLOCKS}",
    },
    "induction machine": {33: "I ID STAT " + _others(31)},
}


def field_names(kind: str, revision: int) -> list[str]:
    layouts = _FIELDS[kind]
    return layouts[max(first for first in layouts if first <= revision)].split()


def sections(revision: int) -> list[str]:
    """In their order, which is all that tells them apart."""
    first_and_last = [
        ("bus", 30, LAST),
        ("load", 30, LAST),
        ("fixed shunt", 31, LAST),
        ("generator", 30, LAST),
        ("branch", 30, LAST),
        ("switching device", 34, LAST),
        ("transformer", 30, LAST),
        ("area", 30, LAST),
        ("two-terminal DC", 30, LAST),
        ("VSC DC", 30, LAST),
        ("switched shunt", 30, 30),
        ("impedance correction", 30, LAST),
        ("multi-terminal DC", 30, LAST),
        ("multi-section line", 30, LAST),
        ("zone", 30, LAST),
        ("inter-area transfer", 30, LAST),
        ("owner", 30, LAST),
        ("FACTS device", 30, LAST),
        ("switched shunt", 31, LAST),
        ("GNE device", 32, LAST),
        ("induction machine", 33, LAST),
        ("substation", 34, LAST),
    ]
    return [name for name, first, last in first_and_last if first <= revision <= last]
