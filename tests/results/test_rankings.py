import srgm_symbolic as srgm
from srgm_symbolic import Model
from srgm_symbolic.results import rankings


def words(ranking):
    return " ".join(ranking.summary().split())


def test_the_catalogue_is_ranked_by_aic_without_what_cannot_be_identified(ntds):
    ranking = srgm.rank(ntds)
    aics = [round(fit.aic, 6) for fit in ranking]
    assert aics == sorted(aics)
    assert set(ranking.skipped) == {"imperfect-debugging", "xia-zeephongsekul-kumar"}
    best = ranking.recommended
    assert (
        f"The best model by AIC is {best.model.name}. It expects {best.remaining_faults:.1f} faults"
        in words(ranking)
    )


def test_a_fit_without_an_estimate_is_never_recommended():
    ranking = srgm.rank(srgm.read_data("hayakawa-telfar"), ["dss", "go"])
    assert [fit.model.name for fit in ranking] == ["goel-okumoto", "delayed-s-shaped"]
    assert ranking.recommended is ranking.fits[1]
    assert "goel-okumoto has the lowest AIC, but cannot be recommended" in words(ranking)
    assert "Do not rely on any count" in words(ranking)


def test_no_recommendation_where_nothing_converges():
    ranking = srgm.rank(srgm.read_data("hayakawa-telfar"), ["pareto", "go"])
    assert ranking.recommended is None
    assert "none is recommended" in words(ranking)


def test_one_crash_does_not_stop_the_others(ntds, monkeypatch):
    monkeypatch.setattr(
        rankings, "fit", lambda model, data: 1 / 0 if model.name == "gamma" else srgm.fit(model, data)
    )
    first, second = srgm.rank(ntds, ["gamma", "go"])
    assert (first.status, second.status) == ("converged", "failed")
    assert "ZeroDivisionError" in second.message


def test_a_name_stays_text(ntds):
    model = Model.from_cdf("t/(t + c)", name="<script>\x1b[31m[bold]")
    for result in (srgm.fit(model, ntds), srgm.rank(ntds, [model, "go"])):
        assert "<script>" not in result._repr_html_()
        assert "&lt;script&gt;" in result._repr_html_()
        assert "<script>\\x1b[31m[bold]" in result.summary()
