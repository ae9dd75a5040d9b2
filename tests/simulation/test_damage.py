"""Damage, dose and peak against integrals of known temperatures."""

import numpy as np
import pytest
from bodies import BODY, CAPACITY, HENRIQUES, layers, material, problem, run, simulation
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq
from scipy.special import erf

import fem_bioheat as fb
from fem_bioheat.solver.levels import measure_above

RAMP = {"sources": [fb.Uniform(power_density=CAPACITY)], "probes": {"any": [0.003]}}
"""One kelvin a second, everywhere."""


def ramp_damage(time):
    return quad(lambda t: HENRIQUES.rate(BODY + t), 0, time)[0]


def ramp_dose(time):
    return quad(lambda t: (0.25 if t < 6 else 0.5) ** (6 - t) / 60, 0, time, points=[6])[0]


def test_damage_and_dose_are_right_in_long_steps():
    result = run(layers(), problem(30, material(damage=HENRIQUES), **RAMP))
    assert result.steps < 8
    assert result.probe_damage["any"] == pytest.approx(ramp_damage(30), rel=2e-3)
    assert result.probe_cem43["any"] == pytest.approx(ramp_dose(30), rel=2e-3)
    necrosis = brentq(lambda time: ramp_damage(time) - 1, 1, 30)
    assert (result.probe_necrosis_times["any"], result.necrosis_time) == pytest.approx(
        [necrosis] * 2, abs=0.05
    )


def test_fields_can_be_read_within_the_last_step():
    running = simulation(layers(), problem(30, material(damage=HENRIQUES), **RAMP))
    while running.step() < 24:
        pass
    expected = {"temperature": BODY + 24, "peak_temperature": BODY + 24, "damage": ramp_damage(24)}
    for name, value in (expected | {"cem43": ramp_dose(24)}).items():
        assert running.field(name, time=24).x.array == pytest.approx(value, rel=3e-3)
    with pytest.raises(fb.InputError, match="not within the last step"):
        running.field("temperature", time=0.1)


@pytest.mark.parametrize("path", ["tuned", "general"])
def test_damage_feeds_back_on_perfusion_and_heat_capacity(path):
    capacity = fb.Blend(native=CAPACITY, damaged=0.6 * CAPACITY)
    tissue = material(
        specific_heat=None,
        heat_capacity=capacity,
        perfusion=0.02,
        perfusion_response="exponential",
        damage=HENRIQUES,
    )

    def rates(time, state):
        temperature, damage = state
        net = 2e6 - 0.02 * 4e6 * np.exp(-damage) * (temperature - BODY)
        return net / capacity(temperature, damage), HENRIQUES.rate(temperature)

    exact = solve_ivp(rates, (0, 100), [BODY, 0], rtol=1e-10, atol=1e-12).y[0, -1]
    heated = {"sources": [fb.Uniform(power_density=2e6)], "probes": {"any": [0.003]}}
    result = run(layers(), problem(100, tissue, solver=fb.Solver(path=path, tolerance=1e-4), **heated))
    assert exact > BODY + 28, "the perfusion must have collapsed"
    assert result.probes["any"][-1] == pytest.approx(exact, abs=0.05)
    assert result.energy.error < 1e-5


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_the_ablated_volume_and_peak_round_a_gaussian(dimension):
    power, sigma, end = 1.5, 2e-3, 40.0

    def rise(radius, time):
        widths = np.sqrt(2 * sigma**2 + np.array([0, 4 * 0.5 / CAPACITY * time]))
        return power / (4 * np.pi * 0.5 * radius) * (erf(radius / widths[0]) - erf(radius / widths[1]))

    def damage(radius):
        return quad(lambda time: HENRIQUES.rate(BODY + rise(radius, time)), 0, end)[0]

    radius = brentq(lambda r: np.log(damage(r)), 1e-3, 8e-3)
    source = fb.Gaussian(position=[0] * dimension, sigma=sigma, power=power)
    ball = layers("spherical", 0.02, dimension=dimension)
    result = run(ball, problem(end, material(damage=HENRIQUES), sources=[source]))
    accuracy = {1: 5e-4, 2: 3e-3, 3: 2e-2}[dimension]
    assert result.ablated_volume == pytest.approx(4 / 3 * np.pi * radius**3, rel=accuracy)
    assert result.peak_temperature - BODY == pytest.approx(rise(1e-9, end), rel=accuracy)
    assert result.sources["0"]["absorbed_share"] == pytest.approx(1, abs=1e-3)


