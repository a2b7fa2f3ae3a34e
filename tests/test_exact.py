"""Without noise, both methods return the truth."""

import pytest

import multistatic as ms


@pytest.mark.parametrize("method", ["jevd", "ml"])
@pytest.mark.parametrize("case", [1, 2])
def test_paper_cases_are_exact(case, method):
    scenario = ms.Scenario.paper(case)
    locator = ms.Locator(scenario.radar, targets=scenario.count, method=method)
    for seed in range(5):
        frame = ms.simulate(scenario, seed=seed)
        found = locator(frame.cubes)
        assert ms.metrics.position_errors(found.positions, frame.positions).max() < 1e-4
        assert found.reliable.all()
        assert found.status is ms.Status.CONVERGED
