"""Kim and Kim (2015): fit three models to the first 80% of 30 failures, and predict the rest."""

import srgm_symbolic as srgm

data = srgm.read_data("hayakawa-telfar")
models = ["goel-okumoto", "delayed-s-shaped", "rayleigh"]
study = srgm.holdout(data, models, share=0.2)

print("model                theta           b  fit MSE     R^2  corr.^2  hold-out MSE  corr.^2")
for fit, score in zip(study.fits, study.scores, strict=True):
    fitted = fit.measures
    print(
        f"{fit.model.name:17} {fit.parameters['theta']:8.4f} {fit.parameters['b']:11.6g} {fitted.mse:8.4f} "
        f"{fitted.r_squared:7.4f} {fitted.squared_correlation:8.4f} "
        f"{score.mse:13.4f} {score.squared_correlation:8.4f}"
    )

# The model that predicts best sees no growth once it has all the data.
print(f"\nLaplace factor {srgm.trend(data).laplace:.2f}. {srgm.fit(study.recommended.model, data).message}\n")
print(srgm.prequential(data, models))