def test_each_region_has_its_own_damage():
    shape = fb.Layers(layers=[fb.Layer(region="live", to=0.004), fb.Layer(region="glass", to=0.01)])
    regions = {"live": material(damage=HENRIQUES), "glass": material()}
    running = simulation(shape, problem(30, regions=regions, **RAMP))
    result = running.run()
    assert result.ablated_extents == pytest.approx({"live": 0.004})
    assert result.ablated_volume is None
    values, numbers = running.sample([[0.00399], [0.00401], [0.02]], ["damage"])
    assert values["damage"] == pytest.approx([ramp_damage(30), 0, np.nan], rel=2e-3, nan_ok=True)
    assert numbers.tolist() == [0, 1, -1]


def test_warnings_of_boiling_and_of_kinetics_that_ablate_at_rest():
    assert run(layers(), problem(60, **RAMP)).warnings == []
    (boiling,) = run(layers(), problem(70, **RAMP)).warnings
    assert "passes 100 C" in boiling
    liver = material(damage=fb.Arrhenius(frequency_factor=7.39e39, activation_energy=257.7e3))
    (at_rest,) = run(layers(), problem(3600, liver)).warnings
    assert "unheated tissue" in at_rest


LIVER_PAIR = {"frequency_factor": 7.39e39, "activation_energy": 257.7e3}
LIVER = fb.Arrhenius(**LIVER_PAIR, break_temperature=316.15)


@pytest.mark.parametrize("rise", [0.0, 5.0, 7.0, 9.0, 20.0])
def test_a_ramp_through_the_break_temperature(rise):
    def rate(time):
        kelvin = BODY + rise * time / 3600
        return 7.39e39 * np.exp(-257.7e3 / 8.314 / kelvin) * 0.25 ** max(316.15 - kelvin, 0)

    ramp = RAMP | {"sources": [fb.Uniform(power_density=CAPACITY * rise / 3600)]}
    result = run(layers(), problem(3600, material(damage=LIVER), solver=fb.Solver(max_step=400), **ramp))
    assert result.probe_damage["any"] == pytest.approx(quad(rate, 0, 3600)[0], rel=0.02)
    assert result.warnings == []


def test_a_volume_that_rests_on_a_little_unheated_damage_says_so_until_the_advice_is_taken():
    def warnings(kinetics, power):
        source = fb.Gaussian(position=[0], sigma=0.01, power=power)
        tissue = material(damage=kinetics, perfusion=0.01)
        return run(layers("spherical", 0.08), problem(1200, tissue, sources=[source])).warnings

    (mild,) = warnings(fb.Arrhenius(**LIVER_PAIR), 4.0)
    assert "rests on the damage of 0.35" in mild
    assert warnings(LIVER, 4.0) == []


def test_a_cold_wall_does_not_hide_damage_at_rest():
    cooled = {"inner": fb.FixedTemperature(temperature=283.15)}
    tissue = material(damage=fb.Arrhenius(**LIVER_PAIR))
    assert "unheated" in simulation(layers(to=0.1), problem(3600, tissue, boundaries=cooled)).warnings[0]


def test_a_break_at_the_edge_of_the_ablation_is_undone_before_its_volume_is_measured():
    kinetics = fb.Arrhenius(frequency_factor=7.39e39, activation_energy=257.7e3, break_temperature=BODY + 6)
    errors = []
    for end in (400, 900, 2500):
        source = fb.Gaussian(position=[0.0], power=1.0, sigma=4e-3, on=[(0, end)])
        own, volumes = problem(1.5 * end, material(damage=kinetics, perfusion=0.008), sources=[source]), []
        for size in (1e-4, *np.linspace(1.5e-3, 2.5e-3, 6)):
            domain = fb.build_domain(layers("spherical", 0.04), resolution=fb.Resolution(largest=size))
            solved = fb.Simulation(domain, own)
            volume, region = solved.run().ablated_volume, solved.space.regions["tissue"]
            kinked = solved.fields.log_damage(region)
            assert np.array_equal(solved.fields.levels()["tissue"] > 0, kinked > 0)
            volumes.append([volume, measure_above(region, kinked)])
        assert volumes[0][0] == pytest.approx(volumes[0][1], rel=1e-3)
        errors.append(np.divide(volumes[1:], volumes[0][0]) - 1)
    undone, left = np.linalg.norm(np.concatenate(errors), axis=0)
    assert undone < 0.7 * left
