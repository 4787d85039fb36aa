"""Other draws from the same models, such as another machine's rounding would give."""

from functools import wraps


def shift_sampler_seeds(shift):
    """In this process. One that a test starts must be told too, if their draws are compared."""
    from bayespension.calibration import sampling

    run = sampling._run

    @wraps(run)
    def shifted(compiled, effort, *others, **options):
        seed = (effort.seed + shift) % 2**32
        return run(compiled, effort.model_copy(update={"seed": seed}), *others, **options)

    sampling._run = shifted
