import json
import shlex

import pytest
from typer.testing import CliRunner

import srgm_symbolic as srgm
from srgm_symbolic.cli.commands import app


def run(arguments):
    return CliRunner().invoke(app, ["verify", *shlex.split(arguments)], catch_exceptions=False)


@pytest.mark.parametrize(
    ("arguments", "verdict", "status"),
    [
        (r"--model go --quantity pdf --formula '\beta e^{-\beta t}' --where beta=b", "proved", 0),
        ("--model weibull --set c=2 --quantity hazard --formula 2*b*t", "proved", 0),
        (
            "--hazard 'exp(a*t)' --kind infinite --param a:real --quantity hazard --formula 'exp(abs(a)*t)'",
            "refuted",
            1,
        ),
        ("--model go --quantity score:theta --formula 'n - m(t_n)'", "undecided", 0),
        ("--cdf 'exp(-b*t)' --quantity distribution", "refuted", 1),
        ("--model go --set b=2 --set t=0.5 --quantity cdf --formula 0.6321", "agrees", 0),
        ("--model go --data ntds --column estimate:b --column aic --row 0.00579,169.38", "agrees", 0),
    ],
)
def test_json_holds_the_verdict_and_the_status_follows_it(arguments, verdict, status):
    result = run(f"{arguments} --json")
    assert ([claim["verdict"] for claim in json.loads(result.stdout)["claims"]], result.exit_code) == (
        [verdict],
        status,
    )


def test_the_command_and_the_library_say_the_same():
    arguments = "--model go --quantity mean_value --formula theta*exp(-b*t)"
    claim = srgm.verify("go", "mean_value", "theta*exp(-b*t)")
    assert json.loads(run(f"{arguments} --json").stdout)["claims"] == [claim.to_dict()]
    assert run(arguments).stdout == f"{claim}\n"
    assert "Read as: theta*exp(-b*t)" in str(claim)


def test_a_label_cannot_steer_a_terminal_or_a_page():
    claim = srgm.verify("go", "pdf", "b*exp(-b*t)", label="\x1b[2J<script>")
    assert "\x1b" not in str(claim)
    assert "<script>" not in claim._repr_html_()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "Give a claim file"),
        ("claims.toml --model go", "not both"),
        ("missing.toml", "Cannot read"),
        ("--quantity pdf --formula t", "needs a model"),
        ("--model go --model dss --quantity pdf --formula t", "one model"),
        ("--model go --quantity pdf --formula 'b*exp(-k*t)'", "'k' is unknown"),
        ("--model go --quantity pdf --formula t --seconds 0", "positive"),
    ],
)
def test_bad_input_exits_with_2(arguments, message):
    result = run(f"{arguments} --json")
    assert (result.exit_code, result.stdout, message in result.stderr) == (2, "", True)
