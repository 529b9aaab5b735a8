"""Remembers what Beam works out anew for each transform: most of a tiny pipeline's time."""

import copy
import functools
import gc

from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.transforms import core


def install():
    _remember_parsed_flags()
    _remember_beams_own_signatures()
    gc.collect()
    gc.freeze()  # or each collection would walk all of Beam's objects
    gc.set_threshold(50_000, 20, 100)


def _remember_parsed_flags():
    parse, parsed = PipelineOptions.__init__, {}

    @functools.wraps(parse)
    def initialise(self, flags=None, **overrides):
        if overrides or not isinstance(flags, (list, tuple)):
            parse(self, flags, **overrides)
        elif (key := (type(self), *flags)) in parsed:
            self._flags, self._visible_options = flags, copy.deepcopy(parsed[key])
            self._all_options = dict(vars(self._visible_options))
        else:
            parse(self, flags)
            parsed[key] = copy.deepcopy(self._visible_options)

    PipelineOptions.__init__ = initialise


def _remember_beams_own_signatures():
    inspect, inspected = core.get_function_args_defaults, {}

    def arguments(method):
        function = getattr(method, "__func__", None)
        if not getattr(function, "__module__", "").startswith("apache_beam.") or getattr(
            function, "__closure__", True
        ):
            return inspect(method)
        if function not in inspected:
            inspected[function] = inspect(method)
        return tuple(map(list, inspected[function]))

    core.get_function_args_defaults = arguments
