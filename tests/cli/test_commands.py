import json
import subprocess
import sys

import pytest
from typer.testing import CliRunner

import srgm_symbolic as srgm
from srgm_symbolic.cli.commands import app


def run(*arguments, stdin=None):
    return CliRunner().invoke(app, list(map(str, arguments)), input=stdin, catch_exceptions=False)


def document(*arguments, stdin=None):
    result = run(*arguments, "--json", stdin=stdin)
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


def test_the_main_job():
    text = run("fit", "ntds", "--model", "goel-okumoto").stdout
    assert all(number in text for number in ("33.9935", "0.00579016", "-82.690150"))


def test_json_has_the_promised_keys_and_the_librarys_numbers(ntds):
    printed = document("fit", "ntds")
    assert printed["data"] == {"kind": "times", "failures": 26, "end": 250}
    assert all(
        {"model", "status", "parameters", "log_likelihood", "aic"} <= set(fit) for fit in printed["fits"]
    )
    assert printed == srgm.rank(ntds).to_dict()


def test_every_way_to_give_a_model_agrees(tmp_path):
    (tmp_path / "mine.toml").write_text('version = 1\ncdf = "1 - exp(-b*t^c)"')
    flags = [
        "--model",
        "go,weibull",
        "--cdf",
        "1 - e^(-b*t)",
        "--hazard",
        "b",
        "--model-file",
        tmp_path / "mine.toml",
    ]
    fits = document("fit", "ntds", *flags, "--set", "c=1")["fits"]
    assert {fit["model"] for fit in fits} == {"goel-okumoto", "weibull", "custom-1", "custom-2", "mine"}
    assert [fit["aic"] for fit in fits] == pytest.approx([169.380301] * 5)


@pytest.mark.parametrize(
    ("flags", "name"),
    [
        (
            ["--hazard", "exp(b0+b1*t)", "--kind", "infinite", "--param", "b0:real", "--param", "b1:real"],
            "go",
        ),
        (["--cdf", "1-exp(-b*p*t)", "--scale", "a/p", "--param", "p:0..1", "--set", "p=1"], "go"),
        (["--cdf", "Phi((t-mu)/s)", "--param", "mu:real", "--transform", "log-time"], "log-normal"),
    ],
)
def test_declaration_flags(flags, name, ntds):
    assert document("fit", "ntds", *flags)["fits"][0]["aic"] == pytest.approx(srgm.fit(name, ntds).aic)


def test_fixing_a_parameter_brings_its_model_into_the_catalogue_run():
    skipped = document("fit", "ntds", "--set", "p=1")["skipped"]
    assert list(skipped) == ["xia-zeephongsekul-kumar"]


def test_check_bootstrap_save_and_show(tmp_path):
    flags = ["--check", "--bootstrap", 20, "--seed", 1, "--level", 0.9, "--save", tmp_path / "fit.json"]
    (fit,) = document("fit", "ntds", "--model", "dss", *flags)["fits"]
    assert fit["check"]["digits"] >= 12
    assert fit["intervals"].pop("bootstrap")["replicates"] == 20
    assert document("show", tmp_path / "fit.json", "--check", "--level", 0.9)["fits"] == [fit]
    assert "90% bootstrap" in run("fit", "ntds", "--model", "dss", *flags).stdout


@pytest.mark.parametrize("flags", [[], ["--intervals", 12]])
def test_simulated_data_can_be_piped_into_fit(flags):
    values = ["--set", "theta=4000", "--set", "b=0.1"]
    csv = run("simulate", "--model", "go", *values, "--end", 30, "--seed", 1, *flags).stdout
    printed = document("fit", "-", "--model", "go", stdin=csv)
    assert printed["data"]["end"] == pytest.approx(30)
    assert printed["fits"][0]["parameters"] == pytest.approx({"theta": 4000, "b": 0.1}, rel=0.07)


@pytest.mark.slow
def test_models_lists_every_formula():
    listing = run("models").stdout
    for model in document("models")["models"]:
        assert f"{model['name']}" in listing
        assert next(model[form] for form in ("cdf", "hazard", "mean_value") if form in model) in listing


@pytest.mark.slow
def test_derive_in_each_format():
    assert "lambda(t) = b^2*t*theta*exp(-b*t)" in run("derive", "--model", "dss").stdout
    assert "h(t) = b" in run("derive", "--model", "go", "--format", "markdown").stdout
    assert run("derive", "--model", "go", "--format", "latex").stdout.startswith(r"\documentclass")
    times = document("derive", "--model", "go")["likelihoods"]["times"]
    assert times["estimate:theta"] == "n/(1 - exp(-b*t_n))"


def test_a_warning_goes_to_standard_error():
    result = run("fit", "-", "--model", "go", "--json", stdin="1\n2\n4\n8\n30\n")
    assert result.stderr.startswith("Warning: ")
    assert json.loads(result.stdout)["data"]["failures"] == 5


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("fit missing.csv", "missing.csv"),
        ("fit ntds --model wiebull", "Did you mean 'weibull'"),
        ("fit ntds --cdf 9^9^9^9", "position 4"),
        ("fit ntds --cdf b*t", "must lie in [0, 1]"),
        ("fit ntds --model go --set c=1", "no parameter 'c'"),
        ("fit ntds --model go --set b", "--set 'b' is not understood"),
        ("fit ntds --model go --set b=1 --set b=2", "twice"),
        ("fit ntds --model go --kind infinite", "--kind and --scale belong"),
        ("fit ntds --model go --end 100", "100"),
        ("fit ntds --model go --level 95", "between 0 and 1"),
        ("fit ntds --model go --bootstrap 0", "replicates"),
        ("fit ntds --model go --bootstrap 9 --seed -1", "seed"),
        ("fit ntds --model go --save no/such/folder.json", "Cannot write"),
        ("fit ntds --model-file missing.toml", "Cannot read missing.toml"),
        ("derive", "Name a model"),
        ("derive --model go --model dss", "takes one model"),
        ("derive --model go --observation weekly", "must be one of"),
        ("simulate --model go --set b=1 --end 5", "needs a value for theta"),
        ("show pyproject.toml", "pyproject.toml"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(arguments, cause):
    result = run(*arguments.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert result.stderr.startswith("Error: ")
    assert cause in result.stderr


def test_saving_never_overwrites_the_data(tmp_path):
    (tmp_path / "data.csv").write_text("FT\n1\n2\n9\n")
    assert run("fit", tmp_path / "data.csv", "--model", "go", "--save", tmp_path / "data.csv").exit_code == 2
    assert (tmp_path / "data.csv").read_text() == "FT\n1\n2\n9\n"


@pytest.mark.parametrize("flag", ["--help", "--version"])
def test_help_and_version_load_no_mathematics(flag):
    result = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "srgm_symbolic", flag], capture_output=True, text=True
    )
    assert result.returncode == 0
    assert ("Usage" if flag == "--help" else srgm.__version__) in result.stdout
    assert "typer" in result.stderr
    assert not any(name in result.stderr for name in ("sympy", "scipy", "numpy"))
