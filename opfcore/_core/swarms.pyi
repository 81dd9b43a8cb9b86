from numpy.random import Generator

from opfcore._support.typing import Bools, Floats, Ints

def rao(rng: Generator, x: Floats, ranks: Floats, variant: int) -> Floats: ...
def jaya(rng: Generator, x: Floats, extremes: tuple[int, int]) -> Floats: ...
def modified_jaya(
    rng: Generator, x: Floats, extremes: tuple[int, int], one_sign: bool
) -> Floats: ...
def sine_cosine(
    rng: Generator, x: Floats, first: Ints, second: Ints, third: Ints, amplitude: float
) -> Floats: ...
def move_bats(
    rng: Generator,
    x: Floats,
    velocity: Floats,
    best: Floats,
    loudness: Floats,
    pulse_rate: Floats,
    reach: Floats,
    lowest: float,
    highest: float,
) -> tuple[Floats, Floats]: ...
def settle_bats(
    rng: Generator,
    improved: Bools,
    loudness: Floats,
    pulse_rate: Floats,
    full_rate: Floats,
    fading: float,
    growth: float,
) -> tuple[Bools, Floats, Floats]: ...
def forage(
    rng: Generator,
    x: Floats,
    memory: Floats,
    fitness: Floats,
    cognitive: float,
    social: float,
    a1: float,
    a2: float,
    per_variable: bool,
) -> Floats: ...
def fly_birds(
    rng: Generator, x: Floats, memory: Floats, fitness: Floats, per_variable: bool
) -> Floats: ...
def move_dragonflies(
    rng: Generator,
    x: Floats,
    steps: Floats,
    landmarks: Floats,
    lower: Floats,
    upper: Floats,
    progress: float,
) -> tuple[Floats, Floats]: ...
def landmarks(x: Floats, ranks: Floats, lower: Floats, upper: Floats) -> list[int]: ...
def hunt(rng: Generator, x: Floats, leaders: Floats, spread: float) -> Floats: ...
def promote(ranks: Floats) -> Ints: ...
def fly_particles(
    rng: Generator,
    x: Floats,
    velocities: Floats,
    own_bests: Floats,
    leaders: Floats,
    lower: Floats,
    upper: Floats,
    inertia: float,
    cognitive: float,
    social: float,
    top_speed: float,
    rebound: float,
) -> tuple[Floats, Floats]: ...
def teach(rng: Generator, x: Floats, teacher: int) -> Floats: ...
def learn(rng: Generator, x: Floats, ranks: Floats) -> Floats: ...
def move_whales(
    rng: Generator, x: Floats, leader: Floats, spread: float, spiral: float, per_variable: bool
) -> Floats: ...
def visit_sources(rng: Generator, x: Floats, visited: Ints) -> Floats: ...
def nectar(fitness: Floats) -> Floats: ...
