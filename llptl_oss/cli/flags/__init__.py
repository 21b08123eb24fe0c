"""The groups of flags that commands share."""

from llptl_oss.cli.flags.data import Columns, Data, OnStage, Threads
from llptl_oss.cli.flags.model import Model
from llptl_oss.cli.flags.panels import CHOICE, COLUMNS, DATA, MONEY, OUTPUT, ROOM, SOLVER, flag
from llptl_oss.cli.flags.plan import GivenPlan
from llptl_oss.cli.flags.run import Output, PlanOutput, Solver, threads_to_use

__all__ = [
    "CHOICE",
    "COLUMNS",
    "DATA",
    "MONEY",
    "OUTPUT",
    "ROOM",
    "SOLVER",
    "Columns",
    "Data",
    "GivenPlan",
    "Model",
    "OnStage",
    "Output",
    "PlanOutput",
    "Solver",
    "Threads",
    "flag",
    "threads_to_use",
]
