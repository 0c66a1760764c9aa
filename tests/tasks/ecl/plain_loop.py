"""Expected loss month by month, from the rows and the published tables alone."""

from collections import defaultdict

from creditflow.schemas.months import month_number


def plain_losses(rows, tables, settings, month):
    """{operation: (segment, stage, {scenario: loss or None})} for those on the book in `month`."""
    histories = defaultdict(dict)
    for row in rows:
        if row["month"] <= month:
            histories[row["operation_id"]][month_number(row["month"])] = row
    grades, now = list(settings.ratings.grades), month_number(month)
    weights = dict(tables["scenarios"]["scenario", "weight"].rows())
    by_grade, by_age = _grade_hazards(tables), _curves(tables, settings.ecl.allow_lower)
    found = {}
    for operation, history in histories.items():
        if now not in history:
            continue
        row = history[now]
        seen = [history[m]["rating"] for m in sorted(history) if history[m]["rating"] in grades]
        rated = row["rating"] in grades
        fallen = grades.index(row["rating"]) - grades.index(seen[0]) if rated else 0
        stage = 2 if row["state"] == "watch" or fallen >= settings.ecl.notches else 1
        stage = 3 if row["state"] == "default" or row["rating"] == "D" else stage
        losses = {}
        for scenario in weights:
            if rated:
                hazard = by_grade[scenario, row["rating"]].__getitem__
            else:
                hazard = _from_curves(by_age, row, _age(history, now))
            losses[scenario] = _loss(row, stage, now, hazard, settings.ecl)
        known = None not in losses.values()
        losses["weighted"] = sum(weights[s] * losses[s] for s in weights) if known else None
        found[operation] = row["segment"], stage, losses
    return found


def _age(history, now):
    state, age = None, 0
    for month in range(min(history), now + 1):
        following = history[month]["state"] if month in history else state
        state, age = following, age + 1 if following == state else 1
    return age


def _grade_hazards(tables):
    hazards = defaultdict(list)
    for scenario, grade, _, marginal, cumulative, _ in tables["pd_term_structure"].rows():
        hazards[scenario, grade] += [
            1 - (1 - marginal / (1 - cumulative + marginal)) ** (1 / 3)
        ] * 3
    return {key: dict(enumerate(values, start=1)) for key, values in hazards.items()}


def _curves(tables, allow_lower):
    curves = {}
    for segment, curve, final in tables["verdicts"].filter("final")[:, :3].rows():
        rounds = tables["backtest"].filter(segment=segment, curve=curve)
        estimate, corrected = (rounds.filter(iteration=i).to_dicts() for i in (0, final))
        last = max((row["age"] for row in estimate if row["eligible"] > 30), default=1)
        curves[segment, curve] = [
            new["annual_pd"] if allow_lower else max(new["annual_pd"], old["annual_pd"])
            for old, new in zip(estimate[:last], corrected[:last], strict=True)
        ]
    return curves


def _from_curves(curves, row, age):
    def hazard(m):
        year = (m - 1) // 12
        curve = curves[row["segment"], f"{'performing' if year else row['state']}_to_default"]
        return 1 - (1 - curve[min(age + 12 * year, len(curve)) - 1]) ** (1 / 12)

    return hazard


def _loss(row, stage, now, hazard, settings):
    lgd = row["lgd"] if row["lgd"] is not None else (settings.lgd or {}).get(row["segment"])
    if lgd is None or row["exposure"] is None:
        return None
    exposure = max(row["exposure"], 0)
    if stage == 3:
        return lgd * exposure
    life = month_number(row["maturity_month"]) - now if row["maturity_month"] else 0
    life = life if life > 0 else settings.default_life_months
    loss, alive = 0, 1
    for m in range(1, (min(life, 12) if stage == 1 else life) + 1):
        try:
            marginal = alive * hazard(m)
        except KeyError:
            return None
        owed = exposure * (life - m + 1) / life if settings.amortisation == "linear" else exposure
        loss += marginal * lgd * owed / (1 + (row["interest_rate"] or 0)) ** (m / 12)
        alive -= marginal
    return loss
