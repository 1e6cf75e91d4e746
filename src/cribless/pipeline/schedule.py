"""The defaults of the main job's training, which go by the encoder, the device and the amount of speech."""

from dataclasses import dataclass

from cribless.acoustic.model_folder import KALDI
from cribless.environment import RECOGNISER, own_recipes, recipes
from cribless.features.frontend import FrontEnd, choose_front_end
from cribless.pipeline.options import Options
from cribless.report.forecast import Tuning
from cribless.steps.options import LETTER_ORDER

_MUCH_MINUTES = 80.0  # With more speech than this, the epochs fall with its square root.
_DEEPER_FROM, _DEEPER_BY = (160.0, 640.0), 3  # From each of these minutes on, so many more layers.
_PASSES, _MOST_ROUNDS = 56.0, 2  # Of tuning. The passes are for one minute, and give half an hour four.


@dataclass(frozen=True)
class Schedule:
    """How the frozen models are trained. As they stand, these were tuned for the default encoder."""

    epochs: int = 3
    final_epochs: int = 10
    final_models: int = 2
    more_layers: int = 0  # Those that the final model has above the phone recogniser's.
    letter_order: int = LETTER_ORDER


# The confidences and the verdicts of other encoders were fitted with this.
WITH_OTHERS = Schedule(final_epochs=6, final_models=1, letter_order=0)


def usual_schedule(heard: FrontEnd, minutes: float = 0.0) -> Schedule:
    """The defaults for a phone recogniser with the front end `heard`, and for so much speech."""
    if heard != FrontEnd.load(own_recipes() / RECOGNISER):
        return WITH_OTHERS
    usual, share = Schedule(), (_MUCH_MINUTES / max(minutes, _MUCH_MINUTES)) ** 0.5
    epochs, final = (max(round(full * share), full // 3) for full in (usual.epochs, usual.final_epochs))
    return Schedule(epochs, final, more_layers=_DEEPER_BY * sum(minutes >= least for least in _DEEPER_FROM))


def chosen_schedule(options: Options, usual: Schedule) -> Schedule:
    """The `usual` one, with what the options say in its place."""
    given = {name: getattr(options, name) for name in vars(usual)}
    return Schedule(**vars(usual) | {name: value for name, value in given.items() if value is not None})


def layers_to_tune(options: Options, heard: FrontEnd, has_gpu: bool, had: int) -> int:
    """How many of the encoder's layers are tuned. Raises InputError if it cannot tune those asked for.

    The work directory's model `had` so many tuned. By default it keeps them, even on a laptop.
    """
    if options.tune_layers == 0 or options.engine == KALDI or not (options.tune_layers or had or has_gpu):
        return 0
    if options.encoder:
        heard = choose_front_end(options.encoder, options.encoder_layer, recipes() / "conf/mfcc.conf")
    if options.tune_layers:
        heard.below(options.tune_layers)
        return options.tune_layers
    return max(heard.tuned_layers, min(had or heard.layer, heard.layer)) * heard.can_be_tuned


def tuning_plan(options: Options, heard: FrontEnd, layers: int, minutes: float, has_gpu: bool) -> Tuning:
    """The rounds and epochs for tuning so many layers. More speech gets more steps, in fewer passes."""
    passes = max(1, int(_PASSES / minutes**0.75))
    rounds, epochs = min(passes, _MOST_ROUNDS), -(-passes // _MOST_ROUNDS)
    below = (options.encoder_layer if options.encoder else heard.layer) - layers
    return Tuning(layers, below, options.tune_rounds or rounds, options.tune_epochs or epochs, has_gpu)
