"""The chance of five units of time without a failure, as testing goes on."""

import srgm_symbolic as srgm

fit = srgm.fit("delayed-s-shaped", srgm.read_data("ntds"))
times = [250, 350, 450]
for time, estimate, lower, upper in zip(times, *fit.band("reliability", times, mission=5), strict=True):
    print(f"after testing until {time}: {estimate:.3f} (95% band {lower:.3f} to {upper:.3f})")
