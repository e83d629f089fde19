"""Each method alone: what its paper found, and the nearest measure of ours."""

from collections.abc import Mapping

from benchmarks.accuracy.bench import by_lead, cell, markdown
from edge.offline.scores.truth import Scores

PAPERS = {
    "sector": ("Bernecker et al. 2014", "RMSE 155 to 200 W/m²; beats persistence beyond 1 min"),
    "shape": ("Crisosto 2023, C", "Dice 94, 83, 60, 49% at 1, 2, 5, 10 min"),
    "blocks": ("Huang et al. 2013", "EMD 28% below persistence"),
    "rings": (
        "Crisosto 2023, A and B",
        "Cover 30% better than persistence at 5 min; energy 40% better than a week's mean",
    ),
    "regression": ("Fu and Cheng 2013", "MAE 22 to 24% at 5 to 15 min"),
    "history": ("Ours", "-"),
}


def table(alone: Mapping[str, Scores]) -> str:
    """From each forecaster's scores on one recording."""

    def listed(scores: Scores, key: str, lead_s: tuple[int, ...], form: str) -> str:
        return f"{', '.join(by_lead(scores, key, lead_s, form))} at {', '.join(str(s // 60) for s in lead_s)} min"

    cover, energy = (cell(alone["rings"][key]["skill"], ".0%") for key in ("cloud_cover", "energy"))
    ours = {
        "sector": f"RMSE, W/m²: {listed(alone['sector'], 'rmse', (60, 300, 600), '.0f')}",
        "shape": f"Dice {listed(alone['shape']['maps'], 'dice', (60, 120, 300), '.0%')}",
        "blocks": f"EMD below persistence by {listed(alone['blocks']['maps'], 'emd_gain', (60, 300), '.0%')}",
        "rings": f"Cover {cover} and energy {energy} better than persistence",
        "regression": f"MAE {listed(alone['regression'], 'relative_mae', (300, 600, 900), '.0%')}",
        "history": f"Long skill {cell(alone['history']['long_skill'])}",
    }
    rows = [[f"`{name}`", *PAPERS[name], ours[name], *by_lead(alone[name], "skill", [300])] for name in PAPERS]
    return markdown("Method|After|The paper's result|Ours|Skill at 5 min", rows)
