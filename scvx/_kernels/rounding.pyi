from scvx._typing import FloatArray, NodeArray
from scvx.solvers._level import Level, Penalty
from scvx.solvers._minimise import Iterate

def contract_rows(
    level: Level,
    penalty: Penalty,
    iterate: Iterate,
    allowed: float,
    ceiling: float,
    effort: float,
    mass: float,
    noise: float,
) -> tuple[tuple[NodeArray, FloatArray] | None, float]: ...
def pool_columns(
    level: Level, gamma: float, iterate: Iterate, allowed: float, mass: float, noise: float
) -> FloatArray: ...
